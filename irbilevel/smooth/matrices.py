"""One way to handle matrices, dense for small problems and sparse for large ones, and quadratic programmes on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import piqp
from attrs import frozen
from scipy import sparse

from irbilevel.smooth.level import Vector

Matrix = Any
QP_ACCURACY = 1e-10
QP_ACCEPTED = 1e-7
"""The residual that is aimed for, and the one at which an unfinished solve still counts."""
QP_ITERATIONS = 60
SPARSE_FROM, SPARSE_SHARE = 10_000, 0.1
"""Rows with more entries than this, of which less than this share are not zero, are faster in the sparse solver."""


def dense(matrix: Matrix) -> Vector:
    """Return a NumPy array."""
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix, dtype=float)


def stacked(blocks: Sequence[Matrix]) -> Matrix:
    """Return the blocks one above the other; sparse if any is."""
    if any(map(sparse.issparse, blocks)):
        return sparse.vstack([sparse.csr_array(block) for block in blocks], format="csr")
    return np.concatenate(blocks)


def beside(blocks: Sequence[Matrix]) -> Matrix:
    """Return the blocks side by side; sparse if any is."""
    if any(map(sparse.issparse, blocks)):
        return sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")
    return np.concatenate(blocks, axis=1)


def zeros(rows: int, columns: int, large: bool) -> Matrix:
    """Return a block of zeros."""
    return sparse.csr_array((rows, columns)) if large else np.zeros((rows, columns))


def diagonal(values: Vector, large: bool) -> Matrix:
    """Return a diagonal block."""
    return sparse.diags_array(values, format="csr") if large and len(values) else np.diag(values)


def rescaled(matrix: Matrix, rows: Vector, columns: Vector) -> Matrix:
    """Return the matrix with each row and each column multiplied by a factor."""
    if not sparse.issparse(matrix):
        return matrix * rows[:, None] * columns
    result = sparse.csr_array(matrix, dtype=float, copy=True)
    result.data *= np.repeat(rows, np.diff(result.indptr)) * columns[result.indices]
    return result


def row_sizes(matrix: Matrix) -> Vector:
    """Return each row's largest entry, in absolute value."""
    return dense(abs(matrix).max(axis=1)).ravel() if all(matrix.shape) else np.zeros(matrix.shape[0])


def finite(matrix: Matrix) -> bool:
    """Return whether no entry is infinite or NaN."""
    return bool(np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all())


@frozen(eq=False)
class Minimum:
    """A quadratic programme's answer."""

    point: Vector
    value: float
    multipliers: Vector
    """One per row."""


def _mostly_zeros(matrix: Vector) -> bool:
    return bool(matrix.size > SPARSE_FROM and np.count_nonzero(matrix) < SPARSE_SHARE * matrix.size)


def minimize_quadratic(
    hessian: Matrix, gradient: Vector, rows: Matrix, limits: Vector, equal: Any, box: tuple[Vector, Vector]
) -> Minimum | None:
    """Minimise a convex quadratic with `rows @ point <= limits`, and `==` where flagged. None if that fails."""
    large = sparse.issparse(rows) or sparse.issparse(hessian) or _mostly_zeros(rows)
    solver, form = (piqp.SparseSolver(), sparse.csc_matrix) if large else (piqp.DenseSolver(), np.asfortranarray)
    settings = solver.settings
    settings.eps_abs = settings.eps_rel = QP_ACCURACY
    settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = QP_ACCURACY / 100, QP_ACCURACY
    settings.max_iter = QP_ITERATIONS
    below = limits[~equal]
    solver.setup(
        form(hessian),
        gradient,
        form(rows[equal]),
        limits[equal],
        form(rows[~equal]),
        np.full(len(below), -np.inf),
        below,
        *box,
    )
    solver.solve()
    found = solver.result
    point, multipliers = np.clip(found.x, *box), np.empty(len(limits))
    misses = rows @ point - limits
    if not np.where(equal, abs(misses), misses).max(initial=0) <= QP_ACCEPTED or not np.isfinite(point).all():
        return None
    multipliers[equal], multipliers[~equal] = found.y, found.z_u
    return Minimum(point, float(point @ (gradient + hessian @ point / 2)), multipliers)
