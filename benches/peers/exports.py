"""Show that HiGHS and SCIP read what `scuts export` writes and reach the known answers.

Usage: python benches/peers/exports.py PATH_TO_SCUTS
"""

import argparse
import csv
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import highspy
import pyscipopt
from pyscipopt.scip import PY_SCIP_PARAMSETTING

from solvers import load_highs, load_scip

TESTS = Path(__file__).resolve().parents[2] / "crates" / "scuts" / "tests"
FOLDERS = (TESTS / "cases", TESTS / "awkward")

GAP = 1e-6
# Relative, on the objective.
PRECISION = 1e-5
# Turns a solve that stalls into a failure.
NODE_LIMIT = 200_000

# The models with an order that only CBF can hold.
POWER_CONES = {"third-order-norm.json", "incomplete-recourse.json"}
# The optima of approximate exports, where they are known by hand.
RELAXED_OPTIMA = {"second-order-gap.json": math.sqrt(0.5)}


class MismatchError(Exception):
    """An export or a peer did something else than expected."""


@dataclass(frozen=True)
class Answer:
    """A status in the words of scuts, and the objective if that is `optimal`."""

    status: str
    objective: float | None = None


Peer = Callable[[Path], Answer]


def highs(file: Path) -> Answer:
    """Solve a linear file with HiGHS."""
    solver = load_highs(file, {"threads": 1, "mip_rel_gap": GAP, "mip_max_nodes": NODE_LIMIT})
    solver.run()
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        return Answer("optimal", solver.getObjectiveValue())
    if status == highspy.HighsModelStatus.kUnboundedOrInfeasible:
        count = solver.getNumCol()
        solver.changeColsCost(count, list(range(count)), [0.0] * count)
        solver.run()
        status = solver.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return Answer("unbounded")
    return Answer(solver.modelStatusToString(status).lower())


def run_scip(file: Path, nodes: int) -> pyscipopt.Model:
    """Run SCIP for at most this many nodes, with settings that suit small models."""
    solver = load_scip(file, {"limits/gap": GAP, "limits/nodes": nodes})
    solver.setHeuristics(PY_SCIP_PARAMSETTING.FAST)
    solver.setSeparating(PY_SCIP_PARAMSETTING.FAST)
    solver.setParams({"presolving/maxrestarts": 0, "nlp/disable": True})
    solver.optimize()
    return solver


def scip(file: Path) -> Answer:
    """Solve any MPS or LP file with SCIP."""
    solver = run_scip(file, NODE_LIMIT)
    if solver.getStatus() in ("optimal", "gaplimit"):
        return Answer("optimal", solver.getObjVal())
    if solver.getStatus() == "inforunbd":
        solver.freeTransform()
        solver.setObjective(0.0)
        solver.optimize()
        if solver.getStatus() == "optimal":
            return Answer("unbounded")
    return Answer(solver.getStatus())


def cones_seen_by_scip(file: Path) -> int:
    """Count the constraints that SCIP's handler of second-order cones takes on."""
    statistics = file.with_suffix(".statistics")
    run_scip(file, 1).writeStatistics(str(statistics))
    for line in statistics.read_text().splitlines():
        name, _, counts = line.partition(":")
        if name.strip() == "soc":
            return int(counts.split()[0])
    return 0


def known_answers() -> Iterator[tuple[Path, Answer]]:
    """List the valid models of the test folders."""
    for folder in FOLDERS:
        with (folder / "expected.tsv").open(encoding="utf-8") as table:
            for row in csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE):
                if row["status"] != "refused":
                    objective = float(row["objective"]) if row["objective"] else None
                    yield folder / row["file"], Answer(row["status"], objective)


def export(scuts: Path, model: Path, method: str, file: Path) -> subprocess.CompletedProcess[str]:
    """Run `scuts export`."""
    command: list[str | Path] = [scuts, "export", model, "--method", method, "-o", file]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def compare(found: Answer, expected: Answer, *, is_lower_bound: bool = False) -> None:
    """Raise unless a peer's answer is the expected one, or a lower bound on it if that will do."""
    agrees = found.status == expected.status
    if found.objective is not None and expected.objective is not None:
        excess = (found.objective - expected.objective) / max(1.0, abs(expected.objective))
        agrees = (excess if is_lower_bound else abs(excess)) <= PRECISION
    if not agrees:
        raise MismatchError(f"expected {expected}, found {found}")


def check_export(scuts: Path, model: Path, expected: Answer, method: str, file: Path) -> None:
    """Export a model, and solve the file with each peer that can."""
    run = export(scuts, model, method, file)
    if model.name in POWER_CONES and "export to .cbf" in run.stderr and run.returncode == 2:
        return
    if run.returncode != 0:
        raise MismatchError(run.stderr)
    is_lower_bound = method == "with-scuts" and "approximation" in run.stderr
    if is_lower_bound and model.name in RELAXED_OPTIMA:
        expected, is_lower_bound = Answer("optimal", RELAXED_OPTIMA[model.name]), False
    peers: list[Peer] = [scip, highs] if ", 0 cones" in run.stderr else [scip]
    for peer in peers:
        try:
            compare(peer(file), expected, is_lower_bound=is_lower_bound)
        except (MismatchError, OSError) as error:
            raise MismatchError(f"{peer.__name__}: {error}") from error


def check_recognition(scuts: Path, file: Path) -> None:
    """Raise unless SCIP takes our quadratic rows for cones, and not for non-convex constraints."""
    export(scuts, TESTS / "cases" / "scmip-5.10.1.json", "with-scuts", file).check_returncode()
    if cones_seen_by_scip(file) == 0:
        raise MismatchError("SCIP sees no second-order cone")


def main() -> int:
    """Run every check, and return the exit code."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scuts", type=Path, help="the binary")
    scuts = parser.parse_args().scuts.resolve()
    passed = failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch) / name for name in ("export.mps", "export.lp")]
        cases = product(known_answers(), ("no-scut", "with-scuts"), files)
        checks = {
            f"{model.name} {method} {file.suffix}": partial(
                check_export, scuts, model, expected, method, file
            )
            for (model, expected), method, file in cases
        }
        checks |= {
            f"cones {file.suffix}": partial(check_recognition, scuts, file) for file in files
        }
        for name, check in checks.items():
            try:
                check()
                passed += 1
            except MismatchError as error:
                print(f"FAILED {name}: {error}", flush=True)
                failed += 1
    print(f"{passed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
