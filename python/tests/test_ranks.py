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
        ("model.with_ambiguity(scuts.CVaR(0.1 + comm.rank / 2)).solve(comm=comm)", "rank 1"),
    ],
)
def test_every_rank_gets_the_error(cover, tmp_path, call, cause):
    script = f"try: {call}\nexcept scuts.Error as error: tell(str(error))"
    code, told = launch(tmp_path, 2, script)
    assert code == 0
    assert [cause in message for (message,) in told] == [True, True]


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
