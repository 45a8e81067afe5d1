"""The bounds and integrality that a CVXPY variable's attributes give its entries."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from .._draft import Variable
from .._errors import ModelError
from .leaves import dense

REFUSED = ("PSD", "NSD", "complex", "imag", "hermitian")


def entry_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """`x`, or `x[0]`, `x[1]`, or `x[0,0]`, `x[0,1]` and so on, row by row."""
    return [f"{name}[{','.join(map(str, at))}]" if at else name for at in np.ndindex(shape)]


def entries(variable: Any, name: str, is_first: bool) -> list[Variable]:
    """The entries, row by row."""
    attributes, shape = variable.attributes, variable.shape or (1,)
    for attribute in REFUSED:
        if attributes.get(attribute):
            raise ModelError(f"variable {name!r} is {attribute}, which scuts does not take")
    is_boolean, is_integer = (_marked(variable, kind, shape) for kind in ("boolean", "integer"))
    lower = np.where(is_boolean | variable.is_nonneg(), 0.0, -np.inf)
    upper = np.where(variable.is_nonpos(), 0.0, np.where(is_boolean, 1.0, np.inf))
    least, most = variable.bounds or (None, None)
    if least is not None and not isinstance(least, cp.Expression):
        lower = np.maximum(lower, dense(least))
    if most is not None and not isinstance(most, cp.Expression):
        upper = np.minimum(upper, dense(most))
    if attributes["sparsity"] or attributes["diag"]:
        is_zero = np.ones(shape, bool)
        is_zero[np.diag_indices(shape[0]) if attributes["diag"] else variable.sparse_idx] = False
        lower[is_zero] = upper[is_zero] = 0.0
    parts = (part.ravel().tolist() for part in (is_boolean | is_integer, lower, upper))
    names = entry_names(name, variable.shape)
    return [Variable(name, is_first, *rest) for name, *rest in zip(names, *parts, strict=True)]


def constraints(variable: Any) -> list[Any]:
    """What the attributes ask for beyond fixed bounds."""
    least, most = variable.bounds or (None, None)
    found = [variable >= least] if isinstance(least, cp.Expression) else []
    found += [variable <= most] if isinstance(most, cp.Expression) else []
    if variable.attributes["symmetric"] and variable.size > 1:
        found.append(cp.upper_tri(variable) == cp.upper_tri(variable.T))
    return found


def _marked(variable: Any, kind: str, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """The attribute is a flag, or a sequence of indices for each axis."""
    given = variable.attributes[kind]
    if isinstance(given, bool | np.bool_) or not given:
        return np.full(shape, bool(given))
    marked = np.zeros(shape, bool)
    try:
        marked.flat[np.ravel_multi_index(given, shape)] = True
    except (TypeError, ValueError):
        cause = f"has {kind}={given!r}, which is not a sequence of indices for each axis"
        raise ModelError(f"variable {variable.name()!r} {cause}") from None
    return marked
