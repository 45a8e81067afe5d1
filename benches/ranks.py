"""Measure what MPI ranks gain in time and in memory, and what checkpoints cost."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import report
from report import figure
from runs import Command, Scuts, measure

LAUNCH = ("mpiexec", "-hosts", "127.0.0.1", "-launcher", "fork", "-iface", "lo", "-n")
COVER = (
    "generate",
    "scmip",
    "--category",
    "25.50.5",
    "--scenarios",
    "500",
    "--first-stage",
    "cover",
)
# 33,000 scenarios of 3,986 parameters take 1.05 GB.
LARGE = ("generate", "scmip", "--category", "25.50.5", "--scenarios", "33000")
MEMORY_RANKS = 4


def timed(command: Command) -> tuple[float, dict[str, Any]]:
    """Give the wall time and the result of a solve."""
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return time.perf_counter() - start, json.loads(done.stdout)


def outcome(result: dict[str, Any]) -> tuple[object, ...]:
    """Give what must not depend on the ranks or on saving."""
    return result["status"], result["objective"], result["statistics"]["nodes"]


def measure_time(solve: Command, saved: Path, runs: int, resumes: bool) -> tuple[list[str], bool]:
    """Give the cells of a model's row, and whether its runs agree."""
    pairs = [(timed(solve), timed((*LAUNCH, "2", *solve))) for _ in range(runs)]
    pairs.sort(key=lambda pair: pair[0][0] / pair[1][0])
    ratios = [f"{one[0] / two[0]:.2f}" for one, two in pairs]
    (alone, whole), (shared, result) = pairs[(runs - 1) // 2]
    cells = [figure(alone), figure(shared), f"{alone / shared:.2f}", f"{ratios[0]} to {ratios[-1]}"]
    agree = outcome(result) == outcome(whole)
    if not resumes:
        return [*cells, "", ""], agree
    saving: Sequence[str | Path] = ("--checkpoint", saved, "--checkpoint-interval", "1")
    kept, result = timed((*solve, *saving))
    saved.unlink()
    with subprocess.Popen((*solve, *saving), stdout=subprocess.DEVNULL) as child:
        time.sleep(alone / 2)
        child.kill()
    rest, resumed = timed((*solve, "--resume", saved))
    saved.unlink()
    agree = agree and outcome(result) == outcome(whole) and resumed["status"] == whole["status"]
    return [*cells, f"{kept / alone:.2f}", f"{0.5 + rest / alone:.2f}"], agree


def measure_memory(solve: Command, limit: float) -> tuple[list[str], bool]:
    """Give the peak of one process and of the largest rank, and whether their results agree."""
    # The peak of the launcher is that of its largest descendant.
    runs = [measure((*launch, *solve), limit) for launch in ((), (*LAUNCH, str(MEMORY_RANKS)))]
    alone, shared = (run.megabytes for run in runs)
    whole, result = (outcome(json.loads(run.stdout)) for run in runs)
    return [figure(alone), figure(shared), f"{shared / alone:.0%}"], result == whole


def compare_memory(options: argparse.Namespace, flags: Command) -> int:
    """Run the benchmark of memory, and return the exit code."""
    rows, code = [], 0
    with tempfile.TemporaryDirectory() as scratch:
        large, solution = Path(scratch, "large.json"), Path(scratch, "solution.json")
        Scuts(options.scuts).call(*LARGE, "--output", large)
        models: dict[str, Command] = {
            "packing 25.50.5, 33,000 scenarios": (large,),
            "20term, 10,000 samples": (options.folder / "20term.cor.gz", "--sample", "10000"),
        }
        for name, model in models.items():
            solve = (options.scuts, "solve", *model, *flags, "--output", solution)
            cells, agree = measure_memory(solve, options.time_limit)
            rows.append([name, *cells, "yes" if agree else "NO"])
            code |= not agree
    header = ["Model", "1 rank (MB)", f"Largest of {MEMORY_RANKS} (MB)", "Share", "Same result"]
    report.table(header, rows)
    return code


def main() -> int:
    """Run the benchmark, and return the exit code."""
    parser = report.new_parser(__doc__, "ranks", 600)
    parser.add_argument("folder", type=report.existing, help="holds the field suite's files")
    parser.add_argument("--runs", type=report.count, default=3, help="pairs to take the median of")
    parser.add_argument("--no-resume", action="store_true", help="time the ranks alone")
    parser.add_argument("--memory", action="store_true", help="measure peak memory instead")
    options = parser.parse_args()
    flags = ("--json", "--quiet", "--threads", "1", "--time-limit", str(options.time_limit))
    if options.memory:
        return compare_memory(options, flags)
    rows, code = [], 0
    with tempfile.TemporaryDirectory() as scratch:
        cover, saved = Path(scratch, "cover.json"), Path(scratch, "saved")
        models: dict[str, Command] = {
            "sslp_10_50_2000": (options.folder / "sslp_10_50_2000.cor.gz",),
            "20term, 10,000 samples": (options.folder / "20term.cor.gz", "--sample", "10000"),
            "cover 25.50.5": (cover,),
        }
        Scuts(options.scuts).call(*COVER, "--output", cover)
        for name, model in report.select(parser, models, options.only).items():
            solve = (options.scuts, "solve", *model, *flags)
            cells, agree = measure_time(solve, saved, options.runs, not options.no_resume)
            rows.append([name, *cells, "yes" if agree else "NO"])
            code |= not agree
    header = [
        "Model",
        "1 rank (s)",
        "2 ranks (s)",
        "Speed-up",
        "Range",
        "Saving each second",
        "Killed and resumed",
    ]
    report.table([*header, "Same result"], rows)
    return code


if __name__ == "__main__":
    sys.exit(main())
