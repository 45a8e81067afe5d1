"""Plain stand-ins for a problem's variables and parameters, so that the problem stays untouched."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.elementwise.elementwise import Elementwise
from scipy import sparse

from .._arrays import Floats, floats
from .._errors import ModelError

ENTRYWISE = (Elementwise, AddExpression, NegExpression, DivExpression, cp.multiply)
"""The atoms whose value can be found for all scenarios at once."""


class Plain(cp.Variable):  # type: ignore[misc]
    """A variable whose sign CVXPY's rules know, but for which CVXPY writes no constraint."""

    def __init__(self, like: Any) -> None:
        self._signs = like.is_nonneg(), like.is_nonpos()
        super().__init__(like.shape)

    def is_nonneg(self) -> bool:
        return bool(self._signs[0])

    def is_nonpos(self) -> bool:
        return bool(self._signs[1])


class RandomData:
    """The value of each random parameter in every scenario, by its id."""

    def __init__(self, problem: Any, scenarios: Mapping[Any, Any]) -> None:
        self.values: dict[int, Floats] = {}
        self.count = 0
        known = {parameter.id for parameter in problem.parameters()}
        for parameter, given in scenarios.items():
            if not isinstance(parameter, cp.Parameter):
                raise ModelError(f"the keys of scenarios must be cp.Parameters, not {parameter!r}")
            what = f"parameter {parameter.name()!r}"
            if parameter.id not in known:
                raise ModelError(f"{what} does not occur in the problem")
            values = self.values[parameter.id] = _checked(parameter, given, what)
            if self.count not in (0, len(values)):
                raise ModelError(f"{what} has {len(values)} scenarios, and another {self.count}")
            self.count = len(values)

    def parameter(self, values: Floats) -> Any:
        """A new parameter with these values, and with their sign."""
        nonneg = bool(values.min() >= 0)
        nonpos = not nonneg and bool(values.max() <= 0)
        parameter = cp.Parameter(values.shape[1:], nonneg=nonneg, nonpos=nonpos)
        self.values[parameter.id] = values
        return parameter

    def evaluate(self, expression: Any) -> Floats:
        """An expression without variables in every scenario, or in one if it does not vary."""
        if not expression.parameters():
            return dense(expression.value).reshape(1, *expression.shape)
        if isinstance(expression, cp.Parameter):
            return self.values[expression.id]
        arguments = [self.evaluate(argument) for argument in expression.args]
        shape = (self.count, *expression.shape)
        if isinstance(expression, (*ENTRYWISE, Promote)):
            aligned = [
                a.reshape(len(a), *[1] * (len(shape) - a.ndim), *a.shape[1:]) for a in arguments
            ]
            value = aligned[0] if isinstance(expression, Promote) else expression.numeric(aligned)
            return np.broadcast_to(dense(value), shape)
        rows = zip(
            *(np.broadcast_to(a, (self.count, *a.shape[1:])) for a in arguments), strict=True
        )
        return np.array([dense(expression.numeric(list(row))) for row in rows]).reshape(shape)


def dense(value: Any) -> Floats:
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value, np.float64)


def _checked(parameter: Any, given: Any, what: str) -> Floats:
    if isinstance(given, list | tuple) and given and sparse.issparse(given[0]):
        given = [dense(one) for one in given]
    values = floats(given, what)
    if values.ndim == 0 or len(values) == 0 or values.shape[1:] != parameter.shape:
        expected = ", ".join(map(str, ("scenarios", *parameter.shape)))
        raise ModelError(f"the values of {what} have the shape {values.shape}, not ({expected})")
    least, most = values.min(), values.max()
    if not np.isfinite([least, most]).all():
        raise ModelError(f"{what} has a value that is not finite")
    if (parameter.is_nonneg() and least < 0) or (parameter.is_nonpos() and most > 0):
        raise ModelError(f"{what} has a value of the sign that its declaration rules out")
    return values
