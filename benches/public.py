"""Solve the instances of a folder's expected.tsv, and compare with their published answers."""

import csv
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import report
from report import Journal, figure, value
from runs import PROVEN, Run, Scuts, disagree

# How far, relatively, a result at the default gap may be from the published one.
PRECISION = 2e-4
# The optima published for these rows are DSP's, which ignores the scenarios' parents.
FROM_DSP = "robust/"

Expected = Mapping[str, str]


def is_hard(expected: Expected) -> bool:
    """Tell whether a checked point and a valid bound will do."""
    return (expected["note"] or "").startswith("hard")


def reference(scuts: Scuts, model: Path, expected: Expected, limit: float) -> Run:
    """Give the published answer, or where there is none that of the extensive form."""
    if expected["status"] == "reads":
        return scuts.solve_and_check(model, limit, ("--method", "extensive"))
    optimum = float(expected["objective"]) if expected["objective"] else None
    return Run(expected["status"], 0.0, 0.0, optimum, optimum)


def judge(scuts: Scuts, model: Path, expected: Expected, limit: float) -> tuple[Run, str]:
    """Solve a model, and give the run with any fault, and the verdict."""
    reading = ("--ignore-parents",) if expected["file"].startswith(FROM_DSP) else ()
    run = scuts.solve_and_check(model, limit, reading=reading)
    if expected["status"] == "refused":
        if run.status == "refused":
            return replace(run, fault=""), "ok"
        return replace(run, fault=f"{run.status}, but it must be refused"), "WRONG"
    if run.fault:
        return run, "FAILED"
    known = reference(scuts, model, expected, limit)
    if known.fault:
        return replace(run, fault=f"--method extensive: {known.fault}"), "FAILED"
    if disagree(run, known, scuts.sign(model), PRECISION):
        answer = f"{known.status} with objective {known.objective} and bound {known.bound}"
        return replace(run, fault=f"it contradicts {answer}"), "WRONG"
    if run.status in PROVEN:
        return run, "ok" if known.status in PROVEN else "unconfirmed"
    is_bracketed = run.objective is not None and run.bound is not None
    return run, "bracketed" if is_hard(expected) and is_bracketed else "unsolved"


def main() -> int:
    """Solve every instance, and return the exit code."""
    parser = report.new_parser(__doc__, "public", 60)
    add = parser.add_argument
    add("--public", type=report.existing, required=True, metavar="DIR", help="holds expected.tsv")
    hard = "for the instances marked hard (default: the time limit)"
    add("--hard-limit", type=report.positive, metavar="SECONDS", help=hard)
    options = parser.parse_args()
    hard_limit = options.hard_limit or options.time_limit
    listing = options.public / "expected.tsv"
    if not listing.is_file():
        parser.error(f"{listing} does not exist")
    with listing.open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        listed = {row["file"]: row for row in rows}
    chosen = report.select(parser, listed, options.only)
    if missing := [name for name in chosen if not (options.public / name).is_file()]:
        parser.error(f"{listing} lists files that do not exist: {', '.join(missing)}")
    scuts, journal = Scuts(options.scuts), Journal(options.csv)
    setting = report.setting(scuts)

    def solve(name: str, expected: Expected) -> list[str]:
        limit = hard_limit if is_hard(expected) else options.time_limit
        run, verdict = judge(scuts, options.public / name, expected, limit)
        published = expected["objective"] or expected["status"].replace("reads", "none")
        journal.record(name, "scuts", run, {"published": published, "verdict": verdict})
        journal.fail(name, run.fault)
        return [
            Path(name).name + (" (hard)" if is_hard(expected) else ""),
            run.status,
            value(run.objective),
            value(run.bound),
            "" if published == "refused" else published,
            "" if run.nodes is None else str(run.nodes),
            f"{run.seconds:.2f}" if run.seconds < 1 else figure(run.seconds),
            verdict,
        ]

    cells = journal.each(chosen, solve)
    header = ["File", "Status", "Objective", "Bound", "Published", "Nodes", "Seconds", "Verdict"]
    report.table(header, cells)
    verdicts = Counter(row[-1] for row in cells).most_common()
    tally = ", ".join(f"{count} {verdict}" for verdict, count in verdicts)
    print(f"{tally}. Limit {options.time_limit:g} s, and {hard_limit:g} s if hard. {setting}")
    return journal.finish()


if __name__ == "__main__":
    sys.exit(main())
