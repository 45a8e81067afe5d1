"""Run scuts, or any command, in a process of its own and measure it."""

import json
import math
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

GAP = 1e-4
MEGABYTE = 1e6
# The unit of `ru_maxrss`, in bytes.
RSS_UNIT = 1 if sys.platform == "darwin" else 1024
# A process is killed once it has run this many times its limit, plus these seconds.
OVERRUN_FACTOR, OVERRUN_SECONDS = 1.1, 5.0

PROVEN = ("optimal", "infeasible", "unbounded")

Command = Sequence[str | Path]


class RunError(Exception):
    """A command that prepares a measurement failed."""


@dataclass(frozen=True)
class Process:
    """A finished process."""

    code: int
    stdout: str
    stderr: str
    seconds: float
    megabytes: float
    was_killed: bool


@dataclass(frozen=True)
class Run:
    """A solver's answer, in the words of scuts, and what it cost."""

    status: str
    seconds: float
    megabytes: float
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    first_stage: dict[str, float] = field(default_factory=dict)
    # What is wrong with it, if anything.
    fault: str = ""

    def bracket(self, sign: float) -> tuple[float, float]:
        """Give the interval in which it puts `sign` times the optimum, a minimum."""
        if self.status in ("infeasible", "unbounded"):
            end = math.inf if self.status == "infeasible" else -math.inf
            return end, end
        return (
            -math.inf if self.bound is None else sign * self.bound,
            math.inf if self.objective is None else sign * self.objective,
        )

    def result(self) -> tuple[object, ...]:
        """Give all that must be the same in every finished run of scuts on a model."""
        return self.status, self.objective, self.bound, self.nodes, self.first_stage

    def row(self) -> dict[str, object]:
        """Give its columns in a CSV file."""
        names = ("status", "seconds", "megabytes", "objective", "bound", "nodes", "fault")
        return {name: getattr(self, name) for name in names}


def exceeds(lower: float, upper: float, precision: float) -> bool:
    """Tell whether `lower` is above `upper` by more than a relative precision."""
    return lower > upper and not math.isclose(lower, upper, rel_tol=precision, abs_tol=1e-6)


def disagree(one: Run, other: Run, sign: float, precision: float) -> bool:
    """Tell whether either run's bound cuts off the other's point."""
    (low, high), (other_low, other_high) = one.bracket(sign), other.bracket(sign)
    return exceeds(low, other_high, precision) or exceeds(other_low, high, precision)


def measure(command: Command, limit: float) -> Process:
    """Run a command that should stop by itself within `limit` seconds, and kill it if not."""
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
        overran = threading.Event()

        def kill() -> None:
            overran.set()
            # `child.kill` could reap it, and its peak memory would be lost.
            with suppress(ProcessLookupError):
                os.kill(child.pid, signal.SIGKILL)

        timer = threading.Timer(OVERRUN_FACTOR * limit + OVERRUN_SECONDS, kill)
        timer.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
        except BaseException:
            child.kill()
            child.wait()
            raise
        finally:
            timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        stdout.seek(0)
        stderr.seek(0)
        return Process(
            child.returncode,
            stdout.read().decode(errors="replace"),
            stderr.read().decode(errors="replace"),
            seconds,
            usage.ru_maxrss * RSS_UNIT / MEGABYTE,
            overran.is_set() and child.returncode == -signal.SIGKILL,
        )


def without_result(process: Process, status: str = "crashed") -> Run:
    """Describe a process that printed no result."""
    if process.was_killed:
        return Run("killed", process.seconds, process.megabytes)
    message = " ".join(process.stderr.split())[-300:]
    fault = f"{status} with exit code {process.code}: {message}"
    return Run(status, process.seconds, process.megabytes, fault=fault)


@dataclass(frozen=True)
class Scuts:
    """The binary under test."""

    path: Path

    def call(self, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        """Run a command that is not timed and must succeed."""
        command = [self.path, *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
        if done.returncode != 0:
            raise RunError(f"scuts {arguments[0]}: {done.stdout}{done.stderr}".strip())
        return done

    def inspect(self, model: Path) -> dict[str, Any]:
        """Give a model's sizes and structure."""
        return dict(json.loads(self.call("inspect", model, "--json").stdout))

    def sign(self, model: Path) -> float:
        """Give the factor that makes a model's objective a cost."""
        return 1.0 if self.inspect(model)["sense"] == "minimize" else -1.0

    def solve(self, model: Path, limit: float, options: Command = ()) -> Run:
        """Time one solve, from the start of the process to its end."""
        arguments = ["--json", "--quiet", "--time-limit", str(limit), *options]
        process = measure([self.path, "solve", model, *arguments], limit)
        if process.was_killed:
            return replace(without_result(process), fault="it ignored its time limit")
        if process.code not in (0, 1) or not process.stdout:
            return without_result(process, "refused" if process.code == 2 else "crashed")
        result = json.loads(process.stdout)
        run = Run(
            result["status"],
            process.seconds,
            process.megabytes,
            result["objective"],
            result["bound"],
            result["statistics"]["nodes"],
            result.get("first_stage") or {},
        )
        if run.status == "optimal" and (
            run.objective is None
            or run.bound is None
            or exceeds(max(run.objective, run.bound), min(run.objective, run.bound), 1.01 * GAP)
        ):
            return replace(run, fault="optimal with an open gap")
        return run

    def solve_and_check(
        self, model: Path, limit: float, options: Command = (), reading: Command = ()
    ) -> Run:
        """Time one solve that writes its solution, and pass that through `scuts check`.

        Both commands get the options in `reading`.
        """
        with tempfile.TemporaryDirectory() as folder:
            solution = Path(folder) / "solution.json"
            run = self.solve(model, limit, [*options, *reading, "--output", solution])
            if run.objective is not None:
                try:
                    self.call("check", model, solution, *reading)
                except RunError as error:
                    return replace(run, fault=" ".join(str(error).split()))
        return run

    def repeat(self, first: Run, count: int, model: Path, limit: float, options: Command) -> Run:
        """Give the median time and the largest memory of `count` runs, `first` among them."""
        if first.status not in PROVEN or first.fault:
            return first
        runs = [first, *(self.solve(model, limit, options) for _ in range(count - 1))]
        faults = [run.fault for run in runs if run.fault]
        if any(run.status in PROVEN and run.result() != first.result() for run in runs):
            faults.append("two runs gave different results")
        return replace(
            first,
            seconds=statistics.median(run.seconds for run in runs),
            megabytes=max(run.megabytes for run in runs),
            fault="; ".join(faults),
        )
