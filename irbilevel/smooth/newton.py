"""Minimising a large follower whose Hessian is given, by Newton steps that keep its sparsity."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import Matrix, dense, diagonal, minimize_quadratic

MOST_STEPS = 100
CONVERGED = 1e-10
SHIFTS = (1e-12, 1e-8, 1e-5, 1e-3, 1e-1, 1e1, 1e3)
"""Shares of the Hessian's largest entry that are added to its diagonal, in turn, until it is positive definite."""


def convexified(hessian: Matrix) -> tuple[Matrix, Callable[[Vector], Vector]]:
    """Return the matrix, shifted to be positive definite, and a function that solves with it."""
    large, size = sparse.issparse(hessian), float(abs(hessian).max()) or 1.0
    for shift in SHIFTS:
        shifted = hessian + diagonal(np.full(hessian.shape[0], shift * size), large)
        try:
            if not large:
                factor = linalg.cho_factor(shifted, check_finite=False)
                return shifted, partial(linalg.cho_solve, factor, check_finite=False)
            lu = splu(sparse.csc_matrix(shifted), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            if (lu.U.diagonal() > 0).all():
                return shifted, lu.solve
        except (linalg.LinAlgError, RuntimeError):
            continue
    return diagonal(np.full(hessian.shape[0], size), large), lambda right: right / size


def newton_minimum(game: Game, point: Vector) -> Vector:
    """Return where sequential quadratic programming ends, with a line search on the exact penalty function."""
    split, scale, price = game.split, game.space.scale, 0.0
    multipliers, free = np.zeros(len(game.signed)), np.full(game.size - split, np.inf)

    def broken(rows: Vector) -> float:
        return float(np.where(game.signed, np.maximum(rows[1:], 0), abs(rows[1:])).sum())

    for _ in range(MOST_STEPS):
        rows, jacobian = game.follower_rows(point), game.follower_jacobian(point, split)
        gradient = dense(jacobian[:1])[0]
        if not len(multipliers) and not abs(gradient).max() > CONVERGED:
            break
        hessian, solve = convexified(game.follower.hessian(point, multipliers[: game.general])[:, split:])
        if not len(multipliers):
            step = -solve(gradient)
        elif found := minimize_quadratic(hessian, gradient, jacobian[1:], -rows[1:], ~game.signed, (-free, free)):
            step, multipliers = found.point, found.multipliers
        else:
            break
        price = max(price, 2 * abs(multipliers).max(initial=0))
        merit, slope = rows[0] + price * broken(rows), min(gradient @ step - price * broken(rows), 0)
        for share in 0.5 ** np.arange(50):
            trial = game.clip(point + share * scale * np.concatenate([np.zeros(split), step]))
            after = game.follower_rows(trial)
            if after[0] + price * broken(after) <= merit + 1e-4 * share * slope + 1e-14 * abs(merit):
                point = trial
                break
        if (
            not share * abs(hessian @ step).max() + broken(rows) > CONVERGED
            or game.magnitude(point) > 1 / SHIFTS[0] ** 1.1
        ):
            break
    return point
