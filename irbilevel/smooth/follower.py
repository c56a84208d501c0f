"""The follower's problem at a fixed x: a local minimum, and its multipliers."""

import numpy as np
from attrs import evolve
from numpy.typing import NDArray
from scipy.optimize import nnls

from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import Matrix, beside, dense, diagonal, finite, minimize_quadratic, stacked
from irbilevel.smooth.newton import newton_minimum
from irbilevel.smooth.nlp import Programme
from irbilevel.smooth.point import Point

NEWTON_FROM = 40
STATIONARY = 1e-6
"""The KKT residual that counts as none, at a point of magnitude 1."""
TOUCHING = 1e-7
POLISHES = 3
ROUNDING = 1e-12


def local_minimum(game: Game, x: Vector, y: Vector) -> Vector:
    """Return where a descent on the follower's problem from y ends."""
    start, player = game.clip(np.concatenate([x, y])), game.follower
    if player.level.hessian is not None and len(y) > NEWTON_FROM:
        return newton_minimum(game, start)[game.split :]
    end = _programme(game).minimize(start, game.space)[game.split :]
    return polished(game, x, end) if game.zoomed and not game.large else end


def _programme(game: Game) -> Programme:
    player = game.follower
    return Programme(
        player.values, lambda at: player.jacobian(at, game.split), ~game.signed[: game.general], game.split
    )


def polished(game: Game, x: Vector, y: Vector) -> Vector:
    """Descend further, each time with the objective scaled by its slope there. That finds what a poor scale hides."""
    best, player = np.concatenate([x, y]), game.follower
    for _ in range(POLISHES):
        end = evolve(_programme(game), magnify=True).minimize(best, game.space, 30)
        before, after = player.values(best), player.values(end)
        if not (after[0] < before[0] and player.violation(after) <= player.violation(before) + ROUNDING):
            break
        best = end
    return best[game.split :]


def with_multipliers(game: Game, x: Vector, y: Vector) -> Point:
    """Return the point with the multipliers that leave the least KKT residual."""
    bare = Point(game, x, y, np.zeros(len(game.signed)))
    if bare.follower_violation == np.inf or not finite(bare.follower_jacobian):
        return bare
    jacobian = bare.follower_jacobian[:, game.split :]
    slacks = np.maximum(-bare.follower_rows[1:], 0) * game.signed
    gradient, normals = dense(jacobian[:1])[0], jacobian[1:]
    # The array is the bare point's own, and nothing that depends on it has been computed yet.
    if not len(slacks):
        return bare
    if game.large:
        used = np.flatnonzero(slacks <= TOUCHING * bare.magnitude)
        bare.multipliers[used] = _sparse_least_squares(normals[used].T, -gradient, game.signed[used])
    else:
        columns = stacked([dense(normals).T, np.diag(np.sqrt(slacks) * (slacks > TOUCHING * bare.magnitude))])
        both_signs = beside([columns, -columns[:, ~game.signed]])
        found = nnls(both_signs, np.concatenate([-gradient, 0 * slacks]), maxiter=50 * both_signs.shape[1])[0]
        bare.multipliers[:] = found[: len(slacks)]
        bare.multipliers[~game.signed] -= found[len(slacks) :]
    return bare


def _sparse_least_squares(matrix: Matrix, target: Vector, signed: NDArray[np.bool_]) -> Vector:
    """The misses are unknowns too, which keeps the matrix unsquared. Their weight makes the QP's tolerance small."""
    rows, count = matrix.shape
    hessian = diagonal(np.concatenate([np.zeros(count), np.full(rows, 1e8)]), True)
    box = np.concatenate([np.where(signed, 0, -np.inf), np.full(rows, -np.inf)]), np.full(count + rows, np.inf)
    system = beside([matrix, diagonal(np.ones(rows), True)])
    found = minimize_quadratic(hessian, np.zeros(count + rows), system, target, np.ones(rows, bool), box)
    return np.zeros(count) if found is None else found.point[:count]


def stationary(point: Point) -> bool:
    """Return whether the follower's KKT conditions hold, or are excused."""
    return bool(abs(point.kkt_residual - point.excused).max() <= STATIONARY * point.magnitude)


def excused(point: Point) -> Point:
    """Return a minimum at which the KKT conditions fail, with their residual set aside."""
    return evolve(point, excused=point.kkt_residual)


def joint_programme(game: Game, start: Vector, *, leading: bool, nearest: bool) -> Vector:
    """Move x and y together within the follower's constraints, and the leader's too if `leading`.

    The point goes as short a way as it can if `nearest`, and otherwise where the leader would like it best.
    """
    players = (game.leader, game.follower) if leading else (game.follower,)
    equal = np.concatenate([np.arange(len(each.factors) - 1) >= each.inequality_count for each in players])
    sizes, scale = game.space.sizes(start), game.space.scale
    # A move of y comes cheap, since the follower will choose it anew.
    weights = np.where(np.arange(game.size) < game.split, 1.0, 0.01) / sizes**2

    def values(point: Vector) -> Vector:
        rows = [each.values(point) for each in players]
        objective = weights @ (point - start) ** 2 / 2 + 0 * rows[-1][0] if nearest else rows[0][0]
        return np.concatenate([[objective], *(each[1:] for each in rows)])

    def jacobian(point: Vector) -> Vector:
        rows = [dense(each.jacobian(point)) for each in players]
        return np.concatenate(
            [(weights * (point - start) * scale)[None] if nearest else rows[0][:1], *(each[1:] for each in rows)]
        )

    return Programme(values, jacobian, equal, 0).minimize(start, game.space, 50)
