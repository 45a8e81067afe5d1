"""Choose the peers, prepare their files and run them, each in a process of its own."""

import argparse
import gzip
import json
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from runs import GAP, Run, measure, without_result

WORKER = Path(__file__).parent / "peers" / "timed.py"
# The peers that solve an exported extensive form, and the one that decomposes an SMPS model.
EXTENSIVE = ("HiGHS", "SCIP")
BENDERS = "SCIP-Benders"
PACKAGES = {"HiGHS": "highspy", "SCIP": "PySCIPOpt", BENDERS: "PySCIPOpt"}


def add_option(parser: argparse.ArgumentParser, known: Sequence[str]) -> None:
    """Add `--peers`, whose value becomes a list of names in the order of `known`."""

    def parse(text: str) -> list[str]:
        asked = set() if text == "none" else set(text.lower().split(","))
        if unknown := asked - {peer.lower() for peer in known}:
            raise argparse.ArgumentTypeError(
                f"unknown peer {min(unknown)!r}; choose among {','.join(known)}, or none"
            )
        return [peer for peer in known if peer.lower() in asked]

    meaning = "those to run, or none (default: %(default)s)"
    parser.add_argument(
        "--peers", type=parse, default=",".join(known), metavar="LIST", help=meaning
    )


def packages(peers: Sequence[str]) -> list[str]:
    """Name the Python packages that hold these peers."""
    return list(dict.fromkeys(PACKAGES[peer] for peer in peers))


def able(peers: Sequence[str], export_log: str) -> list[str]:
    """Keep the peers that can solve the file of a `scuts export`. HiGHS takes no cones."""
    solvers = EXTENSIVE if ", 0 cones" in export_log else ("SCIP",)
    return [peer for peer in peers if peer in solvers]


def write_smps(core: Path, folder: Path) -> Path | None:
    """Unpack an SMPS model into a folder, and give the `.smps` file that lists its parts.

    Give nothing for another format, or for a model with a `.dro` file, which SCIP would ignore.
    """
    packing = ".gz" if core.suffix == ".gz" else ""
    stem = core.name.removesuffix(packing).removesuffix(".cor")
    parts = {kind: core.with_name(f"{stem}.{kind}{packing}") for kind in ("cor", "tim", "sto")}
    is_robust = any(core.with_name(stem + ending).exists() for ending in (".dro", ".dro.gz"))
    if is_robust or parts["cor"] != core or not all(part.exists() for part in parts.values()):
        return None
    for kind, part in parts.items():
        with (
            gzip.open(part) if packing else part.open("rb") as source,
            (folder / f"model.{kind}").open("wb") as copy,
        ):
            shutil.copyfileobj(source, copy)
    listing = folder / "model.smps"
    listing.write_text("".join(f"model.{kind}\n" for kind in parts), encoding="utf-8")
    return listing


def run_peer(peer: str, file: Path, limit: float, threads: int) -> Run:
    """Solve a file in a fresh process, which times itself."""
    answer = file.with_name(f"{file.stem}-{peer}.json")
    numbers = [str(number) for number in (GAP, limit, threads)]
    process = measure([sys.executable, WORKER, peer, file, answer, *numbers], limit)
    if not answer.exists():
        return without_result(process)
    return Run(megabytes=process.megabytes, **json.loads(answer.read_bytes()))
