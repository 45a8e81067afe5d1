"""The package as a guest in a long-lived process."""

import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pytest import approx

import scuts

# A solve that ignored its request to stop would end with this status instead of hanging.
LIMIT = 120


def test_ctrl_c_keeps_the_incumbent(endless):
    found = threading.Event()
    sender = threading.Thread(
        target=lambda: found.wait(LIMIT) and os.kill(os.getpid(), signal.SIGINT)
    )
    sender.start()
    result = endless.solve(time_limit=LIMIT, progress=lambda now: now.objective and found.set())
    sender.join()
    assert result.status == "interrupted" and len(result.first_stage) == 60
    assert endless.evaluate(result).objective == approx(result.objective)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_signal_is_seen_without_a_callback(endless, caplog):
    class Sender(logging.Handler):
        def emit(self, record):
            logger.removeHandler(self)
            threading.Thread(target=os.kill, args=(os.getpid(), signal.SIGINT)).start()

    logger = logging.getLogger("scuts")
    logger.addHandler(Sender())
    with caplog.at_level(logging.INFO, "scuts"):
        assert endless.solve(time_limit=LIMIT).status == "interrupted"


def test_the_callback_sees_progress_and_can_stop(endless):
    seen = []

    def watch(now):
        seen.append((now, threading.current_thread()))
        return now.objective is not None

    result = endless.solve(time_limit=LIMIT, progress=watch)
    assert result.status == "interrupted" and result.objective <= seen[-1][0].objective
    assert {thread for _, thread in seen} == {threading.current_thread()}


def test_an_exception_in_the_callback_is_raised(endless):
    with pytest.raises(ZeroDivisionError):
        endless.solve(time_limit=LIMIT, progress=lambda now: 1 / 0)


def test_solves_run_side_by_side(endless, depot):
    """The long solve ends only when the short one has, so neither can hold a lock."""
    running, done = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        long = pool.submit(
            endless.solve,
            time_limit=LIMIT,
            trace=True,
            progress=lambda _: running.set() or done.is_set(),
        )
        assert running.wait(LIMIT)
        short = depot.solve(trace=True)
        done.set()
    assert (long.result().status, short.objective) == ("interrupted", approx(174.24))
    objective = json.dumps(short.objective)
    assert objective in short.report().html and objective not in long.result().report().html


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_no_thread_outlives_a_limit(endless):
    def running():
        # A joined thread may stay listed for a moment, with the flag that it is exiting.
        alive = set()
        for task in Path("/proc/self/task").iterdir():
            with contextlib.suppress(OSError):
                fields = (task / "stat").read_text().rpartition(")")[2].split()
                alive |= set() if int(fields[6]) & 4 else {task}
        return alive

    before = running()
    assert endless.solve(time_limit=0.2).status == "time_limit"
    assert running() <= before


def test_the_log_goes_to_logging(depot, caplog, capfd):
    depot.solve()
    assert caplog.records == []
    with caplog.at_level(logging.INFO, "scuts"):
        depot.solve()
    assert "174.24" in caplog.text and {record.name for record in caplog.records} == {"scuts"}
    scuts.from_matrices(c=[1], g=[1], probabilities=[0.5, 0.49])
    assert caplog.records[-1].levelname == "WARNING" and "rescaled" in caplog.messages[-1]
    assert capfd.readouterr() == ("", "")


def test_the_optional_packages_are_not_imported(tmp_path):
    script = """
import sys, scuts
print(scuts.from_matrices(c=[2], A=[[1]], b=3).solve().objective)
print({"pyomo", "cvxpy", "pandas"} & set(sys.modules))
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.split() == ["6.0", "set()"]
