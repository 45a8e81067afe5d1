"""What the scenarios have in common, and the numbers in which they differ.

The template is the union of the scenarios. Where a scenario lacks a part of it, a coefficient or a
weight is zero, a row has no sides, and a variable is fixed at zero.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._arrays import Floats
from .._draft import Affine, Draft, Norm, Number, Row, Variable, settled
from .._errors import ModelError
from .expressions import Linear

T = TypeVar("T", bound=Hashable)


class Variants(defaultdict[T, list[int]], Generic[T]):
    """Each distinct value of something, with the scenarios in which it has that value."""

    def __init__(self, factory: Callable[[], list[int]] = list) -> None:
        super().__init__(factory)  # Unpickling passes the factory.

    def extend(self, later: Variants[T]) -> None:
        for value, scenarios in later.items():
            self[value] += scenarios


class Domain(NamedTuple):
    lower: float
    upper: float
    is_integer: bool
    is_fixed: bool


@dataclass
class RowVariants:
    name: str
    terms: Variants[Linear] = field(default_factory=Variants)
    sides: Variants[tuple[float, float]] = field(default_factory=Variants)


@dataclass
class NormVariants:
    name: str
    p: float
    squared: bool
    rows: dict[int, Variants[Linear]] = field(default_factory=lambda: defaultdict(Variants))
    limits: dict[int, Variants[Linear]] = field(default_factory=lambda: defaultdict(Variants))
    weight: Variants[float] = field(default_factory=Variants)


@dataclass
class Template:
    """It holds the scenarios from number `start` on, as many as it has `probabilities`."""

    scenarios: list[str]
    start: int
    probabilities: list[Any] = field(default_factory=list)
    largest: int = 0
    maximize: bool = False
    names: list[str] = field(default_factory=list)
    domains: list[Variants[Domain]] = field(default_factory=list)
    first_stage: list[int] = field(default_factory=list)
    objective: Variants[Linear] = field(default_factory=Variants)
    rows: dict[Hashable, RowVariants] = field(default_factory=dict)
    norms: dict[Hashable, NormVariants] = field(default_factory=dict)

    @classmethod
    def of(cls, scenarios: list[str], start: int, names: list[str]) -> Template:
        """One that holds no scenario yet, and knows variables of these names."""
        return cls(scenarios, start, names=names, domains=[Variants() for _ in names])

    def match_first_stage(self, number: int, indices: list[int]) -> None:
        if number == self.start:
            self.first_stage = indices
        elif odd := set(indices).symmetric_difference(self.first_stage):
            raise ModelError(
                f"variable {self.names[min(odd)]!r} is in the first stage of only one of the "
                f"scenarios {self.scenarios[self.start]!r} and {self.scenarios[number]!r}"
            )

    def extend(self, later: Template) -> None:
        """Takes in the scenarios that follow its own, from a template over the same variables."""
        self.match_first_stage(later.start, later.first_stage)
        if later.start != self.start and later.maximize != self.maximize:
            raise ModelError(
                f"the objective of scenario {self.scenarios[later.start]!r} has another sense "
                f"than in scenario {self.scenarios[self.start]!r}"
            )
        self.maximize, self.largest = later.maximize, max(self.largest, later.largest)
        self.probabilities += later.probabilities
        self.objective.extend(later.objective)
        for domains, more in zip(self.domains, later.domains, strict=True):
            domains.extend(more)
        for key, row in later.rows.items():
            own_row = self.rows.setdefault(key, RowVariants(row.name))
            own_row.terms.extend(row.terms)
            own_row.sides.extend(row.sides)
        for key, norm in later.norms.items():
            # A term of the objective is named by its place among the norms.
            numbered = f"{norm.name.rpartition('[')[0]}[{len(self.norms)}]"
            new = NormVariants(numbered if norm.weight else norm.name, norm.p, norm.squared)
            own = self.norms.setdefault(key, new)
            own.weight.extend(norm.weight)
            for parts, added in (own.rows, norm.rows), (own.limits, norm.limits):
                for at, variants in added.items():
                    parts[at].extend(variants)

    def draft(self) -> Draft:
        """The model, without the second-stage variables that nothing uses."""
        objective = self._affine(self.objective)
        rows = [self._row(row) for row in self.rows.values()]
        norms = [self._norm(norm) for norm in self.norms.values()]
        used = set(objective.terms).union(
            *(row.variables() for row in rows), *(norm.variables() for norm in norms)
        )
        variables = {index: self._variable(index, True) for index in self.first_stage}
        variables |= {at: self._variable(at, False) for at in sorted(used.difference(variables))}
        return Draft(self.maximize, variables, objective, rows, norms)

    def _number(self, variants: list[tuple[float, list[int]]], absent: float) -> Number:
        if len(variants) == 1 and len(variants[0][1]) == len(self.scenarios):
            return float(variants[0][0])
        values = np.full(len(self.scenarios), absent)
        for value, scenarios in variants:
            values[scenarios] = value
        return settled(values)

    def _affine(self, variants: Variants[Linear]) -> Affine:
        constant = self._number([(row.constant, own) for row, own in variants.items()], 0.0)
        place: dict[int, int] = {}
        for row in variants:
            for variable in row.variables:
                place.setdefault(variable, len(place))
        count = len(self.scenarios)
        if len(variants) == 1 and len(variants[row]) == count:
            return Affine(dict(zip(place, map(float, row.coefficients), strict=True)), constant)
        values: Floats = np.zeros((len(place), count))
        for row, scenarios in variants.items():
            entries = np.array([place[variable] for variable in row.variables], np.intp)
            values[entries[:, None], scenarios] = np.array(row.coefficients)[:, None]
        return Affine(dict(zip(place, map(settled, values), strict=True)), constant)

    def _row(self, row: RowVariants) -> Row:
        lower = self._number([(sides[0], own) for sides, own in row.sides.items()], -np.inf)
        upper = self._number([(sides[1], own) for sides, own in row.sides.items()], np.inf)
        return Row(row.name, self._affine(row.terms).terms, lower, upper)

    def _norm(self, norm: NormVariants) -> Norm:
        rows = [self._affine(row) for row in norm.rows.values()]
        limits = [self._affine(limit) for limit in norm.limits.values()]
        weight = self._number(list(norm.weight.items()), 0.0)
        return Norm(norm.name, norm.p, norm.squared, rows, limits, weight)

    def _variable(self, index: int, is_first: bool) -> Variable:
        name, domains = self.names[index], self.domains[index]
        whole = [
            own for domain, own in domains.items() if domain.is_integer and not domain.is_fixed
        ]
        for domain, own in domains.items() if whole else ():
            if domain.lower % 1 if domain.is_fixed else not domain.is_integer:
                one, other = self.scenarios[whole[0][0]], self.scenarios[own[0]]
                raise ModelError(
                    f"variable {name!r} is an integer in scenario {one!r} but not in {other!r}"
                )
        if is_first:
            lower = max(domain.lower for domain in domains)
            return Variable(name, True, bool(whole), lower, min(domain.upper for domain in domains))
        return Variable(
            name,
            False,
            bool(whole),
            self._number([(domain.lower, own) for domain, own in domains.items()], 0.0),
            self._number([(domain.upper, own) for domain, own in domains.items()], 0.0),
        )
