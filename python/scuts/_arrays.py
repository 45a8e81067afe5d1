"""A model as the extension takes it. The classes mirror `scuts::Matrices` and its parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import ModelError

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]


def floats(value: Any, what: str) -> Floats:
    """The value as an array of real numbers, none of which is NaN."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{what} is not an array of real numbers: {error}") from None
    if array.size and np.isnan(array.min()):
        raise ModelError(f"{what} holds NaN or None")
    return array


def probability_list(probabilities: ArrayLike | None, count: int) -> Floats:
    """The probabilities of `count` scenarios, which are equal unless they are given."""
    if probabilities is None:
        return np.full(count, 1.0 / count)
    array = floats(probabilities, "probabilities")
    if array.shape != (count,):
        raise ModelError(f"probabilities has the shape {array.shape}, for {count} scenarios")
    return array


@dataclass
class Values:
    """A vector. Each entry in `varying` has a position, and a value in every scenario."""

    fixed: Floats = field(default_factory=lambda: np.empty(0))
    varying: list[tuple[int, Floats]] = field(default_factory=list)


@dataclass
class Matrix:
    """Compressed sparse rows, over the variables of both stages."""

    starts: Indices = field(default_factory=lambda: np.zeros(1, np.intp))
    columns: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    values: Values = field(default_factory=Values)


@dataclass
class NormMatrices:
    name: str | None
    p: float
    squared: bool
    matrix: Matrix
    target: Values
    weight: Values
    limits: Matrix
    limit_constants: Values


@dataclass
class StageMatrices:
    integer: Sequence[bool] = ()
    names: Sequence[str] = ()
    lower: Values = field(default_factory=Values)
    upper: Values = field(default_factory=Values)
    cost: Values = field(default_factory=Values)
    first_stage_cost: Values = field(default_factory=Values)
    constant: Values = field(default_factory=Values)
    matrix: Matrix = field(default_factory=Matrix)
    row_lower: Values = field(default_factory=Values)
    row_upper: Values = field(default_factory=Values)
    row_names: Sequence[str] = ()
    norms: Sequence[NormMatrices] = ()


@dataclass
class Matrices:
    maximize: bool
    first: StageMatrices
    second: StageMatrices = field(default_factory=StageMatrices)
    probabilities: Floats = field(default_factory=lambda: np.empty(0))
    scenario_names: Sequence[str] | None = None
    name: str | None = None
