"""A nonlinear Pyomo constraint as a norm with a limit."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from .expressions import Function, Linear, Unsupported, square_rows


class Cone(NamedTuple):
    """The norm of the rows is at most the limit; their squares, at most the limits' product."""

    p: float
    squared: bool
    rows: tuple[Linear, ...]
    limits: tuple[Linear, ...]


def as_cone(excess: Function, is_nonnegative: Callable[[Linear], bool]) -> Cone:
    """The constraint `excess <= 0`."""
    convex = excess.convex()
    if convex is None:
        cone = _second_order(excess, is_nonnegative)
        if cone is None:
            raise Unsupported("is not convex, nor a second-order cone with nonnegative factors")
        return cone
    terms, limit = convex.terms, (convex.linear.times(-1.0),)
    if all(term.squared for term in terms):
        return Cone(2.0, True, square_rows(terms) or (Linear(),), limit)
    if len(terms) == 1 or all(term.p == 1 for term in terms):
        rows = tuple(row.times(term.weight) for term in terms for row in term.rows)
        return Cone(terms[0].p, False, rows, limit)
    raise Unsupported("adds norms of different kinds; bound each by a variable of its own")


def _second_order(excess: Function, is_nonnegative: Callable[[Linear], bool]) -> Cone | None:
    """`squares + constant <= t**2` or `squares + constant <= s * t`, where s and t are >= 0."""
    if any(excess.linear.coefficients) or not all(term.squared for term in excess.terms):
        return None
    squared = {i for (i, j), weight in excess.products.items() if i == j and weight > 0}
    heads = [
        (i, j) for (i, j), weight in excess.products.items() if weight < 0 and not {i, j} <= squared
    ]
    negative = [term for term in excess.terms if term.weight < 0]
    if len(heads) + len(negative) != 1:
        return None
    if negative:
        weight, factors = -negative[0].weight, negative[0].rows * 2
    else:
        weight, factors = -excess.products[heads[0]], tuple(Linear((i,), (1.0,)) for i in heads[0])
    rest = Function(
        excess.linear,
        [term for term in excess.terms if term.weight > 0],
        {pair: weight for pair, weight in excess.products.items() if pair not in heads},
    ).convex()
    if rest is None or rest.linear.constant < 0 or not all(map(is_nonnegative, factors)):
        return None
    rows = square_rows(rest.terms, rest.linear.constant) or (Linear(),)
    if factors[0] == factors[1]:
        return Cone(2.0, False, rows, (factors[0].times(math.sqrt(weight)),))
    return Cone(2.0, True, rows, (factors[0].times(weight), factors[1]))
