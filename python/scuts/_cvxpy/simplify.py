"""Undoes what compiling adds to a model, so that the solver sees the structure that was written."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._draft import Affine, Draft, Norm, Row, settled, varies


def remove_epigraphs(draft: Draft, norms: dict[int, Norm]) -> None:
    """Drops each variable that only carries its norm into the objective, or into one inequality.

    `norms` has the norm whose first limit is that variable. The draft is still a minimisation.
    """
    parts: list[Row | Norm] = [*draft.rows, *draft.norms]
    uses = Counter(variable for part in parts for variable in part.variables())
    for variable, norm in norms.items():
        if uses[variable] == 1 and len(norm.limits) == 1:
            norm.limits, norm.weight = [], draft.objective.terms.pop(variable, 0.0)
            del draft.variables[variable]

    rows, merged = [], set()
    for row in draft.rows:
        own = [variable for variable in row.terms if variable in norms]
        is_private = all(uses[one] == 2 and one not in draft.objective.terms for one in own)
        if own and is_private and _absorb(row, {variable: norms[variable] for variable in own}):
            merged |= {id(norms[variable]) for variable in own[1:]}
            for variable in own:
                del draft.variables[variable]
        else:
            rows.append(row)
    draft.rows = rows
    draft.norms = [norm for norm in draft.norms if id(norm) not in merged]


def _absorb(row: Row, norms: dict[int, Norm]) -> bool:
    """Makes the first norm say what the row says of them all, if one norm can."""
    first, *others = norms.values()
    weights = [
        weight for one in norms if isinstance(weight := row.terms[one], float) and weight > 0
    ]
    if len(weights) < len(norms) or varies(row.lower) or row.lower != -np.inf:
        return False
    if others and not all(norm.squared and len(norm.limits) == 1 for norm in norms.values()):
        return False
    rest = {variable: -value for variable, value in row.terms.items() if variable not in norms}
    shares = [math.sqrt(weight / weights[0]) for weight in weights]
    first.rows = [
        entry.times(share)
        for norm, share in zip(norms.values(), shares, strict=True)
        for entry in norm.rows
    ]
    first.name, first.limits[0] = row.name, Affine(rest, row.upper).times(1 / weights[0])
    return True


def rows_to_bounds(draft: Draft) -> None:
    """Makes a bound of each row over one variable, except where a first-stage bound would vary."""
    rows = []
    for row in draft.rows:
        if len(row.terms) == 1:
            ((index, coefficient),) = row.terms.items()
            variable = draft.variables[index]
            # Dividing by another coefficient could round an integer's bound past a whole number.
            is_unit = not varies(coefficient) and abs(coefficient) == 1
            if is_unit and not (variable.is_first and row.varies()):
                lower, upper = (
                    (row.lower, row.upper) if coefficient > 0 else (-row.upper, -row.lower)
                )
                variable.lower = settled(np.maximum(variable.lower, lower))
                variable.upper = settled(np.minimum(variable.upper, upper))
                continue
        rows.append(row)
    draft.rows = rows


def place_auxiliaries(draft: Draft, auxiliaries: Sequence[int]) -> None:
    """Moves into the first stage the added variables that nothing ties to the second."""
    if not auxiliaries:
        return
    # Its import takes longer than most conversions.
    from scipy.cluster.hierarchy import DisjointSet

    recourse = -1
    groups = DisjointSet([recourse, *auxiliaries])
    for index in auxiliaries:
        variable = draft.variables[index]
        if varies(variable.lower, variable.upper, draft.objective.terms.get(index, 0.0)):
            groups.merge(recourse, index)
    parts: list[Row | Norm] = [*draft.rows, *draft.norms]
    for part in parts:
        later = [index for index in part.variables() if not draft.variables[index].is_first]
        later = [index if index in groups else recourse for index in later]
        for index in later:
            groups.merge(later[0], index)
        if later and part.varies():
            groups.merge(later[0], recourse)
    for index in auxiliaries:
        draft.variables[index].is_first = not groups.connected(recourse, index)
