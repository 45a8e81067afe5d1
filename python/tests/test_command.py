"""The `scuts` command that the package installs."""

import json
import signal
import subprocess

from pytest import approx

import scuts


def test_it_solves_and_sets_the_exit_code(command, data, tmp_path):
    def run(*words):
        return subprocess.run([command, *words], cwd=tmp_path, capture_output=True, text=True)

    solved = run("solve", data / "depot.json", "--json")
    assert (solved.returncode, json.loads(solved.stdout)["objective"]) == (0, approx(174.24))
    refused = run("solve", "absent.json")
    assert (refused.returncode, refused.stdout) == (2, "") and "absent.json" in refused.stderr
    assert run("--version").stdout.split() == ["scuts", scuts.__version__]


def test_ctrl_c_prints_the_result(command, endless, tmp_path):
    endless.export(tmp_path / "model.json")
    words = [command, "solve", tmp_path / "model.json", "--json", "--time-limit", "120"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr if line.startswith(b"First stage"))
        process.send_signal(signal.SIGINT)
        output, log = process.communicate()
    assert (process.returncode, json.loads(output)["status"]) == (1, "interrupted")
    assert b"Traceback" not in log


def test_reproduce_starts_its_workers(command, tmp_path):
    words = ["reproduce", "--table", "6", "--quick", "--rows", "1", "--methods", "auto"]
    subprocess.run([command, *words, "-o", "table.csv"], cwd=tmp_path, check=True)
    assert "optimal" in (tmp_path / "table.csv").read_text()
