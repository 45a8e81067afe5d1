"""A model row by row, as the Pyomo and CVXPY readers write it, and its split into stages."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ._arrays import Floats, Matrices, Matrix, NormMatrices, StageMatrices, Values

Number: TypeAlias = float | Floats
"""The same in every scenario, or an array with a value for each."""


def settled(values: Number) -> Number:
    """The number as a float, if it is the same in every scenario."""
    if not isinstance(values, np.ndarray):
        return float(values)
    return float(values[0]) if values[-1] == values[0] and (values == values[0]).all() else values


def varies(*numbers: Number) -> bool:
    return any(isinstance(number, np.ndarray) for number in numbers)


@dataclass
class Affine:
    """The coefficients by the index of their variable in the draft, and a constant."""

    terms: dict[int, Number] = field(default_factory=dict)
    constant: Number = 0.0

    def times(self, factor: Number) -> Affine:
        terms = {variable: factor * value for variable, value in self.terms.items()}
        return Affine(terms, factor * self.constant)


@dataclass
class Variable:
    name: str
    is_first: bool
    is_integer: bool = False
    lower: Number = -np.inf
    upper: Number = np.inf


@dataclass
class Row:
    """`lower <= terms <= upper`."""

    name: str
    terms: dict[int, Number]
    lower: Number
    upper: Number

    def variables(self) -> Iterable[int]:
        return self.terms

    def varies(self) -> bool:
        return varies(self.lower, self.upper, *self.terms.values())


@dataclass
class Norm:
    """A cost with this weight, or else at most its limit; a square, at most the product of two."""

    name: str
    p: float
    squared: bool
    rows: list[Affine]
    limits: list[Affine] = field(default_factory=list)
    weight: Number = 0.0

    def variables(self) -> Iterator[int]:
        return (variable for row in self.rows + self.limits for variable in row.terms)

    def varies(self) -> bool:
        rows = self.rows + self.limits
        return varies(self.weight) or any(varies(row.constant, *row.terms.values()) for row in rows)


@dataclass
class Draft:
    """Whatever does not vary and holds only first-stage variables belongs to the first stage."""

    maximize: bool
    variables: dict[int, Variable]
    objective: Affine
    rows: list[Row]
    norms: list[Norm]

    def matrices(self, probabilities: Floats, names: Sequence[str] | None = None) -> Matrices:
        """The two stages. Each keeps its variables in the order of `variables`."""
        first = [index for index, variable in self.variables.items() if variable.is_first]
        second = [index for index, variable in self.variables.items() if not variable.is_first]
        place = {index: at for at, index in enumerate(first + second)}
        rows: tuple[list[Row], list[Row]] = [], []
        norms: tuple[list[Norm], list[Norm]] = [], []
        for row in self.rows:
            rows[self._is_recourse(row)].append(row)
        for norm in self.norms:
            norms[self._is_recourse(norm)].append(norm)
        stages = [
            _stage([self.variables[index] for index in own], rows[at], norms[at], place)
            for at, own in enumerate((first, second))
        ]

        costs = [self.objective.terms.get(index, 0.0) for index in first]
        stages[0].cost = _values([0.0 if varies(cost) else cost for cost in costs])
        stages[1].first_stage_cost = _values([cost if varies(cost) else 0.0 for cost in costs])
        stages[1].cost = _values([self.objective.terms.get(index, 0.0) for index in second])
        stages[varies(self.objective.constant)].constant = _values([self.objective.constant])
        return Matrices(self.maximize, stages[0], stages[1], probabilities, names)

    def _is_recourse(self, part: Row | Norm) -> bool:
        return any(not self.variables[at].is_first for at in part.variables()) or part.varies()


def _values(numbers: Sequence[Number]) -> Values:
    fixed = [0.0 if isinstance(number, np.ndarray) else number for number in numbers]
    varying = [(at, number) for at, number in enumerate(numbers) if isinstance(number, np.ndarray)]
    return Values(np.array(fixed, np.float64), varying)


def _matrix(rows: Sequence[Row | Affine], place: dict[int, int]) -> Matrix:
    starts = np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.intp)
    columns = np.array([place[variable] for row in rows for variable in row.terms], np.intp)
    return Matrix(starts, columns, _values([value for row in rows for value in row.terms.values()]))


def _stage(
    variables: list[Variable], rows: list[Row], norms: list[Norm], place: dict[int, int]
) -> StageMatrices:
    return StageMatrices(
        integer=[variable.is_integer for variable in variables],
        names=[variable.name for variable in variables],
        lower=_values([variable.lower for variable in variables]),
        upper=_values([variable.upper for variable in variables]),
        matrix=_matrix(rows, place),
        row_lower=_values([row.lower for row in rows]),
        row_upper=_values([row.upper for row in rows]),
        row_names=[row.name for row in rows],
        norms=[
            NormMatrices(
                name=norm.name,
                p=norm.p,
                squared=norm.squared,
                matrix=_matrix(norm.rows, place),
                target=_values([0.0 - row.constant for row in norm.rows]),
                weight=_values([] if norm.limits else [norm.weight]),
                limits=_matrix(norm.limits, place),
                limit_constants=_values([limit.constant for limit in norm.limits]),
            )
            for norm in norms
        ],
    )
