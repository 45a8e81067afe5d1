"""Restates a problem so that CVXPY compiles it once for all scenarios, and leaves its norms whole.

The first pass puts in the stand-ins, after which convexity is checked. The second takes each norm
out, leaving a variable in its place, and makes every coefficient affine in the parameters.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import atoms
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise import power as powers
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.constraints import SOC, Equality, Inequality, NonNeg, NonPos, Zero
from cvxpy.utilities.scopes import dpp_scope

from .._quadratic import as_squares
from .leaves import Plain, RandomData

Power: Any = getattr(powers, "Power", powers.power)
OTHER_CONES = (*atoms.EXP_ATOMS, *atoms.PSD_ATOMS)


class Unsupported(Exception):
    """Why an expression is refused. The message follows the name of its constraint."""


@dataclass
class Lifted:
    """Each entry of `bound` is at least the norm of one group of `rows`, or its square.

    `rows` and `times` are constraints only so that CVXPY compiles their expressions.
    """

    name: str
    p: float
    squared: bool
    bound: Any
    rows: Any
    groups: list[list[int]]
    times: Any = None


class Rewriter:
    def __init__(self, data: RandomData, variables: list[Any]) -> None:
        self.data = data
        self.stand_ins = {variable.id: Plain(variable) for variable in variables}
        self.norms: list[Lifted] = []
        self.constraints: list[tuple[str, Any]] = []
        self._name = ""
        self._in_objective = False
        # Each result is kept with its argument, so that no id is used twice.
        self._substituted: dict[int, tuple[Any, Any]] = {}
        self._lifted: dict[int, tuple[Any, Any]] = {}

    def objective(self, expression: Any, is_maximum: bool) -> Any:
        """The expression to minimise."""
        cost = self._substitute(-expression if is_maximum else expression)
        if not cost.is_convex():
            raise Unsupported(f"is not {'concave' if is_maximum else 'convex'} by the DCP rules")
        self._name, self._in_objective = "objective", True
        cost = self._lift(cost)
        self._in_objective = False
        return cost

    def constraint(self, constraint: Any, name: str) -> None:
        if not isinstance(constraint, Equality | Inequality | Zero | NonNeg | NonPos | SOC):
            raise Unsupported(f"is a {type(constraint).__name__}, which scuts does not take")
        arguments = [self._substitute(argument) for argument in constraint.args]
        if not constraint.copy(arguments).is_dcp():
            raise Unsupported("is not convex by the DCP rules")
        self._name = name
        arguments = [self._lift(argument) for argument in arguments]
        if isinstance(constraint, SOC):
            lowered = SOC(*arguments, axis=constraint.axis)
        elif isinstance(constraint, Equality | Zero):
            lowered = Zero(arguments[0] - arguments[1] if arguments[1:] else arguments[0])
        elif isinstance(constraint, Inequality):
            lowered = NonNeg(arguments[1] - arguments[0])
        else:
            lowered = NonNeg(arguments[0] if isinstance(constraint, NonNeg) else -arguments[0])
        if lowered.size:
            self.constraints.append((name, lowered))

    def _substitute(self, node: Any) -> Any:
        if id(node) not in self._substituted:
            self._substituted[id(node)] = node, self._substitute_anew(node)
        return self._substituted[id(node)][1]

    def _substitute_anew(self, node: Any) -> Any:
        if node.is_complex():
            raise Unsupported("is complex")
        if isinstance(node, cp.Variable):
            return self.stand_ins[node.id]
        if isinstance(node, cp.Parameter):
            return self._parameter(node)
        if isinstance(node, cp.Constant):
            return node
        if not isinstance(node, Atom):
            raise Unsupported(f"holds a {type(node).__name__}, which scuts does not take")
        arguments = [self._substitute(argument) for argument in node.args]
        if isinstance(node, QuadForm) and arguments[1].parameters() and arguments[0].variables():
            return self._as_sum_of_squares(*arguments).reshape(node.shape, order="F")
        if isinstance(node, Power) and node.p.parameters():
            return cp.power(arguments[0], float(self._fixed(node.p, "an exponent")))
        if isinstance(node, cp.huber) and node.M.parameters():
            return cp.huber(arguments[0], float(self._fixed(node.M, "the threshold of huber")))
        new = node.copy(arguments)
        if new.variables():
            return new
        if not new.parameters():
            return new if isinstance(new, AffAtom) else cp.Constant(new.value)
        with dpp_scope():
            if new.is_affine():
                return new
        return self._evaluated(new)

    def _parameter(self, parameter: Any) -> Any:
        if isinstance(parameter, cp.CallbackParam):
            raise Unsupported(f"holds the callback parameter {parameter.name()!r}")
        if parameter.id in self.data.values:
            return self.data.parameter(self.data.values[parameter.id])
        if parameter.value is None:
            cause = "which has no value and is not among the scenarios"
            raise Unsupported(f"holds the parameter {parameter.name()!r}, {cause}")
        return cp.Constant(parameter.value)

    def _fixed(self, expression: Any, what: str) -> Any:
        expression = self._substitute(expression)
        if expression.parameters():
            raise Unsupported(f"has {what} that varies by scenario")
        return expression.value

    def _evaluated(self, expression: Any) -> Any:
        """One constant or parameter in place of an expression without variables."""
        with np.errstate(all="ignore"):
            values = self.data.evaluate(expression)
        if not np.isfinite(values).all():
            raise Unsupported("has a function of its parameters that is not finite")
        return self.data.parameter(values) if expression.parameters() else cp.Constant(values[0])

    def _as_sum_of_squares(self, vector: Any, matrix: Any) -> Any:
        """`quad_form(vector, matrix)`, which is convex in all scenarios or concave in all."""
        matrices = self.data.evaluate(matrix).reshape(-1, vector.size, vector.size)
        sign = -1.0 if np.trace(matrices, axis1=1, axis2=2).sum() < 0 else 1.0
        roots = np.zeros(matrices.shape)
        for root, one in zip(roots, matrices, strict=True):
            squares = as_squares(sign * one)
            if squares is None:
                raise Unsupported("holds a quad_form whose matrix is not semidefinite")
            for at, (weight, row) in enumerate(squares):
                root[at] = np.sqrt(weight) * row
        roots = roots[:, : max(1, int(roots.any(axis=(0, 2)).sum()))]
        factor = self.data.parameter(roots) if matrix.parameters() else cp.Constant(roots[0])
        return sign * cp.sum_squares(factor @ cp.vec(vector, order="F"))

    def _lift(self, node: Any) -> Any:
        if not isinstance(node, Atom) or not node.variables():
            return node
        if id(node) not in self._lifted:
            self._lifted[id(node)] = node, self._lift_anew(node)
        return self._lifted[id(node)][1]

    def _lift_anew(self, node: Any) -> Any:
        if isinstance(node, OTHER_CONES):
            cause = "which needs an exponential or a semidefinite cone"
            raise Unsupported(f"holds {type(node).__name__}, {cause}")
        if isinstance(node, QuadForm) and node.args[1].is_constant():
            try:
                squares = self._as_sum_of_squares(*node.args)
            except Unsupported:
                # CVXPY accepted the matrix, so it misses being semidefinite only by round-off.
                return node.copy([self._lift(argument) for argument in node.args])
            return self._lift(squares).reshape(node.shape, order="F")
        arguments = [self._lift(argument) for argument in node.args]
        if isinstance(node, DivExpression) and arguments[1].parameters():
            return self._product(cp.multiply, self._evaluated(1 / arguments[1]), arguments[0])
        if isinstance(node, MulExpression) and any(one.parameters() for one in arguments):
            return self._product(type(node), *arguments)
        if isinstance(node, cp.quad_over_lin):
            if arguments[1].variables():
                return self._norm(node, arguments[0], 2.0, squared=True, times=arguments[1])
            squares = self._norm(node, arguments[0], 2.0, squared=True)
            return cp.multiply(self._evaluated(1 / arguments[1]), squares)
        if isinstance(node, Power) and node.p.value == 2:
            return self._norm(node, arguments[0], 2.0, squared=True)
        if isinstance(node, cp.norm1) or (isinstance(node, cp.abs) and self._in_objective):
            return self._norm(node, arguments[0], 1.0)
        if isinstance(node, cp.norm_inf):
            return self._norm(node, arguments[0], np.inf)
        if isinstance(node, cp.Pnorm) and node.p > 1:
            return self._norm(node, arguments[0], float(node.original_p))
        return node.copy(arguments)

    def _product(self, kind: Any, left: Any, right: Any) -> Any:
        """`kind(left, right)`, in which no parameter is left to multiply another."""
        factor, other = (right, left) if left.variables() else (left, right)

        def times(part: Any) -> Any:
            product = kind(part, factor) if left.variables() else kind(factor, part)
            if not factor.parameters() or not _has_exposed_parameter(part):
                return product
            if not part.variables():
                return self._evaluated(product)
            if isinstance(part, NegExpression):
                return -times(part.args[0])
            if isinstance(part, AddExpression) and all(a.shape == part.shape for a in part.args):
                return AddExpression([times(argument) for argument in part.args])
            return times(self._variable_for(part))

        return times(other)

    def _variable_for(self, expression: Any) -> Any:
        """A variable that may stand for the expression wherever the DCP rules allow that."""
        variable = Plain(expression)
        if expression.is_affine():
            constraint = Zero(variable - expression)
        else:
            constraint = NonNeg((1 if expression.is_convex() else -1) * (variable - expression))
        self.constraints.append((f"{self._name}.part{len(self.constraints)}", constraint))
        return variable

    def _norm(
        self, node: Any, inside: Any, p: float, squared: bool = False, times: Any = None
    ) -> Any:
        """A variable in place of the node, which has a norm for each of its entries."""
        rows, times = (
            one if one is None else NonNeg(one if one.is_affine() else self._variable_for(one))
            for one in (inside, times)
        )
        places = np.arange(inside.size).reshape(inside.shape, order="F")
        axis = getattr(node, "axis", None)
        if axis is None:
            groups = places.reshape(node.size, -1, order="F")
        else:
            axes = np.atleast_1d(axis)
            groups = np.moveaxis(places, axes, -1 - np.arange(len(axes)))
            groups = groups.reshape(node.size, -1, order="F")
        name = f"{self._name}.norm{len(self.norms)}"
        self.norms.append(Lifted(name, p, squared, Plain(node), rows, groups.tolist(), times))
        return self.norms[-1].bound


def _has_exposed_parameter(node: Any) -> bool:
    """Whether a parameter is left in the node once CVXPY has replaced its nonlinear atoms."""
    if isinstance(node, AffAtom):
        return any(map(_has_exposed_parameter, node.args))
    return not node.variables() and bool(node.parameters())
