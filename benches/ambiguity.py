"""Time each ambiguity set against the risk-neutral solve of the same model."""

import argparse
import json
import math
import random
import statistics
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import report
from families import Generated, facility, scmip
from report import Journal, figure
from runs import Run, Scuts

# The Wasserstein radii, as shares of the mean distance between consecutive scenarios.
SHARES = (0.01, 0.1, 0.5)
# The scenarios over which that mean is taken.
MEASURED = 100
NOT_PARAMETERS = ("name", "probability")

Json = dict[str, Any]


@dataclass(frozen=True)
class Example:
    """A model in `data/` on random scenarios, each column uniform over its range."""

    family: str
    ranges: dict[str, tuple[float, float]]
    scenarios: int

    def write(self, _: Scuts, folder: Path) -> Path:
        """Write the model file."""
        model = json.loads((report.ROOT / "data" / f"{self.family}.json").read_text())
        draws = random.Random(1)
        rows = [
            [round(draws.uniform(*ends), 3) for ends in self.ranges.values()]
            for _ in range(self.scenarios)
        ]
        model["scenarios"] = {"columns": list(self.ranges), "rows": rows}
        path = folder / "model.json"
        path.write_text(json.dumps(model))
        return path


def typical_distance(table: Json, norm: str) -> float:
    """Give the mean distance between consecutive scenarios."""
    kept = [index for index, name in enumerate(table["columns"]) if name not in NOT_PARAMETERS]

    def distance(one: list[float], other: list[float]) -> float:
        sizes = [abs(one[index] - other[index]) for index in kept]
        return {"1": sum(sizes), "2": math.hypot(*sizes), "inf": max(sizes)}[norm]

    return statistics.mean(distance(*pair) for pair in islice(pairwise(table["rows"]), MEASURED))


def sets(table: Json, norm: str) -> dict[str, Json]:
    """Give the ambiguity sets by name."""
    distance = typical_distance(table, norm)
    ball = {"type": "wasserstein", "norm": norm if norm == "inf" else int(norm)}
    return {
        "CVaR 0.9": {"type": "cvar", "level": 0.9},
        "Variation 0.1": {"type": "total_variation", "radius": 0.1},
        **{f"Wasserstein {share:.0%}": {**ball, "radius": share * distance} for share in SHARES},
    }


def measure(
    options: argparse.Namespace, journal: Journal, name: str, instance: Generated | Example
) -> tuple[str, dict[str, Run]]:
    """Solve an instance without a set, and then with each."""
    scuts, limit, runs = Scuts(options.scuts), options.time_limit, {}
    flags = ("--method", options.method)
    with tempfile.TemporaryDirectory() as folder:
        model = instance.write(scuts, Path(folder))
        text = model.read_text().rstrip().removesuffix("}")
        choices = {"Risk-neutral": None, **sets(json.loads(text + "}")["scenarios"], options.norm)}
        for label, choice in choices.items():
            if choice:
                model.write_text(f'{text}, "ambiguity": {json.dumps(choice)}}}')
            run = scuts.repeat(scuts.solve(model, limit, flags), options.runs, model, limit, flags)
            journal.record(name, label, run, {"method": options.method, "norm": options.norm})
            journal.fail(name, run.fault)
            runs[label] = run
    return name, runs


def cells(name: str, runs: dict[str, Run]) -> list[str]:
    """Give an instance's row: the risk-neutral time, and each set's over it."""
    neutral, *others = runs.values()

    def ratio(run: Run) -> str:
        if not run.status == neutral.status == "optimal":
            return f"{figure(run.seconds)} s ({run.status})"
        return f"{run.seconds / neutral.seconds:.1f}"

    return [name, figure(neutral.seconds), *map(ratio, others)]


def main() -> int:
    """Measure every instance, and return the exit code."""
    parser = report.new_parser(__doc__, "ambiguity", 600)
    add = parser.add_argument
    add("--orlib", type=report.existing, metavar="FILE", help="default: the built-in map")
    add("--runs", type=report.count, default=5, metavar="N", help="take the median (default: 5)")
    add("--scenarios", type=report.count, default=1000, metavar="N", help="default: 1000")
    add("--norm", choices=("1", "2", "inf"), default="2", help="of the distances (default: 2)")
    add("--method", default="auto", help="of every solve (default: auto)")
    options = parser.parse_args()
    count = options.scenarios
    instances: list[Generated | Example] = [
        Example("depot", {"demand": (10, 40), "freight": (1, 4)}, count),
        Example("wards", {"medical": (5, 11), "surgical": (3, 9), "children": (2, 6)}, count),
        *(scmip(each, count) for each in ("5.10.5", "25.50.5", "10.10.1", "10.25.3", "5.125.1")),
        *(scmip(each, count, "cover") for each in ("5.10.5", "10.10.1", "10.25.3")),
        facility("1000,4000", count, options.orlib),
    ]
    chosen = report.select(parser, {each.family: each for each in instances}, options.only)
    journal, setting = Journal(options.csv), report.setting(Scuts(options.scuts))

    done = journal.each(chosen, partial(measure, options, journal))
    if done:
        neutral, *others = done[0][1]
        report.table(["Instance", f"{neutral} (s)", *others], [cells(*each) for each in done])
    print(f"{count} scenarios; each time is the median of {options.runs}. {setting}")
    return journal.finish()


if __name__ == "__main__":
    sys.exit(main())
