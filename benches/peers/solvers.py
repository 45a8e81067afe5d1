"""Load a file into HiGHS or SCIP, silently."""

from collections.abc import Mapping
from pathlib import Path

import highspy
import pyscipopt

Options = Mapping[str, bool | int | float | str]


def load_highs(file: Path, options: Options, *, allow_warnings: bool = False) -> highspy.Highs:
    """Read a linear MPS or LP file."""
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, **options}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value}")
    status = solver.readModel(str(file))
    is_excused = allow_warnings and status == highspy.HighsStatus.kWarning
    if status != highspy.HighsStatus.kOk and not is_excused:
        raise OSError("HiGHS has a warning or an error about the file")
    return solver


def load_scip(file: Path, options: Options) -> pyscipopt.Model:
    """Read any MPS, LP or SMPS file."""
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.setParams(dict(options))
    solver.readProblem(str(file))
    return solver
