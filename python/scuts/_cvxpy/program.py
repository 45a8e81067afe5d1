"""Compiles a rewritten problem with CVXPY, and reads its affine rows for all scenarios at once."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.cvx_attr2constr import CvxAttr2Constr
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeMatrixStuffing
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone
from scipy import sparse

from .._arrays import Floats
from .._draft import Affine, Number, settled
from .._errors import ModelError
from .leaves import RandomData


class Program:
    """CVXPY's cone program. Each of its numbers is an affine function of the parameters."""

    def __init__(self, cost: Any, constraints: list[Any], data: RandomData) -> None:
        problem = Dcp2Cone().apply(cp.Problem(cp.Minimize(cost), constraints))[0]
        problem = CvxAttr2Constr(reduce_bounds=True).apply(problem)[0]
        for part in (problem.objective, *problem.constraints):
            if not part.is_dcp(dpp=True):
                raise ModelError(f"the random parameters do not enter {part} linearly")
        self._program = program = ConeMatrixStuffing().apply(problem)[0]
        self.size: int = program.x.size
        self.starts: dict[int, int] = program.var_id_to_col
        # The entries of the parameters, in the order of CVXPY's columns.
        self._entries: dict[int, Floats] = {}
        for parameter in program.parameters:
            values, start = data.values[parameter.id], program.param_id_to_col[parameter.id]
            by_entry = np.ascontiguousarray(values.T).reshape(parameter.size, len(values))
            self._entries.update(enumerate(by_entry, start))

    def objective(self) -> Affine:
        costs = self._program.q if hasattr(self._program, "q") else self._program.c
        return self._rows(costs, 1)[0]

    def constraints(self) -> Iterator[tuple[Any, list[Affine]]]:
        """Each constraint, with the entries of its arguments in column order."""
        constraints = self._program.constraints
        sizes = [sum(argument.size for argument in one.args) for one in constraints]
        rows = iter(self._rows(self._program.A, sum(sizes)) if constraints else ())
        for constraint, size in zip(constraints, sizes, strict=True):
            yield constraint, [next(rows) for _ in range(size)]

    def _rows(self, tensor: Any, height: int) -> list[Affine]:
        """The tensor has a row for each cell of `[A b]`, and a column for each entry and for 1."""
        tensor = sparse.coo_array(tensor)
        cells, cell = np.unique(tensor.row, return_inverse=True)
        shares = sparse.csr_array((tensor.data, (cell, tensor.col)), (len(cells), tensor.shape[1]))
        shares.eliminate_zeros()
        starts, entries, factors = (
            a.tolist() for a in (shares.indptr, shares.indices, shares.data)
        )
        rows = [Affine() for _ in range(height)]
        for place, start, end in zip(cells.tolist(), starts, starts[1:], strict=False):
            number: Number = 0.0
            for at in range(start, end):
                part = factors[at] * self._entries.get(entries[at], 1.0)
                number = part if at == start else number + part
            column, row = divmod(place, height)
            number = settled(number)
            if column == self.size:
                rows[row].constant = number
            elif isinstance(number, np.ndarray) or number != 0:
                rows[row].terms[column] = number
        return rows
