"""Measure how time and memory grow with the scenarios, and what a second thread gains."""

import argparse
import sys
import tempfile
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import report
from families import Generated, facility, scmip
from report import Journal, figure, seconds
from runs import MEGABYTE, Run, Scuts

# The larger instance of a family has this many times the scenarios of the smaller.
GROWTH = 10


@dataclass(frozen=True)
class Measurement:
    """An instance on one thread and on two."""

    instance: Generated
    table_megabytes: float
    one: Run
    two: Run

    def is_solved(self) -> bool:
        """Tell whether both runs finished."""
        return self.one.status == self.two.status == "optimal"

    def cells(self) -> list[str]:
        """Give its row of the table."""
        speedup = same = ""
        if self.is_solved():
            speedup = f"{self.one.seconds / self.two.seconds:.2f}"
            same = "yes" if self.one.result() == self.two.result() else "NO"
        peak = max(self.one.megabytes, self.two.megabytes)
        return [
            self.instance.name,
            seconds(self.one),
            seconds(self.two),
            speedup,
            same,
            figure(self.table_megabytes),
            f"{peak:.0f}",
        ]


def growth(small: Measurement, large: Measurement) -> list[str]:
    """Give the row that compares two sizes of a family, on two threads."""
    cell = "unknown"
    if small.two.status == large.two.status == "optimal":
        cell = figure(large.two.seconds / small.two.seconds)
    sizes = f"{small.instance.scenarios} to {large.instance.scenarios}"
    return [small.instance.family, sizes, seconds(small.two), seconds(large.two), cell]


def measure(
    options: argparse.Namespace, journal: Journal, name: str, instance: Generated
) -> Measurement:
    """Solve an instance on two threads and then on one."""
    scuts, limit, runs = Scuts(options.scuts), options.time_limit, {}
    with tempfile.TemporaryDirectory() as folder:
        model = instance.write(scuts, Path(folder))
        table = 8 * instance.scenarios * scuts.inspect(model)["parameters"] / MEGABYTE
        for threads in (2, 1):
            flags = ("--threads", str(threads))
            run = scuts.repeat(scuts.solve(model, limit, flags), options.runs, model, limit, flags)
            journal.record(name, f"--threads {threads}", run, {"table_megabytes": table})
            journal.fail(name, run.fault)
            runs[threads] = run
    measurement = Measurement(instance, table, runs[1], runs[2])
    if measurement.is_solved() and runs[1].result() != runs[2].result():
        journal.fail(name, "one thread and two give different results")
    return measurement


def main() -> int:
    """Measure every instance, and return the exit code."""
    parser = report.new_parser(__doc__, "scaling", 600)
    add = parser.add_argument
    add("--orlib", type=report.existing, metavar="FILE", help="default: the built-in map")
    add("--runs", type=report.count, default=1, metavar="N", help="take the median (default: 1)")
    add("--shrink", type=report.count, default=1, metavar="N", help="divide the scenarios by N")
    options = parser.parse_args()
    instances = [
        replace(base, scenarios=factor * max(base.scenarios // options.shrink, 1))
        for base in (scmip("5.10.5", 5000), facility("1000,4000", 100, options.orlib))
        for factor in (1, GROWTH)
    ]
    chosen = report.select(parser, {each.name: each for each in instances}, options.only)
    journal, setting = Journal(options.csv), report.setting(Scuts(options.scuts))

    done = journal.each(chosen, partial(measure, options, journal))
    header = ["Instance", "1 thread (s)", "2 threads (s)", "Speed-up", "Same result"]
    memory = ["Table (MB)", "Peak (MB)"]
    report.table([*header, *memory], [each.cells() for each in done])
    pairs = [pair for pair in pairwise(done) if pair[0].instance.family == pair[1].instance.family]
    header = ["Family", "Scenarios", "Smaller (s)", "Larger (s)", "Growth"]
    report.table(header, [growth(*pair) for pair in pairs])
    print(f"Limit {options.time_limit:g} s; each time is the median of {options.runs}. {setting}")
    return journal.finish()


if __name__ == "__main__":
    sys.exit(main())
