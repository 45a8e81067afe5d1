"""The sets of distributions over which a model can take the worst expectation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ._arrays import Floats, floats
from ._errors import ModelError
from ._source import Source


@dataclass(frozen=True)
class Finite:
    """Exactly these distributions, a row for each. The model's own is not among them."""

    distributions: ArrayLike


@dataclass(frozen=True)
class CVaR:
    """`1 - weight` times the mean plus `weight` times the CVaR of the second-stage cost."""

    level: float
    weight: float = 1.0


@dataclass(frozen=True)
class TotalVariation:
    """The distributions `q` with `sum(abs(q - p)) / 2 <= radius`."""

    radius: float


@dataclass(frozen=True)
class Wasserstein:
    """The distributions on the model's scenarios within an order-1 transport distance.

    The distance between two scenarios is an entry of the matrix `distances`, or else the `norm`
    (1, 2 or infinity) of the difference of their rows of `points`. Those default to the parameters
    of a CVXPY problem, and otherwise to the columns of the scenario table.
    """

    radius: float
    norm: float = 2.0
    points: ArrayLike | None = None
    distances: ArrayLike | None = None


Ambiguity: TypeAlias = Finite | CVaR | TotalVariation | Wasserstein


def describe(ambiguity: Ambiguity, source: Source, scenarios: int) -> dict[str, Any]:
    """The set as the extension takes it."""
    match ambiguity:
        case Finite(distributions):
            return {"type": "finite", "distributions": _matrix(distributions, "distributions")}
        case CVaR(level, weight):
            return {"type": "cvar", "level": level, "weight": weight}
        case TotalVariation(radius):
            return {"type": "total_variation", "radius": radius}
        case Wasserstein(radius, norm, points, distances):
            ball = {"type": "wasserstein", "radius": radius, "norm": float(norm)}
            if distances is not None and points is not None:
                raise ModelError("a Wasserstein set takes points or distances, not both")
            if distances is not None:
                return ball | {"distances": _matrix(distances, "distances")}
            rows = source.points() if points is None else floats(points, "points")
            if rows is not None and (rows.shape[:1] != (scenarios,) or not rows.size):
                raise ModelError(f"points has the shape {rows.shape}, for {scenarios} scenarios")
            return ball if rows is None else ball | {"points": rows.ravel()}
    raise ModelError(f"{ambiguity!r} is not a Finite, CVaR, TotalVariation or Wasserstein set")


def _matrix(value: ArrayLike, what: str) -> Floats:
    array = floats(value, what)
    if array.ndim != 2:
        raise ModelError(f"{what} must be a matrix, with a column for each scenario")
    return array
