"""Models from numpy and scipy arrays in the paper's notation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    Floats,
    Indices,
    Matrices,
    Matrix,
    NormMatrices,
    StageMatrices,
    Values,
    floats,
    probability_list,
)
from ._errors import ModelError
from ._model import Model

MatrixLike: TypeAlias = Any
"""A dense or sparse matrix; or, by scenario, a list of them or an array with three axes."""


@dataclass(frozen=True)
class Norm:
    """The term `weight * ||E y + F x - h||_p` of a stage's objective, for `from_matrices`.

    With `at_most`, `at_most_x` or `at_most_y` it is instead the constraint that the norm is at most
    `at_most + at_most_x @ x + at_most_y @ y`. With `squared`, the sum of squares stands in place
    of the norm. In the second stage, all but `p` may have a first axis over the scenarios.
    """

    E: MatrixLike = None
    F: MatrixLike = None
    h: ArrayLike = 0.0
    _: KW_ONLY
    p: float = 2.0
    weight: ArrayLike | None = None
    squared: bool = False
    at_most: ArrayLike | None = None
    at_most_x: ArrayLike | None = None
    at_most_y: ArrayLike | None = None
    name: str | None = None


def from_matrices(
    *,
    c: ArrayLike,
    A: MatrixLike = None,
    b: ArrayLike | None = None,
    b_upper: ArrayLike | None = None,
    g: ArrayLike | None = None,
    T: MatrixLike = None,
    W: MatrixLike = None,
    r: ArrayLike | None = None,
    r_upper: ArrayLike | None = None,
    norms: Sequence[Norm] = (),
    first_stage_norms: Sequence[Norm] = (),
    x_lower: ArrayLike = 0.0,
    x_upper: ArrayLike = np.inf,
    x_integer: ArrayLike = False,
    y_lower: ArrayLike = 0.0,
    y_upper: ArrayLike = np.inf,
    y_integer: ArrayLike = False,
    constant: ArrayLike = 0.0,
    probabilities: ArrayLike | None = None,
    sense: Literal["minimize", "maximize"] = "minimize",
    x_names: Sequence[str] = (),
    y_names: Sequence[str] = (),
    scenario_names: Sequence[str] | None = None,
) -> Model:
    """Builds `min c x + E[Q(x)]` subject to `b <= A x <= b_upper`, where

        Q(x) = min g y + constant + norms   subject to   r <= T x + W y <= r_upper.

    `c` and `g` give the numbers of variables; without `g` there is one stage. Matrices are dense
    or sparse, and a scalar stands for a vector of equal entries. An array of the second stage
    varies if it has one more axis, the first, over the scenarios; so does a list of sparse
    matrices. `x_integer` and `y_integer` are one flag, or a flag for each variable.

    Raises:
        ModelError: The shapes disagree, or the model is not valid.
    """
    if sense not in ("minimize", "maximize"):
        raise ModelError(f"sense must be 'minimize' or 'maximize', not {sense!r}")
    reader = _Reader(_length(c, "c"), 0 if g is None else _length(g, "g"))
    first = reader.variables("x", reader.x, x_integer, x_lower, x_upper, x_names)
    first.cost = reader.vector(c, "c", reader.x)
    reader.constraints(first, {"A": A}, {"b": b, "b_upper": b_upper})
    first.norms = [
        reader.norm(n, f"first_stage_norms[{j}]") for j, n in enumerate(first_stage_norms)
    ]
    if g is None:
        if norms or any(part is not None for part in (T, W, r, r_upper, probabilities)):
            raise ModelError("a second stage needs g, the cost of each of its variables")
        first.constant = reader.scalar(constant, "constant")
        return Model._build(Matrices(sense == "maximize", first))

    reader.may_vary = True
    second = reader.variables("y", reader.y, y_integer, y_lower, y_upper, y_names)
    second.cost = reader.vector(g, "g", reader.y)
    second.constant = reader.scalar(constant, "constant")
    reader.constraints(second, {"T": T, "W": W}, {"r": r, "r_upper": r_upper})
    second.norms = [reader.norm(norm, f"norms[{j}]") for j, norm in enumerate(norms)]
    if probabilities is not None:
        reader.count(floats(probabilities, "probabilities").size, "probabilities")
    weights = probability_list(probabilities, reader.scenarios or 1)
    names = None if scenario_names is None else [str(name) for name in scenario_names]
    return Model._build(Matrices(sense == "maximize", first, second, weights, names))


def _is_sparse(value: object) -> bool:
    """The test of scipy.sparse, without the time that importing it takes."""
    return hasattr(value, "tocsr")


def _length(cost: ArrayLike, what: str) -> int:
    shape = floats(cost, what).shape
    if not shape:
        raise ModelError(f"{what} must be a vector, with a cost for each variable")
    return int(shape[-1])


@dataclass
class _Block:
    """The entries of a matrix. `values` has a row for each scenario, or one for all."""

    shape: tuple[int, ...]
    rows: Indices
    columns: Indices
    values: Floats


def _values(by_scenario: Floats) -> Values:
    differs = (by_scenario != by_scenario[0]).any(axis=0)
    return Values(by_scenario[0], [(int(at), by_scenario[:, at]) for at in np.flatnonzero(differs)])


def _joined(blocks: Sequence[tuple[_Block, int]], height: int) -> Matrix:
    """The blocks side by side, each from its first column on."""
    if not blocks:
        return Matrix(np.zeros(height + 1, np.intp))
    rows = np.concatenate([block.rows for block, _ in blocks])
    columns = np.concatenate([block.columns + start for block, start in blocks])
    order = np.argsort(rows, kind="stable")
    place = np.argsort(order)
    parts, varying, offset = [_values(block.values) for block, _ in blocks], [], 0
    for part in parts:
        varying += [(int(place[offset + at]), values) for at, values in part.varying]
        offset += len(part.fixed)
    fixed = np.concatenate([part.fixed for part in parts])[order]
    starts = np.searchsorted(rows[order], np.arange(height + 1))
    return Matrix(starts, columns[order].astype(np.intp), Values(fixed, varying))


@dataclass
class _Reader:
    """Checks each array's shape, and that those that vary agree on the number of scenarios."""

    x: int
    y: int
    may_vary: bool = False
    scenarios: int = 0
    counted_in: str = ""

    def count(self, scenarios: int, what: str) -> None:
        if not self.may_vary:
            raise ModelError(f"{what} has too many axes: the first stage cannot vary by scenario")
        if scenarios == 0:
            raise ModelError(f"{what} has no scenarios")
        if self.scenarios not in (0, scenarios):
            other = f"{self.counted_in} has {self.scenarios}"
            raise ModelError(f"{what} has {scenarios} scenarios, but {other}")
        self.scenarios, self.counted_in = scenarios, what

    def by_scenario(self, value: ArrayLike, what: str, length: int) -> Floats:
        """A vector as a row for each scenario, or as one row for all."""
        array = floats(value, what)
        if array.ndim == 0:
            return np.full((1, length), array)
        if array.ndim > 2 or array.shape[-1] != length:
            shapes = f"({length},) or (scenarios, {length})" if self.may_vary else f"({length},)"
            raise ModelError(f"{what} has the shape {array.shape}, not {shapes}")
        if array.ndim == 2:
            self.count(len(array), what)
        return np.atleast_2d(array)

    def vector(self, value: ArrayLike | None, what: str, length: int) -> Values:
        return Values() if value is None else _values(self.by_scenario(value, what, length))

    def scalar(self, value: ArrayLike | None, what: str) -> Values:
        if value is None:
            return Values()
        array = floats(value, what)
        if array.ndim > 1:
            raise ModelError(f"{what} must be a number, or a number for each scenario")
        return self.vector(array[..., None], what, 1)

    def block(self, value: MatrixLike, what: str) -> _Block:
        if _is_sparse(value) and value.ndim == 2:
            return self.sparse_block([value], what)
        if isinstance(value, list | tuple) and any(_is_sparse(one) for one in value):
            self.count(len(value), what)
            return self.sparse_block(value, what)
        array = floats(value.toarray() if _is_sparse(value) else value, what)
        if array.ndim == 3:
            self.count(len(array), what)
        elif array.ndim == 2:
            array = array[None]
        else:
            raise ModelError(f"{what} has the shape {array.shape}, which is not that of a matrix")
        rows, columns = np.nonzero(array.any(axis=0))
        return _Block(array.shape[1:], rows, columns, array[:, rows, columns])

    def sparse_block(self, matrices: Sequence[Any], what: str) -> _Block:
        """The matrices on the union of their patterns."""
        from scipy import sparse

        matrices = [one.tocsr() if _is_sparse(one) else sparse.csr_array(one) for one in matrices]
        shape = matrices[0].shape
        if len(shape) != 2 or any(matrix.shape != shape for matrix in matrices):
            raise ModelError(f"{what} is not a matrix of one shape in every scenario")
        lengths = np.diff([matrix.indptr for matrix in matrices])
        scenario, row = np.divmod(np.repeat(np.arange(lengths.size), lengths.ravel()), shape[0])
        cells = row * shape[1] + np.concatenate([matrix.indices for matrix in matrices])
        cells, entry = np.unique(cells, return_inverse=True)
        data = floats(np.concatenate([matrix.data for matrix in matrices]), what)
        values = np.bincount(scenario * len(cells) + entry, data, len(matrices) * len(cells))
        rows, columns = np.divmod(cells, shape[1])
        return _Block(shape, rows, columns, values.astype(float).reshape(len(matrices), len(cells)))

    def matrix(self, parts: dict[str, MatrixLike]) -> Matrix:
        """The matrix on x, and then that on y, side by side."""
        blocks: list[tuple[_Block, int]] = []
        sizes = zip(parts.items(), (0, self.x), (self.x, self.y), strict=False)
        for (what, value), start, width in sizes:
            if value is not None:
                block = self.block(value, what)
                expected = ((blocks[0][0] if blocks else block).shape[0], width)
                if block.shape != expected:
                    raise ModelError(f"{what} has the shape {block.shape}, not {expected}")
                blocks.append((block, start))
        return _joined(blocks, blocks[0][0].shape[0] if blocks else 0)

    def variables(
        self,
        letter: str,
        count: int,
        integer: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        names: Sequence[str],
    ) -> StageMatrices:
        flags = floats(integer, f"{letter}_integer")
        if flags.shape not in ((), (count,)) or not np.isin(flags, (0, 1)).all():
            raise ModelError(f"{letter}_integer must be one flag, or {count} flags")
        return StageMatrices(
            integer=np.broadcast_to(flags == 1, count).tolist(),
            names=[str(name) for name in names],
            lower=self.vector(lower, f"{letter}_lower", count),
            upper=self.vector(upper, f"{letter}_upper", count),
        )

    def constraints(
        self, stage: StageMatrices, parts: dict[str, MatrixLike], sides: dict[str, ArrayLike | None]
    ) -> None:
        given = [any(part is not None for part in group.values()) for group in (parts, sides)]
        if given[0] != given[1]:
            matrix, side = " or ".join(parts), " or ".join(sides)
            raise ModelError(f"constraints need both a matrix, {matrix}, and a side, {side}")
        stage.matrix = self.matrix(parts)
        height = len(stage.matrix.starts) - 1
        stage.row_lower, stage.row_upper = (self.vector(v, k, height) for k, v in sides.items())

    def norm(self, norm: Norm, what: str) -> NormMatrices:
        if not isinstance(norm, Norm):
            raise ModelError(f"{what} is not a scuts.Norm")
        matrix = self.matrix({f"{what}.F": norm.F, f"{what}.E": norm.E})
        slopes = [(norm.at_most_x, "x", 0, self.x), (norm.at_most_y, "y", self.x, self.y)]
        limit = []
        for slope, letter, start, width in slopes:
            if slope is not None:
                values = self.by_scenario(slope, f"{what}.at_most_{letter}", width)
                block = _Block((1, width), np.zeros(width, np.intp), np.arange(width), values)
                limit.append((block, start))
        return NormMatrices(
            name=norm.name or what,
            p=float(norm.p),
            squared=bool(norm.squared),
            matrix=matrix,
            target=self.vector(norm.h, f"{what}.h", len(matrix.starts) - 1),
            weight=self.scalar(norm.weight, f"{what}.weight"),
            limits=_joined(limit, int(bool(limit) or norm.at_most is not None)),
            limit_constants=self.scalar(norm.at_most, f"{what}.at_most"),
        )
