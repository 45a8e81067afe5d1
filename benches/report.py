"""What the scripts share: their options, progress, CSV files and Markdown."""

import argparse
import csv
import math
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from runs import Run, RunError, Scuts

ROOT = Path(__file__).resolve().parents[1]

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def positive(text: str) -> float:
    """Parse a finite number above zero."""
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def count(text: str) -> int:
    """Parse a whole number above zero."""
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def existing(text: str) -> Path:
    """Parse the path of something that exists."""
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return Path(text).resolve()


def pattern(text: str) -> re.Pattern[str]:
    """Parse a regular expression."""
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def new_parser(description: str | None, name: str, time_limit: float) -> argparse.ArgumentParser:
    """Start a parser with the options of every script."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("scuts", type=existing, help="the binary")
    limit = "for each run (default: %(default)s)"
    add("--time-limit", type=positive, default=time_limit, metavar="SECONDS", help=limit)
    only = "only the instances in whose name this regular expression is found"
    add("--only", type=pattern, default="", metavar="PATTERN", help=only)
    file = ROOT / "target" / "benches" / f"{name}.csv"
    rows = f"the file to which each run is appended (default: target/benches/{name}.csv)"
    add("--csv", type=Path, default=file, metavar="FILE", help=rows)
    return parser


def cores() -> int:
    """Count the cores that this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def output_of(*command: str) -> str:
    """Give what a command prints in the repository, or nothing if it is not installed."""
    with suppress(OSError):
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        return done.stdout.strip()
    return ""


def processor() -> str:
    """Name the processor."""
    if sys.platform == "darwin":
        return output_of("sysctl", "-n", "machdep.cpu.brand_string")
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.machine()


def setting(scuts: Scuts, packages: Sequence[str] = ()) -> str:
    """Describe the hardware and the versions."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    versions = [scuts.call("--version").stdout.strip()]
    if commit := output_of("git", "describe", "--always", "--dirty"):
        versions[0] += f" (checkout {commit})"
    versions += [f"{package} {version(package)}" for package in packages]
    system = f"{platform.system()} {platform.machine()}"
    return f"{processor()}, {cores()} cores, {memory:.0f} GiB, {system}; {', '.join(versions)}."


def progress(message: str) -> None:
    """Tell the user at once, leaving stdout to the tables."""
    print(message, file=sys.stderr, flush=True)


class Journal:
    """Shows each run as it ends, appends it to a CSV file, and collects the faults."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        self.path = path
        self.started = datetime.now(UTC).isoformat(timespec="seconds")
        self.faults: list[str] = []
        self.was_interrupted = False

    def record(self, instance: str, label: str, run: Run, extra: Mapping[str, object]) -> None:
        """Keep a run. Every run of a script has the same `extra` columns."""
        progress(
            f"  {label}: {run.status} in {figure(run.seconds)} s, {run.megabytes:.0f} MB, "
            f"objective {value(run.objective) or '-'}, bound {value(run.bound) or '-'}"
            + (f"; {run.fault}" if run.fault else "")
        )
        row = {"started": self.started, "instance": instance, "run": label, **extra, **run.row()}
        with self.path.open("a", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(row))
            if file.tell() == 0:
                writer.writeheader()
            writer.writerow(row)

    def fail(self, instance: str, fault: str) -> None:
        """Keep a fault, unless it is empty."""
        if fault:
            self.faults.append(f"{instance}: {fault}")

    def each(self, items: Mapping[str, Item], job: Callable[[str, Item], Outcome]) -> list[Outcome]:
        """Do a job for each named item. An error loses one item, and Ctrl-C only those left."""
        outcomes = []
        try:
            for index, (name, item) in enumerate(items.items(), 1):
                progress(f"[{index}/{len(items)}] {name}")
                try:
                    outcomes.append(job(name, item))
                except RunError as error:
                    progress(f"  {error}")
                    self.fail(name, str(error))
        except KeyboardInterrupt:
            self.was_interrupted = True
        return outcomes

    def finish(self) -> int:
        """List the faults, and give the exit code."""
        for fault in self.faults:
            print(f"\nFAILED {fault}")
        if self.was_interrupted:
            print("\nInterrupted: the table is incomplete.")
        return 1 if self.faults else 130 if self.was_interrupted else 0


def select(
    parser: argparse.ArgumentParser, items: Mapping[str, Item], only: re.Pattern[str]
) -> dict[str, Item]:
    """Keep the items that `--only` names, and refuse a pattern that names none."""
    chosen = {name: item for name, item in items.items() if only.search(name)}
    if not chosen:
        parser.error(f"no instance is selected; there are: {'; '.join(items) or 'none'}")
    return chosen


def figure(number: float) -> str:
    """Write a measurement with three significant digits, and no exponent."""
    decimals = 2 - math.floor(math.log10(number)) if number > 0 else 0
    return f"{number:.{min(max(decimals, 0), 3)}f}"


def seconds(run: Run) -> str:
    """Write a run's time, and its status if it did not finish."""
    return figure(run.seconds) + ("" if run.status == "optimal" else f" ({run.status})")


def value(number: float | None) -> str:
    """Write an objective or a bound."""
    return "" if number is None else f"{number + 0.0:.8g}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table and a blank line."""
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print()
