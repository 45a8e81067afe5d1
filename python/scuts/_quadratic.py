"""A convex quadratic form as a weighted sum of squares."""

from __future__ import annotations

import numpy as np

from ._arrays import Floats

ROUND_OFF = 1e-10
"""What is left of a matrix with a unit diagonal counts as zero up to this size."""


def as_squares(matrix: Floats) -> list[tuple[float, Floats]] | None:
    """Pairs `(w, a)` with `z'Qz = sum w (a z)^2` and `w > 0`, or None if the form is not convex.

    This is the LDL' factorisation with diagonal pivoting, so a diagonal matrix gives unit rows.
    """
    rest = (matrix + matrix.T) / 2
    diagonal = rest.diagonal().copy()
    if (diagonal < 0).any() or rest[diagonal == 0].any():
        return None
    scale = np.where(diagonal > 0, diagonal, 1.0)
    squares = []
    for _ in diagonal:
        shares = rest.diagonal() / scale
        pivot = int(shares.argmax())
        if shares[pivot] <= ROUND_OFF:
            break
        weight = float(rest[pivot, pivot])
        row = rest[pivot] / weight
        squares.append((weight, row))
        rest -= weight * np.outer(row, row)
        rest[pivot] = rest[:, pivot] = 0.0
    return squares if (abs(rest) <= ROUND_OFF * np.sqrt(np.outer(scale, scale))).all() else None
