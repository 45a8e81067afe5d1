"""A solver for two-stage stochastic and distributionally robust conic mixed-integer programs.

Get a `Model` from `read`, `from_pyomo`, `from_cvxpy` or `from_matrices`, and `solve` it:

    result = scuts.read("depot.json").solve(time_limit=60)
    print(result.status, result.objective, result.first_stage)

The log goes to the logger `scuts`, whose level INFO shows the search.
"""

from . import _native
from ._ambiguity import CVaR, Finite, TotalVariation, Wasserstein
from ._analysis import Check, Direction, Evaluation, Explanation, Requirement, Value
from ._errors import Error, FileError, ModelError, OptionError
from ._languages import from_cvxpy, from_pyomo
from ._matrices import Norm, from_matrices
from ._model import Model, read
from ._options import Progress
from ._report import Report, report
from ._results import Result, Status

__version__: str = _native.version

__all__ = [
    "CVaR",
    "Check",
    "Direction",
    "Error",
    "Evaluation",
    "Explanation",
    "FileError",
    "Finite",
    "Model",
    "ModelError",
    "Norm",
    "OptionError",
    "Progress",
    "Report",
    "Requirement",
    "Result",
    "Status",
    "TotalVariation",
    "Value",
    "Wasserstein",
    "from_cvxpy",
    "from_matrices",
    "from_pyomo",
    "read",
    "report",
]
