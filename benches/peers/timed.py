"""Time one peer on one file, and write its answer as JSON. `peer_runs.py` runs this.

The clock starts after the imports and includes reading the file. Apart from the gap, the limit
and the threads, the peers have their default settings.
"""

import argparse
import json
import math
import time
from collections.abc import Callable
from pathlib import Path

import highspy

from solvers import load_highs, load_scip

Answer = dict[str, str | float | None]
# Takes the answer while the solver still lives, because freeing a large one is slow.
Deliver = Callable[[Answer], None]

# Both peers write infinity as this or more.
INFINITY = 1e20
STATUSES = {"gaplimit": "optimal", "timelimit": "time_limit", "time limit reached": "time_limit"}


def answer(status: str, objective: float, bound: float, nodes: int) -> Answer:
    """Put a peer's answer in the words of scuts."""
    return {
        "status": STATUSES.get(status.lower(), status.lower()),
        "objective": objective if abs(objective) < INFINITY else None,
        "bound": bound if abs(bound) < INFINITY else None,
        "nodes": nodes,
    }


def highs(file: Path, gap: float, deadline: float, threads: int, deliver: Deliver) -> None:
    """Solve a linear file with HiGHS."""
    parallel = "on" if threads > 1 else "off"
    options = {"mip_rel_gap": gap, "threads": threads}
    solver = load_highs(file, {**options, "parallel": parallel}, allow_warnings=True)
    if (left := deadline - time.perf_counter()) <= 0:
        deliver({"status": "time_limit"})
        return
    solver.setOptionValue("time_limit", left)
    solver.run()
    info = solver.getInfo()
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible.value
    objective = info.objective_function_value if has_point else math.inf
    # The node count stays negative, and the bound at zero, until the search has started.
    bound = info.mip_dual_bound if info.mip_node_count >= 0 else math.inf
    status = solver.modelStatusToString(solver.getModelStatus())
    deliver(answer(status, objective, bound, max(info.mip_node_count, 0)))


def scip(file: Path, gap: float, deadline: float, deliver: Deliver, *, benders: bool) -> None:
    """Solve a file with SCIP, whose search has one thread. Its Benders needs an `.smps` file."""
    solver = load_scip(file, {"limits/gap": gap, "reading/storeader/usebenders": benders})
    if (left := deadline - time.perf_counter()) <= 0:
        deliver({"status": "time_limit"})
        return
    solver.setParam("limits/time", left)
    solver.optimize()
    objective, bound = solver.getPrimalbound(), solver.getDualbound()
    deliver(answer(solver.getStatus(), objective, bound, solver.getNTotalNodes()))


def main() -> None:
    """Solve the file."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=("HiGHS", "SCIP", "SCIP-Benders"))
    parser.add_argument("file", type=Path)
    parser.add_argument("answer", type=Path)
    parser.add_argument("gap", type=float)
    parser.add_argument("limit", type=float)
    parser.add_argument("threads", type=int)
    options = parser.parse_args()
    start = time.perf_counter()

    def deliver(found: Answer) -> None:
        found["seconds"] = time.perf_counter() - start
        options.answer.write_text(json.dumps(found), encoding="utf-8")

    if options.peer == "HiGHS":
        highs(options.file, options.gap, start + options.limit, options.threads, deliver)
    else:
        benders = options.peer == "SCIP-Benders"
        scip(options.file, options.gap, start + options.limit, deliver, benders=benders)


if __name__ == "__main__":
    main()
