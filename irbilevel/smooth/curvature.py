"""A quasi-Newton estimate of the curvature of the leader's Lagrangian. The true one needs third derivatives."""

import numpy as np

from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import Matrix, diagonal, rescaled
from irbilevel.smooth.tangent import Tangent

FIRST = 0.1
"""The first estimate lets a step be ten sizes long, so the trust region decides it."""
LEAST = 1e-8


class Curvature:
    """Powell's damped BFGS formula; for a large problem, one number, as with Barzilai and Borwein."""

    def __init__(self) -> None:
        self._matrix: Vector | None = None
        self._along: float | None = None

    def learn(self, before: Tangent, after: Tangent, multipliers: Vector) -> None:
        """Take in how the Lagrangian's gradient changed between two points."""
        game, count = after.point.game, after.fixed_rows.shape[0]
        step = (after.point.both - before.point.both) / game.space.scale
        weights = (multipliers * before.row_factors)[:count]
        change = after.slopes - before.slopes + weights @ (after.fixed_rows - before.fixed_rows)
        if not (np.isfinite(change).all() and abs(step / after.growth).max() > LEAST):
            return
        if game.large:
            length = float(((step / after.growth)[: game.split] ** 2).sum())
            self._along = max(step @ change / length, (self._along or 0) / 5) if length else self._along
            return
        matrix = np.diag(_first(before) / before.growth**2) if self._matrix is None else self._matrix
        pushed = matrix @ step
        expected, seen = step @ pushed, step @ change
        if seen < 0.2 * expected:
            change = pushed + 0.8 * expected / (expected - seen) * (change - pushed)
        updated = matrix - np.outer(pushed, pushed) / expected + np.outer(change, change) / (step @ change)
        self._matrix = updated if np.isfinite(updated).all() and expected > 0 else None

    def forget(self) -> bool:
        """Start afresh. Return whether there was anything to forget."""
        known = self._matrix is not None or self._along is not None
        self._matrix = self._along = None
        return known

    def at(self, tangent: Tangent) -> Matrix:
        """Return the estimate in the tangent's unknowns."""
        game = tangent.point.game
        if self._matrix is not None:
            matrix = rescaled(self._matrix, tangent.growth, tangent.growth)
            return matrix + LEAST * matrix.diagonal().max() * 1e-4 * np.eye(game.size)
        weights = np.where(game.large & (np.arange(game.size) >= game.split), 1e-6, 1.0)
        return diagonal(weights * (self._along or _first(tangent)), game.large)


def _first(tangent: Tangent) -> float:
    return FIRST * max(float(abs(tangent.slopes * tangent.growth).max()), LEAST)
