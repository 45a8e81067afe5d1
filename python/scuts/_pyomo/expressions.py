"""A Pyomo expression as a linear part plus weighted norms and squares."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_fixed, value
from pyomo.repn import generate_standard_repn

from .._quadratic import as_squares


class Unsupported(Exception):
    """Why an expression is refused. The message follows the name of its component."""


class Linear(NamedTuple):
    """Variables by their index in the template, their coefficients, and a constant."""

    variables: tuple[int, ...] = ()
    coefficients: tuple[float, ...] = ()
    constant: float = 0.0

    def times(self, factor: float, plus: float = 0.0) -> Linear:
        coefficients = tuple(factor * coefficient for coefficient in self.coefficients)
        return Linear(self.variables, coefficients, factor * self.constant + plus)


@dataclass(frozen=True)
class Term:
    """`weight` times the p-norm of the rows, or times the sum of their squares.

    `key` tells which terms of different scenarios are one term of the template.
    """

    weight: float
    p: float
    squared: bool
    rows: tuple[Linear, ...]
    key: Hashable


def square(weight: float, row: Linear, key: Hashable = None) -> Term:
    return Term(weight, 2.0, True, (row,), key or row.variables)


@dataclass
class Function:
    """The sum of a linear part, of terms, and of products of two variables."""

    linear: Linear
    terms: list[Term] = field(default_factory=list)
    products: dict[tuple[int, int], float] = field(default_factory=dict)

    def is_linear(self) -> bool:
        return not self.terms and not self.products

    def times(self, factor: float, plus: float = 0.0) -> Function:
        terms = [replace(term, weight=factor * term.weight) for term in self.terms]
        products = {pair: factor * weight for pair, weight in self.products.items()}
        return Function(self.linear.times(factor, plus), terms, products)

    def convex(self) -> Function | None:
        """The same function without products or negative weights, if it is convex."""
        squares = _factorised(self.products)
        if squares is not None and all(term.weight > 0 for term in self.terms):
            return Function(self.linear, self.terms + squares)
        if any(term.squared for term in self.terms):
            return self._expanded().convex()
        return None

    def _expanded(self) -> Function:
        """The same function with its squares multiplied out."""
        linear = defaultdict(float, zip(*self.linear[:2], strict=True))
        constant, products = self.linear.constant, defaultdict(float, self.products)
        for term in self.terms:
            for row in term.rows if term.squared else ():
                constant += term.weight * row.constant**2
                entries = list(zip(row.variables, row.coefficients, strict=True))
                for i, a in entries:
                    linear[i] += 2 * term.weight * a * row.constant
                    for j, b in entries:
                        products[min(i, j), max(i, j)] += term.weight * a * b
        norms = [term for term in self.terms if not term.squared]
        return Function(Linear(tuple(linear), tuple(linear.values()), constant), norms, products)


def _factorised(products: dict[tuple[int, int], float]) -> list[Term] | None:
    """A quadratic form as squares, block by block, if it is convex."""
    if not products:
        return []
    # Its import takes longer than most conversions.
    from scipy.cluster.hierarchy import DisjointSet

    blocks = DisjointSet(sorted({variable for pair in products for variable in pair}))
    for pair in products:
        blocks.merge(*pair)
    entries = defaultdict(list)
    for (i, j), weight in products.items():
        entries[blocks[i]].append((i, j, weight))
    terms = []
    for root, own in entries.items():
        variables = tuple(sorted(blocks.subset(root)))
        place = {variable: at for at, variable in enumerate(variables)}
        matrix = np.zeros((len(variables), len(variables)))
        for i, j, weight in own:
            matrix[place[i], place[j]] = weight
        squares = as_squares(matrix)
        if squares is None:
            return None
        for at, (weight, row) in enumerate(squares):
            terms.append(square(weight, Linear(variables, tuple(row.tolist())), (variables, at)))
    return terms


class Reader:
    """Reads expressions. `indices` gives the template's index of each Pyomo variable."""

    def __init__(self, indices: Callable[[Sequence[Any]], tuple[int, ...]]) -> None:
        self.indices = indices

    def linear(self, expression: Any) -> Linear | None:
        form = generate_standard_repn(expression, quadratic=False)
        return self._linear_part(form) if form.is_linear() else None

    def _linear_part(self, form: Any) -> Linear:
        return Linear(self.indices(form.linear_vars), tuple(form.linear_coefs), form.constant)

    def function(self, expression: Any) -> Function:
        """Squares such as `(y - d)**2` stay as written: multiplied out, they would lose digits."""
        if (linear := self.linear(expression)) is not None:
            return Function(linear)
        terms, rest, pending = [], [], [(1.0, expression)]
        while pending:
            weight, node = pending.pop()
            if weight == 0:
                continue
            if (parts := _summands(node)) is not None:
                pending += [(weight * factor, part) for factor, part in reversed(parts)]
            elif (term := self._term(weight, node)) is not None:
                terms.append(term)
            else:
                rest.append(weight * node)
        form = generate_standard_repn(sum(rest), quadratic=True)
        if form.nonlinear_expr is not None:
            shown = str(form.nonlinear_expr)[:80]
            raise Unsupported(f"holds {shown}, which is not linear, quadratic or a norm")
        products: dict[tuple[int, int], float] = defaultdict(float)
        for pair, weight in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            i, j = sorted(self.indices(pair))
            if weight != 0:
                products[i, j] += weight
        return Function(self._linear_part(form), terms, dict(products))

    def _term(self, weight: float, node: Any) -> Term | None:
        """The node as a square, an absolute value or the root of a sum of squares."""
        if isinstance(node, nodes.PowExpression) and is_fixed(node.arg(1)):
            power = value(node.arg(1))
        elif isinstance(node, nodes.UnaryFunctionExpression):
            power = {"sqrt": 0.5, "abs": "abs"}.get(node.getname())
        else:
            return None
        if is_fixed(node):
            return None
        if power == 0.5:
            inside = self.function(node.arg(0)).convex()
            if inside is None or any(inside.linear.coefficients) or inside.linear.constant < 0:
                return None
            if not all(term.squared for term in inside.terms):
                return None
            rows = square_rows(inside.terms, inside.linear.constant)
            return Term(weight, 2.0, False, rows, tuple(row.variables for row in rows))
        row = self.linear(node.arg(0)) if power in (2, "abs") else None
        if row is None:
            return None
        return (
            square(weight, row) if power == 2 else Term(weight, 1.0, False, (row,), row.variables)
        )


def square_rows(squares: Sequence[Term], constant: float = 0.0) -> tuple[Linear, ...]:
    """The rows whose squares sum to these terms and the constant."""
    rows = [row.times(math.sqrt(term.weight)) for term in squares for row in term.rows]
    return (*rows, Linear(constant=math.sqrt(constant))) if constant else tuple(rows)


def _summands(node: Any) -> list[tuple[float, Any]] | None:
    """The node as a sum of multiples of smaller ones, if it is one."""
    if getattr(node, "is_named_expression_type", bool)():
        return [(1.0, node.expr)]
    if isinstance(node, nodes.SumExpression) and not isinstance(node, nodes.LinearExpression):
        return [(1.0, part) for part in node.args]
    if isinstance(node, nodes.NegationExpression):
        return [(-1.0, node.arg(0))]
    if isinstance(node, nodes.DivisionExpression) and is_fixed(node.arg(1)):
        return [(1 / value(node.arg(1)), node.arg(0))]
    if isinstance(node, nodes.ProductExpression):
        for factor, part in (node.args, reversed(node.args)):
            if is_fixed(factor):
                return [(value(factor), part)]
    return None
