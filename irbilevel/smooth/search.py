"""Looking for better replies than the one at hand. Sampling gives evidence, and never a proof."""

from collections.abc import Iterator

import numpy as np

from irbilevel.smooth.follower import local_minimum, with_multipliers
from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.point import Point

LOOKOUTS = 16
"""How many fixed values of y are tried, without a descent, in every restoration."""
MOST_PROBED = 8
PROBE = 1e-2
SAME = 1e-4
REMOTE = 1e9
"""A reply that lies this many times further out than x is on its way to infinity."""


def runaway(reply: Point) -> bool:
    """Return whether the follower's descent was heading for infinity."""
    return reply.magnitude > REMOTE * reply.game.magnitude(np.concatenate([reply.x, reply.game.start[len(reply.x) :]]))


def beats(rival: Point, point: Point) -> bool:
    """Return whether a rival is feasible, and better for the follower beyond rounding."""
    margin = 2 * point.tolerance + 1e-13 * abs(point.cost)
    return rival.follower_violation <= rival.tolerance and rival.cost < point.follower_rows[0] - margin


def _cost(game: Game, x: Vector, y: Vector, tolerance: float) -> float:
    rows = game.follower.values(np.concatenate([x, y]))
    return float(rows[0]) if game.follower.violation(rows) <= tolerance else np.inf


def apart(one: Point, other: Point) -> bool:
    """Return whether a hill, or infeasible ground, lies between two replies to the same x."""
    game = one.game
    if (abs(one.y - other.y) <= SAME * game.space.sizes(one.both)[game.split :]).all():
        return False
    ceiling, slack = max(one.cost, other.cost) + one.tolerance, 10 * max(one.tolerance, other.tolerance)
    return any(
        _cost(game, one.x, one.y + share * (other.y - one.y), slack) > ceiling for share in (0.5, 0.03, 0.97, 0.2, 0.8)
    )


def probes(point: Point, distance: float = PROBE) -> Iterator[Vector]:
    """Yield neighbours of y, which show up a maximum or a saddle that a descent would not leave."""
    game, count = point.game, len(point.y)
    ways = (
        np.eye(count)
        if count <= MOST_PROBED
        else np.sin(np.outer(1 + np.arange(MOST_PROBED), 1 + np.arange(count)) ** 2)
    )
    sizes, low, high = (each[game.split :] for each in (game.space.sizes(point.both), game.space.low, game.space.high))
    yield from np.clip(point.y + distance * sizes * np.concatenate([ways, -ways]), low, high)


def downhill(point: Point) -> Iterator[Vector]:
    """Yield neighbours of a y that is not stationary: around it, and along the steepest feasible descent."""
    game, residual = point.game, point.lagrangian_gradient[point.game.split :]
    way = np.concatenate([0 * point.x, -residual / abs(residual).max()]) * game.space.scale
    for distance in (1e-2, 1e-4):
        yield game.clip(point.both + distance * point.magnitude * way)[game.split :]
        yield from probes(point, distance)


def improvement(point: Point, tries: Iterator[Vector]) -> Vector | None:
    """Return the best of some values of y, if it is feasible and beats the point's."""
    best, least = None, point.follower_rows[0] - 2 * point.tolerance - 1e-13 * abs(point.cost)
    for y in tries:
        if (cost := _cost(point.game, point.x, y, point.follower_violation + 1e-3 * point.tolerance)) < least:
            best, least = y, cost
    return best


class Search:
    """Seeded searches of the follower's problem, which remember where they found something."""

    def __init__(self, game: Game) -> None:
        self._game, self.needed = game, not game.statement.follower.convex
        self.lookouts: list[Vector] = list(game.samples(game.start, LOOKOUTS)[:, game.split :]) if self.needed else []
        self.rugged = False
        """Whether the follower has been seen to have separate minima."""
        self.starts = 6 if game.large else min(10 + 4 * (game.size - game.split), 50)
        self.samples = 10 * self.starts

    def glance(self, point: Point) -> Vector | None:
        """Return a better y, if a few dozen evaluations show one."""
        return improvement(point, iter([*self.lookouts, *probes(point)])) if self.needed else None

    def minima(self, point: Point, starts: int) -> list[Point]:
        """Return the feasible ends of descents from the best of many samples, and from arbitrary ones."""
        game = self._game
        samples = game.samples(point.both, 10 * starts)[:, game.split :]
        rows = [game.follower.values(np.concatenate([point.x, y])) for y in samples]
        ranked = np.lexsort(np.array([(each[0], game.follower.violation(each)) for each in rows]).T)
        seeds = samples[list(dict.fromkeys([*ranked[: starts // 2], *range(starts)]))[:starts]]
        found = [with_multipliers(game, point.x, local_minimum(game, point.x, y)) for y in seeds]
        return [each for each in found if each.follower_violation <= each.tolerance]

    def better_reply(self, point: Point) -> Point | None:
        """Search afresh and in earnest. Return the best reply if it beats the point's."""
        game = self._game
        sizes, low, high = (
            each[game.split :] for each in (game.space.sizes(point.both), game.space.low, game.space.high)
        )
        shaken = [point.y + reach * sizes * game.random.normal(size=len(sizes)) for reach in (1e-3, 1e-2, 0.1, 0.3)]
        remote = (y for distance in (0.1, 1.0, 1e3, 1e6) for y in probes(point, distance))
        seeds = [*np.clip(shaken, low, high), np.clip(0, low, high), improvement(point, remote), self.glance(point)]
        found = [with_multipliers(game, point.x, local_minimum(game, point.x, y)) for y in seeds if y is not None]
        better = [each for each in (*found, *self.minima(point, self.starts)) if beats(each, point)]
        if not better:
            return None
        best = min(better, key=lambda each: each.cost)
        self.rugged = True
        self.lookouts.append(best.y)
        return best


def endless(point: Point) -> bool:
    """Return whether the follower's cost falls for ever along a ray, however little, so that it has no minimum."""
    descent = -point.lagrangian_gradient[point.game.split :]
    if not (steepest := abs(descent).max()) > 0:
        return False
    game, costs = point.game, [point.follower_rows[0]]
    for distance in (1.0, 1e3, 1e6):
        there = point.both + distance * game.space.sizes(point.both) * np.concatenate([0 * point.x, descent / steepest])
        costs.append(_cost(game, point.x, there[game.split :], 0.0) if (game.clip(there) == there).all() else np.inf)
    return bool(costs[1] < costs[0] - 1e-10 * abs(costs[0]) and costs[3] <= costs[2] <= costs[1])
