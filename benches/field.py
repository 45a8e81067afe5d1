"""Run the field suite: scuts, an earlier build and the peers on the files of a suite.tsv."""

import argparse
import csv
import json
import math
import shlex
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import peer_runs
import report
from peer_runs import BENDERS, EXTENSIVE, run_peer
from report import Journal, figure, value
from runs import Command, Run, RunError, Scuts, disagree, exceeds

# How far, relatively, a bound or an objective may pass the best value, which may be rounded.
PRECISION = 3e-4
# A good solution is within one of these shares of the best known value.
SHARES = (0.01, 0.05)
# The families by the kind of their recourse.
GROUPS = {
    "integer": (
        *("dcap", "sizes", "smkp", "sslp", "wide-sslp"),
        *("airlift", "phone", "robust", "congestion"),
    ),
    "continuous": ("linear", "netdes", "snip", "semi", "cargo", "chem", "quadratic"),
}
COLUMNS = ("file", "family", "options", "best", "proven")
FASTEST = "Fastest peer"
# Another method gets at least this many seconds.
SHORTEST_RIVAL = 1.0

# The time and the objective of each solution that a search reported.
Incumbents = list[tuple[float, float]]


@dataclass(frozen=True)
class Instance:
    """A row of suite.tsv. Every model minimises."""

    file: Path
    family: str
    options: list[str]
    best: float | None
    is_proven: bool

    @property
    def group(self) -> str:
        """Name the kind of its recourse."""
        return next((name for name, kin in GROUPS.items() if self.family in kin), "other")

    def contradiction(self, run: Run) -> str:
        """Say how a run contradicts the best value, if it does. An unproven one may be beaten."""
        if self.best is None:
            return ""
        known = Run("optimal", 0.0, 0.0, self.best, self.best if self.is_proven else None)
        is_worse = run.status == "optimal" and exceeds(run.bracket(1)[1], self.best, PRECISION)
        if not is_worse and not disagree(run, known, 1, PRECISION):
            return ""
        return f"{answer(run)} contradicts the best value {self.best}"


@dataclass(frozen=True)
class Outcome:
    """Every run on one instance, by solver."""

    instance: Instance
    runs: dict[str, Run]
    # For each build of scuts, the seconds to a solution within each of `SHARES`.
    good: dict[str, list[float | None]]


def answer(run: Run) -> str:
    """Describe a run's answer."""
    return f"{run.status} with objective {run.objective} and bound {run.bound}"


def read_suite(listing: Path) -> dict[str, Instance]:
    """Read suite.tsv, or raise `ValueError`."""
    with listing.open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE, restval="")
        if missing := [name for name in COLUMNS if name not in (rows.fieldnames or ())]:
            raise ValueError(f"these columns are missing: {', '.join(missing)}")
        return {
            row["file"]: Instance(
                listing.parent / row["file"],
                row["family"],
                shlex.split(row["options"]),
                float(row["best"]) if row["best"] else None,
                row["proven"] == "yes",
            )
            for row in rows
        }


def read_incumbents(trace: Path) -> Incumbents:
    """List the objectives in a trace, each of a solution that the solver's checker accepted.

    An `incumbent` event waits for the end of its node, so a `progress` event can be earlier.
    """
    found: Incumbents = []
    with trace.open(encoding="utf-8") as lines:
        for line in lines:
            # The last line of a killed run may be cut short.
            if '"objective"' in line and line.endswith("\n"):
                event = json.loads(line)
                if event.get("objective") is not None:
                    found.append((event["time"], event["objective"]))
    return found


def seconds_to(incumbents: Incumbents, best: float, share: float) -> float | None:
    """Give the time of the first objective that is at most `best + share * abs(best)`."""
    most = best + share * abs(best)
    return min((time for time, objective in incumbents if objective <= most), default=None)


def is_closed(run: Run, limit: float) -> bool:
    """Tell whether a run proved a right answer within the limit."""
    return run.status == "optimal" and not run.fault and run.seconds <= limit


def shifted_mean(times: Sequence[float | None], limit: float) -> float:
    """Give the geometric mean of (seconds + 1), less 1. A missing time counts as the limit."""
    counted = (limit if time is None else min(time, limit) for time in times)
    return statistics.geometric_mean(time + 1 for time in counted) - 1


@dataclass(frozen=True)
class Field:
    """One run of the script."""

    builds: dict[str, Scuts]
    options: argparse.Namespace
    journal: Journal

    def compare(self, name: str, instance: Instance) -> Outcome:
        """Run each build and then each peer on an instance."""
        runs: dict[str, Run] = {}
        incumbents: dict[str, Incumbents] = {}
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            for label, build in self.builds.items():
                trace = folder / f"{label}.jsonl"
                flags = ("--threads", str(self.options.threads), "--trace", trace)
                run = build.solve_and_check(
                    instance.file, self.options.time_limit, flags, instance.options
                )
                runs[label] = run = self.judge(instance, run, runs)
                self.journal.fail(name, run.fault and f"{label}: {run.fault}")
                incumbents[label] = [] if run.fault else read_incumbents(trace)
            values = [instance.best, *(run.objective for run in runs.values() if not run.fault)]
            best = min((each for each in values if each is not None), default=math.inf)
            good = {
                label: [seconds_to(found, best, share) for share in SHARES]
                for label, found in incumbents.items()
            }
            for label, run in runs.items():
                self.record(name, instance, label, run, good[label])
            for method in self.options.methods:
                runs[method] = run = self.judge(instance, self.rival(instance, method, runs), runs)
                self.journal.fail(name, run.fault and f"{method}: {run.fault}")
                self.record(name, instance, method, run, [None] * len(SHARES))
            ours = dict(runs)
            for peer, file in self.peer_files(name, instance, folder):
                run = run_peer(peer, file, self.options.time_limit, self.options.threads)
                has_crashed = bool(run.fault)
                runs[peer] = run = self.judge(instance, run, ours)
                # On the extensive form a contradiction may be our fault, in the export or a bound.
                if run.fault and not has_crashed and peer in EXTENSIVE:
                    self.journal.fail(name, f"{peer}: {run.fault}")
                self.record(name, instance, peer, run, [None] * len(SHARES))
        return Outcome(instance, runs, good)

    def rival(self, instance: Instance, method: str, runs: dict[str, Run]) -> Run:
        """Run another method of this build, for as long as the default took."""
        limit = min(max(runs["scuts"].seconds, SHORTEST_RIVAL), self.options.time_limit)
        flags = ("--threads", str(self.options.threads), "--method", method)
        return self.builds["scuts"].solve_and_check(instance.file, limit, flags, instance.options)

    @staticmethod
    def judge(instance: Instance, run: Run, others: dict[str, Run]) -> Run:
        """Give a run a fault if it contradicts the best value or another run that has none."""
        conflicts = (
            f"{answer(run)} contradicts {label}, {answer(other)}"
            for label, other in others.items()
            if not other.fault and disagree(run, other, 1, PRECISION)
        )
        return replace(run, fault=run.fault or instance.contradiction(run) or next(conflicts, ""))

    def peer_files(self, name: str, instance: Instance, folder: Path) -> Iterator[tuple[str, Path]]:
        """Give each chosen peer that can take the instance, with the file that it reads."""
        peers = self.options.peers
        if any(peer in EXTENSIVE for peer in peers):
            file = folder / "extensive.mps"
            arguments: Command = ("export", instance.file, *instance.options, "--output", file)
            try:
                log = self.builds["scuts"].call(*arguments).stderr
            except RunError as error:
                self.journal.fail(name, str(error))
            else:
                yield from ((peer, file) for peer in peer_runs.able(peers, log))
        # SCIP cannot follow options such as --sample.
        is_wanted = BENDERS in peers and not instance.options
        if is_wanted and (listing := peer_runs.write_smps(instance.file, folder)):
            yield BENDERS, listing

    def record(
        self, name: str, instance: Instance, label: str, run: Run, good: Sequence[float | None]
    ) -> None:
        """Keep a run in the journal."""
        columns = {"family": instance.family, "limit": self.options.time_limit}
        times = {f"within_{share:.0%}": time for share, time in zip(SHARES, good, strict=True)}
        self.journal.record(name, label, run, {**columns, **times})


def result_cell(run: Run | None, limit: float) -> str:
    """Write a run's time if it closed, and otherwise how far it came."""
    if run is None:
        return ""
    if is_closed(run, limit):
        return figure(run.seconds)
    if run.fault:
        return run.status if run.status in ("crashed", "refused") else "wrong"
    if run.status == "optimal":
        return "late"
    if run.objective is None:
        return "no solution"
    if run.bound is None:
        return "no bound"
    return f"gap {abs(run.objective - run.bound) / max(abs(run.objective), 1e-10):.2%}"


def print_instances(outcomes: list[Outcome], field: Field) -> None:
    """Print a row for each instance."""
    limit, others = field.options.time_limit, [*field.options.methods, *field.options.peers]
    header = ["File", "Family", "Best"]
    for label in field.builds:
        header += [f"{label} (s)", "MB", *(f"To {share:.0%} (s)" for share in SHARES)]
    rows = []
    for each in outcomes:
        row = [each.instance.file.name, each.instance.family, value(each.instance.best)]
        for label in field.builds:
            row += [result_cell(each.runs[label], limit), f"{each.runs[label].megabytes:.0f}"]
            row += ["never" if time is None else figure(time) for time in each.good[label]]
        rows.append(row + [result_cell(each.runs.get(other), limit) for other in others])
    report.table(header + [f"{other} (s)" for other in others], rows)


def totals(runs: Sequence[Run], limit: float) -> list[str]:
    """Give the count of closed runs, their shifted mean and their peak memory."""
    times = [run.seconds if is_closed(run, limit) else None for run in runs]
    return [
        f"{len(times) - times.count(None)} of {len(times)}",
        figure(shifted_mean(times, limit)),
        f"{max(run.megabytes for run in runs):.0f}",
    ]


def group_rows(outcomes: list[Outcome], field: Field) -> Iterator[list[str]]:
    """Give a row for each solver, over those of the instances on which it ran."""
    limit, peers = field.options.time_limit, field.options.peers
    for label in field.builds:
        row = [label, *totals([each.runs[label] for each in outcomes], limit)]
        for times in zip(*(each.good[label] for each in outcomes), strict=True):
            reached = len(times) - times.count(None)
            row.append(f"{reached} in {figure(shifted_mean(times, limit))} s")
        yield row
    by_peer = {peer: [each.runs[peer] for each in outcomes if peer in each.runs] for peer in peers}
    if len(peers) > 1:
        by_peer[FASTEST] = [
            min(runs, key=lambda run: (not is_closed(run, limit), run.seconds))
            for each in outcomes
            if (runs := [each.runs[peer] for peer in peers if peer in each.runs])
        ]
    for peer, runs in by_peer.items():
        if runs:
            yield [peer, *totals(runs, limit), *[""] * len(SHARES)]


def print_groups(outcomes: list[Outcome], field: Field) -> None:
    """Print the totals of each group, and of all groups if there are several."""
    groups: dict[str, list[Outcome]] = {}
    for each in outcomes:
        groups.setdefault(each.instance.group, []).append(each)
    if len(groups) > 1:
        groups["all"] = outcomes
    header = ["Group", "Solver", "Closed", "Shifted mean (s)", "Peak (MB)"]
    report.table(
        header + [f"Within {share:.0%}" for share in SHARES],
        ([name, *row] for name, members in groups.items() for row in group_rows(members, field)),
    )


def main() -> int:
    """Run the suite, and return the exit code."""
    parser = report.new_parser(__doc__, "field", 30)
    add = parser.add_argument
    add("folder", type=report.existing, help="holds suite.tsv and its files")
    add("--earlier", type=report.existing, metavar="BINARY", help="a build to run side by side")
    add("--group", choices=tuple(GROUPS), help="only the families with this recourse")
    add("--threads", type=report.count, default=report.cores(), metavar="N", help="default: all")
    add(
        "--methods",
        nargs="+",
        default=[],
        choices=("benders", "extensive"),
        help="also run these, each for as long as the default took",
    )
    peer_runs.add_option(parser, (*EXTENSIVE, BENDERS))
    options = parser.parse_args()
    listing = options.folder / "suite.tsv"
    try:
        listed = read_suite(listing)
    except (OSError, ValueError) as error:
        parser.error(f"{listing}: {error}")
    grouped = {name: each for name, each in listed.items() if options.group in (None, each.group)}
    chosen = report.select(parser, grouped, options.only)
    if missing := [name for name, each in chosen.items() if not each.file.is_file()]:
        parser.error(f"{listing} lists files that do not exist: {', '.join(missing)}")

    paths = {"scuts": options.scuts, "earlier": options.earlier}
    builds = {label: Scuts(path) for label, path in paths.items() if path}
    field = Field(builds, options, Journal(options.csv))
    setting = report.setting(builds["scuts"], peer_runs.packages(options.peers))
    outcomes = field.journal.each(chosen, field.compare)
    print_instances(outcomes, field)
    print_groups(outcomes, field)
    print(f"Single runs, {options.threads} threads, limit {options.time_limit:g} s. {setting}")
    return field.journal.finish()


if __name__ == "__main__":
    sys.exit(main())
