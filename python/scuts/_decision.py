"""A first stage, however it is given, as a value for each variable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Matrices, StageMatrices, Values, floats
from ._errors import ModelError, OptionError
from ._options import FilePath, Options
from ._results import Result

if TYPE_CHECKING:
    from ._model import Model

Decision: TypeAlias = Result | Mapping[Any, ArrayLike] | ArrayLike | FilePath
"""A result, values by name or by CVXPY variable, values in order, or a solution file."""


def values_of(model: Model, decision: Decision) -> list[float]:
    if isinstance(decision, str | PathLike):
        return model._native.read_decision(decision)
    if isinstance(decision, Result):
        decision._require_point()
        is_own = decision._model._source is model._source and model._first_stage is not None
        if is_own:
            return [float(value) for value in decision._decision]
        decision = decision.first_stage
    names = model.first_stage_names
    try:
        # A pandas series is no Mapping, but its labels must not be passed over.
        is_labelled = hasattr(decision, "items")
        values = _by_key(model, decision) if is_labelled else floats(decision, "the decision")
    except ModelError as error:
        raise OptionError(str(error)) from None
    if values.shape != (len(names),):
        raise OptionError(f"the decision has the shape {values.shape}, for {len(names)} variables")
    if not np.isfinite(values).all():
        raise OptionError("the decision has a value that is not finite")
    if model._first_stage is not None:
        values = _completed(model._first_stage, model.sense == "maximize", values)
    return [float(value) for value in values]


def _by_key(model: Model, decision: Any) -> Floats:
    names = model.first_stage_names
    place = {name: np.array(at) for at, name in enumerate(names)}
    values = np.full(len(names), np.nan)
    for key, given in decision.items():
        try:
            is_first, places = (
                (True, place[key]) if isinstance(key, str) else model._source.locate(key)
            )
        except KeyError:
            is_first = False
        if not is_first:
            raise OptionError(f"the decision names {str(key)!r}, which is no first-stage variable")
        value = floats(given, f"the value of {key}")
        if value.shape not in ((), places.shape):
            raise OptionError(f"the value of {key} has the shape {value.shape}, not {places.shape}")
        values[places] = value
    if np.isnan(values).any():
        raise OptionError(
            f"the decision has no value for {names[int(np.isnan(values).argmax())]!r}"
        )
    return values


def _completed(stage: StageMatrices, maximize: bool, values: Floats) -> Floats:
    """The decision with the best values of the variables that CVXPY added to the first stage."""
    lower, upper = (
        Values(np.concatenate([values, side.fixed[len(values) :]]))
        for side in (stage.lower, stage.upper)
    )
    fixed = _native.Model.build(Matrices(maximize, replace(stage, lower=lower, upper=upper)))
    added: Floats = fixed.solve(Options(gap=1e-9, absolute_gap=1e-9)).summary()["decision"]
    # If there are none the decision is infeasible, and the solver says where.
    return np.concatenate([values, added[len(values) :] if added.size else _rest(stage, values)])


def _rest(stage: StageMatrices, values: Floats) -> Floats:
    return np.maximum(stage.lower.fixed, np.minimum(stage.upper.fixed, 0.0))[len(values) :]
