"""Solves under mpiexec, over loopback, and checkpoints."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import scuts

PRELUDE = """
import json, os, sys
from pathlib import Path
from mpi4py import MPI
import scuts
comm = MPI.COMM_WORLD
model = scuts.read("model.json")
def tell(*facts): Path(f"{comm.rank}.out").write_text(json.dumps(facts))
"""


@pytest.fixture
def cover(command, tmp_path):
    words = "generate scmip --category 5.10.5 --scenarios 60 --first-stage cover -o model.json"
    subprocess.run([command, *words.split()], cwd=tmp_path, check=True)
    return scuts.read(tmp_path / "model.json")


def launch(folder, ranks, script):
    mpiexec = Path(sysconfig.get_path("scripts"), "mpiexec")
    words = [mpiexec, "-hosts", "127.0.0.1", "-launcher", "fork", "-iface", "lo", "-n", str(ranks)]
    words += [sys.executable, "-c", PRELUDE + script]
    job = subprocess.run(words, cwd=folder, timeout=120)
    return job.returncode, [json.loads(out.read_text()) for out in sorted(folder.glob("*.out"))]


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_every_rank_gets_the_result_of_one_process(cover, tmp_path, ranks):
    script = """
for method in ("extensive", "benders"):
    it = model.solve(comm=comm, method=method, gap=0.5 * (method == "extensive"), output="s.json")
tell(it.status, it.objective, it.bound, it.nodes, it.first_stage, it.y.tolist())
"""
    it = cover.solve(method="benders", gap=0)
    alone = [it.status, it.objective, it.bound, it.nodes, it.first_stage, it.y.tolist()]
    assert launch(tmp_path, ranks, script) == (0, [alone] * ranks)
    assert cover.check(tmp_path / "s.json").is_valid


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ('model.solve(comm=comm, output="missing/s.json")', "missing"),
        ('model.solve(comm=comm, method="fastest")', "fastest"),
        ('model.evaluate("missing.json", comm=comm)', "missing"),
        ("model.with_ambiguity(scuts.CVaR(0.1 + comm.rank / 2)).solve(comm=comm)", "rank 1"),
    ],
)
def test_every_rank_gets_the_error(cover, tmp_path, call, cause):
    script = f"try: {call}\nexcept scuts.Error as error: tell(str(error))"
    code, told = launch(tmp_path, 2, script)
    assert code == 0
    assert [cause in message for (message,) in told] == [True, True]


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_every_rank_gets_the_evaluation_of_one_process(cover, tmp_path, ranks):
    cover.solve(output=tmp_path / "s.json")
    script = """
it = model.evaluate("s.json", comm=comm)
levels = [0, 0.25, 0.51, 0.99]
tell(it.objective, *it.scenario_costs, *map(it.quantile, [*levels, 1]), *map(it.cvar, levels))
"""
    it, levels = cover.evaluate(tmp_path / "s.json"), [0, 0.25, 0.51, 0.99]
    alone = [it.objective, *it.scenario_costs, *map(it.quantile, [*levels, 1])]
    alone += map(it.cvar, levels)
    assert launch(tmp_path, ranks, script) == (0, [pytest.approx(alone, rel=1e-12)] * ranks)


# Odd scenarios have a variable, a row and a square that even ones lack. That variable comes first.
CREATOR = """
from types import SimpleNamespace
import pyomo.environ as pyo
built = []
def creator(name, fault=None):
    built.append(name)
    m = pyo.ConcreteModel()
    if name % 2:
        m.rush = pyo.Var(bounds=(0, 2))
    m.x, m.y = pyo.Var(bounds=(0, 20), within=pyo.Integers), pyo.Var(bounds=(0, None))
    m.fit = pyo.Constraint(expr=m.y <= (1 + name / 8) * m.x + (m.rush if name % 2 else 0))
    cost = m.x + 4 * abs(m.y - 3 * name)
    if name % 2:
        m.some, cost = pyo.Constraint(expr=m.rush <= m.x), cost + m.rush**2
    fault = fault if name == 1 else None
    sense = -1 if fault == "sense" else 1
    m.cost = pyo.Objective(expr=sense * cost, sense=sense)
    first = [m.x, m.y] if fault == "stage" else [m.x]
    m._mpisppy_node_list = [SimpleNamespace(nonant_vardata_list=first)]
    return {"none": None}[fault] if fault in ("none", "raise") else m
"""


@pytest.mark.parametrize(("ranks", "count"), [(1, 5), (2, 5), (3, 5), (3, 2)])
def test_each_rank_builds_its_own_pyomo_scenarios(cover, tmp_path, ranks, count):
    script = f"""{CREATOR}
shared = scuts.from_pyomo(creator, range({count}), comm=comm)
own, it = list(built), shared.solve(comm=comm)
alone = scuts.from_pyomo(creator, range({count}))
same = alone.solve()
for model, name in (shared, "shared"), (alone, "alone"):
    model.export(f"{{name}}{{comm.rank}}.json")
values = lambda model: [[m.x.value, m.y.value] for m in map(model.instances.get, shared.instances)]
tell(own, list(shared.instances), [it.objective, values(shared)], [same.objective, values(alone)])
"""
    code, told = launch(tmp_path, ranks, script)
    assert (code, len(told)) == (0, ranks)
    assert [name for own, *_ in told for name in own] == list(range(count))
    for rank, (own, kept, shared, alone) in enumerate(told):
        assert len(own) <= -(-count // ranks)
        assert (kept, shared) == (list(map(str, own)), alone)
        files = [tmp_path / f"{name}{rank}.json" for name in ("shared", "alone")]
        assert files[0].read_text() == files[1].read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ('range(2), fault="none"', "no concrete Pyomo model for scenario 1"),
        ('range(2), fault="raise"', "KeyError('raise')"),
        ('range(2), fault="sense"', "another sense"),
        ('range(2), fault="stage"', "'y' is in the first stage of only one"),
        ("range(2 + comm.rank)", "the same on every rank"),
    ],
)
def test_every_rank_hears_of_a_bad_pyomo_scenario(cover, tmp_path, arguments, cause):
    call = f"scuts.from_pyomo(creator, {arguments}, comm=comm)"
    script = f"{CREATOR}try: {call}\nexcept Exception as error: tell(repr(error))"
    code, told = launch(tmp_path, 2, script)
    assert (code, [cause in message for (message,) in told]) == (0, [True, True])


def test_a_creator_keeps_its_own_comm():
    def creator(name, comm):
        raise LookupError(comm)

    with pytest.raises(LookupError, match="mine"):
        scuts.from_pyomo(creator, ["only"], comm="mine")


def test_a_rank_that_dies_fails_the_job(cover, tmp_path):
    script = """
if comm.rank == 1:
    scuts._ranks.Channel.send = lambda *_: os._exit(9)
tell(model.solve(comm=comm).objective)
"""
    code, told = launch(tmp_path, 2, script)
    assert (code != 0, told) == (True, [])


def test_a_solve_goes_on_from_its_checkpoint(cover, depot, tmp_path):
    saved = tmp_path / "saved.ckpt"
    stopped = cover.solve(node_limit=2, checkpoint=saved, checkpoint_interval=0.5)
    assert stopped.status == "node_limit"
    resumed = cover.solve(resume=saved)
    assert resumed.status == "optimal"
    assert resumed.objective == pytest.approx(cover.solve().objective, rel=1e-4)
    with pytest.raises(scuts.FileError, match="another model"):
        depot.solve(resume=saved)


def test_a_creator_with_any_keywords_still_gets_comm():
    def creator(name, **kwargs):
        raise LookupError(kwargs["comm"])

    with pytest.raises(LookupError, match="mine"):
        scuts.from_pyomo(creator, ["only"], comm="mine")
