"""Finding a feasible point near a trial one: the follower's real reply, at an x that moves as little as it must."""

from collections.abc import Callable, Iterable

import numpy as np
from attrs import evolve

from irbilevel.smooth.follower import excused, joint_programme, stationary, with_multipliers
from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import diagonal
from irbilevel.smooth.point import Point
from irbilevel.smooth.search import Search, apart, beats, downhill, improvement, runaway
from irbilevel.smooth.tangent import Tangent

MOST_RIVALS = 4
RETRIES = 3
RESIDUAL_PRICE = 1e3
"""What a correction pays for the residual that it leaves, against half its own squared length."""


class Replies:
    """Built around one way to minimise the follower from a given y."""

    def __init__(self, game: Game, search: Search, minimize: Callable[[Vector, Vector], Vector]) -> None:
        self._game, self._search, self._minimize = game, search, minimize
        self.seen: list[Point] = []
        """Every reply that was found."""

    def descend(self, x: Vector, y: Vector) -> Point | None:
        """Return the local minimum below y, or None if the follower is infeasible or unbounded from there."""
        for _ in range(RETRIES):
            reply = with_multipliers(self._game, x, self._minimize(x, y))
            if runaway(reply) or reply.infeasibility == np.inf:
                return None
            feasible = reply.follower_violation <= reply.tolerance
            if (feasible and stationary(reply)) or (not feasible and reply.follower_violation > 1e5 * reply.tolerance):
                break
            # The residual is the steepest feasible descent.
            lower = improvement(reply, downhill(reply)) if feasible else None
            y = reply.y if lower is None else lower
        if not feasible:
            return None
        if not stationary(reply) and improvement(reply, downhill(reply)) is None:
            reply = excused(reply)
        self.seen.append(reply)
        return reply

    def contest(self, reply: Point, seeds: Iterable[Vector]) -> Point | None:
        """Return the reply with its rivals. A better minimum in the same valley replaces it."""
        found = [self.descend(reply.x, seed) for seed in seeds]
        best = min([reply, *filter(None, found)], key=lambda each: each.cost)
        if (seed := self._search.glance(best)) is not None:
            if (spotted := self.descend(reply.x, seed)) is None:
                return None
            found.append(spotted)
        rivals: list[Point] = []
        for other in sorted(filter(None, found), key=lambda each: each.cost):
            if not apart(other, reply):
                reply = other if beats(other, reply) else reply
            elif len(rivals) < MOST_RIVALS and all(apart(other, rival) for rival in rivals):
                rivals.append(other)
        self._search.rugged |= bool(rivals)
        return evolve(reply, rivals=tuple(rivals)) if rivals else reply

    def answer(self, trial: Point) -> Point | None:
        """Return the reply below the trial's y, with rivals. Where there is none, x moves to where there is."""
        reply = self.descend(trial.x, trial.y)
        if reply is None and self._game.general and not self._game.large:
            x, y = np.split(joint_programme(self._game, trial.both, leading=False, nearest=True), [self._game.split])
            reply = None if np.array_equal(x, trial.x) and np.array_equal(y, trial.y) else self.descend(x, y)
        return reply and self.contest(reply, [rival.y for rival in trial.rivals])

    def corrected(self, point: Point, steps: int) -> Point:
        """Move x by Gauss-Newton steps until the leader's constraints hold at the reply, and no rival is better."""
        radius = 1.0
        for _ in range(steps):
            if point.violation <= point.tolerance or (move := correction(point, radius)) is None:
                break
            moved = self.answer(move[0])
            if moved is not None and moved.violation < point.violation * (1 - 1e-3):
                point, radius = moved, max(radius, 2 * move[1])
            elif (radius := move[1] / 4) < 1e-3 * point.violation:
                break
        return point


def correction(point: Point, radius: float) -> tuple[Point, float] | None:
    """Return the end of the shortest move that removes most of the linearised residuals, and its length."""
    game, tangent = point.game, Tangent(point, correcting=True)
    if not tangent.residual:
        return None
    way = tangent.walk(diagonal(np.ones(game.size), game.large), np.zeros(game.size), radius, RESIDUAL_PRICE).corners
    if not way or way[-1].point[-1] > (1 - 1e-3) * tangent.residual:
        return None
    return tangent.moved(way[-1].point), float(abs(way[-1].point[: game.size]).max())


def choices(point: Point) -> list[Point]:
    """Return the follower's best replies among a point and its rivals, each with the others as its rivals."""
    family = [evolve(point, rivals=()), *point.rivals]
    least = min(each.cost for each in family) + point.tolerance
    best = [each for each in family if each.cost <= least]
    return (
        [evolve(each, rivals=tuple(other for other in family if other is not each)) for each in best]
        if point.rivals
        else [point]
    )
