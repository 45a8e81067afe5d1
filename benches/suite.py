"""Time scuts, an earlier build, HiGHS and SCIP side by side, and check that they agree."""

import argparse
import statistics
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import peer_runs
import report
from families import Generated, facility, scmip
from peer_runs import EXTENSIVE, run_peer
from report import Journal, figure
from runs import GAP, Run, Scuts, disagree, exceeds

# How far, relatively, a bound may pass another solver's objective: their feasibility tolerances.
PRECISION = 1e-5
# The exports, likely winner first.
FORMS = {"with-scuts": "with cuts", "no-scut": "no cuts"}
# The statuses of a peer that ran out of time.
STOPPED = ("time_limit", "killed")


@dataclass(frozen=True)
class PeerRun:
    """One peer on one export."""

    label: str
    limit: float
    is_approximate: bool
    run: Run

    @property
    def is_finished(self) -> bool:
        """Tell whether it closed the gap within its limit."""
        return self.run.status == "optimal" and self.run.seconds <= self.limit

    @property
    def is_stopped(self) -> bool:
        """Tell whether it needs more than its limit."""
        return not self.is_finished and self.run.status in ("optimal", *STOPPED)

    @property
    def seconds(self) -> float:
        """Give the time that counts."""
        return self.run.seconds if self.is_finished else self.limit


@dataclass(frozen=True)
class Comparison:
    """Every run on one instance."""

    name: str
    ours: Run
    earlier: Run | None
    peers: list[PeerRun]
    agrees: bool

    def fastest(self) -> PeerRun | None:
        """Give the fastest peer that finished, or else the first that reached the limit."""
        finished = [peer for peer in self.peers if peer.is_finished]
        counted = finished or [peer for peer in self.peers if peer.is_stopped]
        return min(counted, key=lambda peer: peer.seconds, default=None)

    def ratio(self) -> tuple[str, float] | None:
        """Give the fastest peer's time over ours, marked with the side on which the truth lies."""
        peer = self.fastest()
        if peer is None or self.ours.status not in ("optimal", *STOPPED):
            return None
        marks = {">"} if peer.is_stopped else set()
        marks |= {"<"} if self.ours.status != "optimal" else set()
        return joint_mark(marks), peer.seconds / self.ours.seconds

    def cells(self) -> list[str]:
        """Give its row of the table."""
        ours, peer, ratio = self.ours, self.fastest(), self.ratio()
        theirs = ["failed" if self.peers else "", "", ""]
        if peer is not None:
            who = peer.label + (" (approximate)" if peer.is_approximate else "")
            who, mark = (who, "") if peer.is_finished else ("none finished", ">")
            theirs = [who, mark + figure(peer.seconds), f"{peer.run.megabytes:.0f}"]
        return [
            self.name,
            report.seconds(ours),
            f"{ours.megabytes:.0f}",
            *theirs,
            ratio[0] + figure(ratio[1]) if ratio else "",
            "yes" if self.agrees else "NO",
        ]


def joint_mark(marks: set[str]) -> str:
    """Give the mark of a product of marked figures: `~` if they err in both directions."""
    marks = marks - {""}
    return "~" if len(marks) > 1 else "".join(marks)


def instances(options: argparse.Namespace) -> dict[str, Generated | Path]:
    """List the chosen suite."""
    if options.suite == "sslp":
        return {core.stem: core for core in sorted(options.public.glob("smps/sslp_*.cor"))}
    if options.suite == "smoke":
        chosen = [scmip("5.10.5", 3), scmip("5.10.1", 2), scmip("5.10.5", 2, "cover")]
    else:
        chosen = [
            scmip("5.10.5", 2000),
            scmip("25.50.5", 500),
            scmip("5.125.1", 50),
            scmip("10.10.1", 500),
            scmip("10.25.3", 100),
            scmip("10.50.3", 50),
            scmip("5.10.5", 500, "cover"),
            scmip("10.10.1", 50, "cover"),
            facility("1000,4000", 100, options.orlib),
            facility("1000,16000", 100, options.orlib),
        ]
    return {instance.name: instance for instance in chosen}


def conflict(ours: Run, peer: Run, sign: float, *, is_approximate: bool) -> str:
    """Say how a peer's answer contradicts ours, if it does. A relaxation gives only a bound."""
    if is_approximate:
        is_wrong = exceeds(peer.bracket(sign)[0], ours.bracket(sign)[1], PRECISION)
    else:
        is_wrong = disagree(ours, peer, sign, PRECISION)
    if not is_wrong:
        return ""
    return (
        f"{peer.status} with objective {peer.objective} and bound {peer.bound}, against our "
        f"{ours.status} with {ours.objective} and {ours.bound}"
    )


@dataclass(frozen=True)
class Suite:
    """One run of the script."""

    scuts: Scuts
    options: argparse.Namespace
    journal: Journal

    def compare(self, name: str, instance: Generated | Path) -> Comparison:
        """Run scuts and then the peers on an instance."""
        faults = len(self.journal.faults)
        limit, earlier = self.options.time_limit, None
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            model = instance if isinstance(instance, Path) else instance.write(self.scuts, folder)
            ours = self.time(name, "scuts", self.scuts, model)
            if self.options.earlier:
                earlier = self.time(name, "earlier", Scuts(self.options.earlier), model)
                if fault := conflict(ours, earlier, self.scuts.sign(model), is_approximate=False):
                    self.journal.fail(name, f"earlier: {fault}")
            if self.options.peer_factor and ours.status == "optimal":
                limit = min(limit, self.options.peer_factor * ours.seconds)
            peers = self.race(name, model, folder, ours, limit) if self.options.peers else []
        comparison = Comparison(name, ours, earlier, peers, len(self.journal.faults) == faults)
        if peers and comparison.fastest() is None:
            self.journal.fail(name, "every peer failed")
        if ratio := comparison.ratio():
            report.progress(f"  ratio {ratio[0]}{figure(ratio[1])}")
        return comparison

    def time(self, name: str, label: str, build: Scuts, model: Path) -> Run:
        """Give the median of a build's runs, the first of them checked."""
        limit, threads = self.options.time_limit, ("--threads", str(self.options.threads))
        run = build.solve_and_check(model, limit, threads)
        run = build.repeat(run, self.options.runs, model, limit, threads)
        self.journal.record(name, label, run, {"limit": limit, "approximate": False})
        self.journal.fail(name, run.fault and f"{label}: {run.fault}")
        return run

    def race(self, name: str, model: Path, folder: Path, ours: Run, limit: float) -> list[PeerRun]:
        """Run each peer on each export, for no longer than the best of them so far."""
        sign = self.scuts.sign(model)
        peers: list[PeerRun] = []
        for method in ["no-scut"] if self.options.suite == "sslp" else FORMS:
            if self.options.skip_hopeless and peers and all(peer.is_stopped for peer in peers):
                report.progress("  no cuts: skipped")
                break
            file = folder / f"{method}.mps"
            log = self.scuts.call("export", model, "--method", method, "--output", file).stderr
            is_approximate = "is an approximation" in log
            for solver in peer_runs.able(self.options.peers, log):
                label = f"{solver}, {FORMS[method]}"
                run = run_peer(solver, file, limit, self.options.threads)
                if fault := conflict(ours, run, sign, is_approximate=is_approximate):
                    run = replace(run, fault=fault)
                    self.journal.fail(name, f"{label}: {fault}")
                peer = PeerRun(label, limit, is_approximate, run)
                columns = {"limit": limit, "approximate": is_approximate}
                self.journal.record(name, label, run, columns)
                peers.append(peer)
                limit = peer.seconds
            file.unlink()
        return peers


def summarise(comparisons: list[Comparison]) -> None:
    """Print the table, the geometric mean, and the peer runs that count for nothing."""
    header = ["Instance", "scuts (s)", "scuts (MB)", "Fastest peer", "Peer (s)", "Peer (MB)"]
    report.table([*header, "Ratio", "Agree"], [each.cells() for each in comparisons])
    if ratios := [ratio for each in comparisons if (ratio := each.ratio())]:
        mark = joint_mark({mark for mark, _ in ratios})
        mean = statistics.geometric_mean(ratio for _, ratio in ratios)
        least_mark, least = min(ratios, key=lambda ratio: ratio[1])
        print(
            f"Geometric mean of {len(ratios)} ratios: {mark}{figure(mean)}. "
            f"Least: {least_mark}{figure(least)}.\n"
        )
    for each in comparisons:
        for peer in each.peers:
            if not peer.is_finished and not peer.is_stopped:
                print(f"Not counted: {each.name}: {peer.label} ended as {peer.run.status}.\n")


def differences(ours: Run, earlier: Run) -> str:
    """List where two builds' results differ, the earlier one's first."""
    pairs = {
        "status": (earlier.status, ours.status),
        "objective": (earlier.objective, ours.objective),
        "nodes": (earlier.nodes, ours.nodes),
    }
    changed = [f"{name} {old} to {new}" for name, (old, new) in pairs.items() if old != new]
    return "; ".join(changed) or "none"


def summarise_builds(comparisons: list[Comparison]) -> None:
    """Print the two builds side by side, and the geometric mean where both finished."""
    rows, ratios = [], []
    for each in comparisons:
        ours, earlier, ratio = each.ours, each.earlier, ""
        if earlier is None:
            continue
        if ours.status == earlier.status == "optimal":
            ratios.append(ours.seconds / earlier.seconds)
            ratio = figure(ratios[-1])
        costs = [(report.seconds(run), f"{run.megabytes:.0f}") for run in (ours, earlier)]
        rows.append([each.name, *costs[0], *costs[1], ratio, differences(ours, earlier)])
    header = ["Instance", "scuts (s)", "scuts (MB)", "Earlier (s)", "Earlier (MB)"]
    report.table([*header, "Time over earlier", "Differences"], rows)
    if ratios:
        mean = figure(statistics.geometric_mean(ratios))
        print(f"Time over the earlier build's, in the geometric mean of {len(ratios)}: {mean}.\n")


def main() -> int:
    """Run the suite, and return the exit code."""
    parser = report.new_parser(__doc__, "suite", 600)
    add = parser.add_argument
    add("--suite", choices=("paper", "sslp", "smoke"), default="paper", help="default: paper")
    add("--orlib", type=report.existing, metavar="FILE", help="default: the built-in map")
    add("--public", type=report.existing, metavar="DIR", help="holds smps/sslp_*.cor")
    add("--runs", type=report.count, default=3, metavar="N", help="of scuts (default: 3)")
    add("--threads", type=report.count, default=report.cores(), metavar="N", help="default: all")
    add("--earlier", type=report.existing, metavar="BINARY", help="a build to run side by side")
    peer_runs.add_option(parser, EXTENSIVE)
    factor = "also stop a peer at this multiple of our time"
    add("--peer-factor", type=report.positive, metavar="X", help=factor)
    hopeless = "skip the runs without cuts if every run with cuts reached the limit"
    add("--skip-hopeless", action="store_true", help=hopeless)
    options = parser.parse_args()
    if options.suite == "sslp" and options.public is None:
        parser.error("--suite sslp needs --public")
    chosen = report.select(parser, instances(options), options.only)

    suite = Suite(Scuts(options.scuts), options, Journal(options.csv))
    setting = report.setting(suite.scuts, peer_runs.packages(options.peers))
    comparisons = suite.journal.each(chosen, suite.compare)
    if options.peers or not options.earlier:
        summarise(comparisons)
    if options.earlier:
        summarise_builds(comparisons)
    method = f"Gap {GAP:g}, {options.threads} threads, limit {options.time_limit:g} s"
    if options.peer_factor:
        method += f", and for a peer at most {options.peer_factor:g} times our time"
    if options.skip_hopeless:
        method += "; no runs without cuts where all with cuts reached the limit"
    print(f"{method}. Our time is the median of {options.runs}. {setting}")
    return suite.journal.finish()


if __name__ == "__main__":
    sys.exit(main())
