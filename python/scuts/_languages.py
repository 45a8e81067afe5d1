"""The ways in from Pyomo and CVXPY, neither of which is imported before it is used."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ._model import Model


def from_pyomo(scenario_creator: Callable[..., Any], names: Iterable[Any], **kwargs: Any) -> Model:
    """Builds a model from `scenario_creator(name, **kwargs)` for each name, as mpi-sppy does.

    Each call returns one scenario's whole Pyomo model. Its `_mpisppy_node_list` names the first
    stage, and its `_mpisppy_probability` is a number, `"uniform"` or absent. Expressions may be
    linear or convex quadratic, and may hold `abs` and the `sqrt` of a sum of squares.

    `Model.instances` keeps the Pyomo models, and a solve writes its values into their variables.

    The keyword `comm` takes an mpi4py communicator. Every rank then makes this call, builds and
    keeps the Pyomo models of only its own run of the names, and gets the numbers of the others.
    A creator with `**kwargs` gets it too. If the creator has a parameter called `comm`, or the
    value is no communicator, the keyword is only the creator's, like any other.

    Raises:
        ModelError: A component cannot be held, or the model has more than two stages.
    """
    from ._pyomo import convert

    comm = kwargs.get("comm")
    if "comm" in kwargs:
        parameters = inspect.signature(scenario_creator).parameters
        takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
        if "comm" in parameters or (takes_any and not hasattr(comm, "Get_rank")):
            comm = None
        elif not takes_any:
            del kwargs["comm"]
    return convert(lambda name: scenario_creator(name, **kwargs), names, comm)


def from_cvxpy(
    problem: Any,
    first_stage: Iterable[Any],
    scenarios: Mapping[Any, ArrayLike],
    probabilities: ArrayLike | None = None,
) -> Model:
    """Builds a model from the CVXPY problem of one scenario, with the costs of both stages.

    A solve writes the first stage, and the recourse of the first scenario, into the variables.
    `result[y]` has every scenario's recourse, and `Result.load` writes that of another.

    Args:
        problem: It follows the DCP rules, and needs no exponential or semidefinite cone.
        first_stage: The variables that are decided before the scenario is known.
        scenarios: The values of each random `cp.Parameter`; the first axis is the scenario.
            Any other parameter keeps its present value.
        probabilities: Equal by default.

    Raises:
        ModelError: A shape is wrong, or a constraint cannot be held.
    """
    from ._cvxpy import convert

    return convert(problem, first_stage, scenarios, probabilities)
