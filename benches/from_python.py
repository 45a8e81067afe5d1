"""Time the Python routes: Pyomo beside mpi-sppy with HiGHS, and arrays and CVXPY beside a file."""

import argparse
import contextlib
import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

import scuts

# mpi-sppy greets on import.
with contextlib.redirect_stdout(None):
    from mpisppy.opt.lshaped import LShapedMethod
    from mpisppy.utils import sputils

GAP = 1e-4
# HiGHS gets this much longer than its limit to return its incumbent.
GRACE_SECONDS = 5
# The capacity and the cost of each kind of module in the facility model.
MODULES = {1000: 2700, 4000: 9000}

Floats = NDArray[np.float64]
Creator = Callable[[str], Any]


@cache
def servers_and_clients() -> tuple[Floats, Floats]:
    """Draw the cost of 10 servers, and what each of 50 clients would use and pay at each."""
    random = np.random.default_rng(1)
    return random.integers(40, 81, 10).astype(float), random.integers(0, 26, (50, 10)).astype(float)


def server_location(name: str) -> Any:
    """Create a scenario of Ntaimo and Sen's problem, in which each client is present or not."""
    costs, use = servers_and_clients()
    clients, servers = (range(size) for size in use.shape)
    present = np.random.default_rng([2, int(name)]).integers(0, 2, len(clients))
    capacity = round(1.5 * use.max(axis=1).sum() / len(servers))
    m = pyo.ConcreteModel()
    m.open = pyo.Var(servers, within=pyo.Binary)
    m.serve = pyo.Var(clients, servers, within=pyo.Binary)
    m.overflow = pyo.Var(servers, within=pyo.NonNegativeReals)
    load = [sum(use[i, j] * m.serve[i, j] for i in clients) for j in servers]
    m.capacity = pyo.Constraint(
        servers, rule=lambda m, j: load[j] - m.overflow[j] <= capacity * m.open[j]
    )
    m.client = pyo.Constraint(
        clients, rule=lambda m, i: sum(m.serve[i, j] for j in servers) == present[i]
    )
    m.first = pyo.Expression(expr=sum(costs[j] * m.open[j] for j in servers))
    m.cost = pyo.Objective(expr=m.first + 1000 * sum(m.overflow.values()) - sum(load))
    sputils.attach_root_node(m, m.first, [m.open])
    return m


@cache
def facilities_and_retailers() -> tuple[Floats, Floats]:
    """Draw the distances from 16 facilities to 50 retailers, and the retailers' mean demands."""
    random = np.random.default_rng(1)
    sites = random.uniform(0, 75, (66, 2))
    distances = np.linalg.norm(sites[:16, None] - sites[16:], axis=2).round(4)
    sizes = random.lognormal(0, 1.3, 50)
    return distances, np.ceil(58_000 * sizes / sizes.sum())


def facility_location(name: str) -> Any:
    """Create a scenario of the paper's facility model, with its absolute values as linear rows."""
    distances, means = facilities_and_retailers()
    sites, shops = (range(size) for size in distances.shape)
    demand = np.random.default_rng([2, int(name)]).normal(means, np.sqrt(0.2 * means)).clip(0)
    m = pyo.ConcreteModel()
    m.modules = pyo.Var(sites, list(MODULES), within=pyo.NonNegativeIntegers)
    m.hired = pyo.Var(sites, within=pyo.NonNegativeIntegers)
    m.early = pyo.Var(sites, shops, within=pyo.NonNegativeIntegers)
    m.late = pyo.Var(sites, shops, within=pyo.NonNegativeIntegers)
    m.miss = pyo.Var(shops, within=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.hired.values()) <= 2000)
    first, second = 4 * sum(m.hired.values()), 100 * sum(m.miss.values())
    for i in sites:
        spare = sum(k * m.modules[i, k] for k in MODULES) + m.hired[i]
        spare -= sum(m.early[i, j] for j in shops)
        left = spare - sum(m.late[i, j] for j in shops)
        for row in (sum(m.modules[i, k] for k in MODULES) <= 4, spare >= 0, left >= 0):
            m.rows.add(row)
        first += sum(cost * m.modules[i, k] for k, cost in MODULES.items())
        first += sum(distances[i, j] * m.early[i, j] for j in shops)
        second += 0.35 * left + sum(3 * distances[i, j] * m.late[i, j] for j in shops)
    for j in shops:
        excess = sum(m.early[i, j] + m.late[i, j] for i in sites) - demand[j]
        m.rows.add(m.miss[j] >= excess)
        m.rows.add(m.miss[j] >= -excess)
    m.first = pyo.Expression(expr=first)
    m.cost = pyo.Objective(expr=m.first + second)
    sputils.attach_root_node(m, m.first, [m.modules, m.hired, m.early])
    return m


@dataclass(frozen=True)
class Outcome:
    """What a method has when it ends or is stopped."""

    seconds: float
    finished: bool
    objective: float | None = None
    bound: float | None = None
    note: str = ""


def with_scuts(creator: Creator, names: list[str], limit: float) -> Outcome:
    """Convert, solve, and write the values back."""
    started = time.perf_counter()
    model = scuts.from_pyomo(creator, names)
    note = f"{time.perf_counter() - started:.2f} s to create and convert"
    result = model.solve(gap=GAP, time_limit=limit)
    seconds = time.perf_counter() - started
    return Outcome(seconds, result.status == "optimal", result.objective, result.bound, note)


def extensive_form(creator: Creator, names: list[str], limit: float) -> Outcome:
    """Build mpi-sppy's extensive form and give it to HiGHS."""
    started = time.perf_counter()
    form, solver = sputils.create_EF(names, creator), pyo.SolverFactory("appsi_highs")
    solver.set_instance(form)
    left = max(limit - (time.perf_counter() - started), 0.1)
    found = solver.solve(form, load_solutions=False, timelimit=left, options={"mip_rel_gap": GAP})
    seconds, finished = time.perf_counter() - started, pyo.check_optimal_termination(found)
    return Outcome(seconds, finished, found.problem.upper_bound, found.problem.lower_bound)


def l_shaped(creator: Creator, names: list[str], limit: float) -> Outcome:
    """Run mpi-sppy's L-shaped method, which relaxes the recourse and so finds only a bound."""
    started = time.perf_counter()
    options = {
        "root_solver": "appsi_highs",
        "sp_solver": "highs",
        "root_solver_options": {"mip_rel_gap": GAP},
        "max_iter": 10**6,
        "tol": 1e-6,
    }
    found = LShapedMethod(options, names, creator).lshaped_algorithm()
    seconds, note = time.perf_counter() - started, "relaxes the recourse"
    return Outcome(seconds, True, None, found.problem.lower_bound, note)


def answer(work: Callable[[], Outcome], pipe: Connection) -> None:
    """Say that the imports are done, and then send the outcome."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    pipe.send(None)
    pipe.send(work())


def isolated(work: Callable[[], Outcome], limit: float) -> Outcome:
    """Run a method in a process of its own, which is ended after the limit."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=answer, args=(work, sender))
    process.start()
    sender.close()
    try:
        receiver.recv()
        if receiver.poll(limit + GRACE_SECONDS):
            outcome: Outcome = receiver.recv()
            return outcome
        return Outcome(limit + GRACE_SECONDS, False, note="stopped")
    except EOFError:
        return Outcome(float("nan"), False, note="failed")
    finally:
        process.kill()
        process.join()


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    shown = (f"{cell:.8g}" if isinstance(cell, float) else str(cell or "") for cell in cells)
    print(f"| {' | '.join(shown)} |", flush=True)


def compare_creators(servers: int, facilities: int, limit: float) -> bool:
    """Print the table of the three methods. Tell whether every bound respects every objective."""
    row("Model", "Scenarios", "Method", "Seconds", "Times scuts", "Objective", "Bound", "Note")
    row("---", "--:", "---", "--:", "--:", "--:", "--:", "---")
    agree = True
    for creator, count in ((server_location, servers), (facility_location, facilities)):
        names, outcomes = [str(number) for number in range(count)], []
        for method in (with_scuts, extensive_form, l_shaped):
            one = isolated(partial(method, creator, names, limit), limit)
            outcomes.append(one)
            over, ratio = "" if one.finished else "> ", one.seconds / outcomes[0].seconds
            times = f"{over}{one.seconds:.2f}", f"{over}{ratio:.1f}" if outcomes[0].finished else ""
            row(
                creator.__name__, count, method.__name__, *times, one.objective, one.bound, one.note
            )
        best = min((one.objective for one in outcomes if one.objective is not None), default=np.inf)
        agree &= all(one.bound is None or one.bound <= best + 1e-6 * abs(best) for one in outcomes)
        agree &= not any(one.note == "failed" for one in outcomes)
    return agree


def compare_routes(count: int, runs: int) -> bool:
    """Print the table of one model from a file, arrays and CVXPY. Tell whether the optima agree."""
    random, size = np.random.default_rng(1), 5
    c, g = random.uniform(1, 3, size), random.uniform(0, 1, size)
    demand = random.uniform(5, 30, (count, size)).round(3)

    def from_matrices() -> scuts.Model:
        unit = np.eye(size)
        return scuts.from_matrices(
            c=c,
            A=np.ones((1, size)),
            b_upper=75,
            x_integer=True,
            g=g,
            T=-unit,
            W=unit,
            r_upper=0,
            y_integer=True,
            norms=[scuts.Norm(unit, h=demand, p=1, weight=8)],
        )

    def from_cvxpy() -> scuts.Model:
        x, y, h = (
            cp.Variable(size, integer=True),
            cp.Variable(size, integer=True),
            cp.Parameter(size),
        )
        cost = cp.Minimize(c @ x + g @ y + 8 * cp.norm1(y - h))
        problem = cp.Problem(cost, [x >= 0, y >= 0, cp.sum(x) <= 75, y <= x])
        return scuts.from_cvxpy(problem, [x], {h: demand})

    def timed(route: Callable[[], scuts.Model]) -> tuple[float, float, float]:
        started = time.perf_counter()
        model = route()
        built = time.perf_counter() - started
        objective = model.solve(gap=GAP).objective
        return time.perf_counter() - started, built, np.nan if objective is None else objective

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.json")
        from_matrices().export(path)
        routes: dict[str, Callable[[], scuts.Model]] = {
            "read": partial(scuts.read, path),
            "from_matrices": from_matrices,
            "from_cvxpy": from_cvxpy,
        }
        rounds = [[timed(route) for route in routes.values()] for _ in range(runs)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    row("Route", "Scenarios", "Seconds to build", "With the solve", "Beside the file", "Objective")
    row("---", *["--:"] * 5)
    for name, (total, built, objective) in zip(routes, best, strict=True):
        row(
            name, count, f"{built:.3f}", f"{total:.3f}", f"{total / best[0][0] - 1:+.0%}", objective
        )
    return all(abs(one[2] - best[0][2]) <= 2 * GAP * abs(best[0][2]) for one in best)


def main() -> int:
    """Print both tables, and fail if the answers disagree."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["pyomo", "bulk"], help="print only one of the tables")
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for each method")
    parser.add_argument("--servers", type=int, default=50, help="scenarios of server location")
    parser.add_argument("--facilities", type=int, default=20, help="scenarios of facility location")
    parser.add_argument("--bulk", type=int, default=100_000, help="scenarios of the second table")
    parser.add_argument("--runs", type=int, default=2, help="the second table takes the best run")
    options, agree = parser.parse_args(), True
    if options.only != "bulk":
        agree &= compare_creators(options.servers, options.facilities, options.time_limit)
        print()
    if options.only != "pyomo":
        agree &= compare_routes(options.bulk, options.runs)
    if not agree:
        print("A method failed, or the answers disagree.", file=sys.stderr)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
