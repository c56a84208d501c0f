"""The last check before a success. It judges an answer by the functions' behaviour around that answer.

A descent's tolerances rest on scales that were guessed at the start, and these can be wrong by many orders.
"""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from irbilevel.smooth.follower import polished, with_multipliers
from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.player import Player
from irbilevel.smooth.point import Point
from irbilevel.smooth.search import Search, probes

NUDGE = 1e-7
"""What a change of the variables by this share of their sizes could undo is no flaw."""
SLIGHT = 1e-7
"""Nor is this share of what a function varies by nearby."""
ROUNDING = 1e-12
DISTANCES = 10.0 ** -np.arange(1, 7)
MOST_POLISHED = 4


@frozen
class Flaw:
    """Why an answer is none, and where to look more closely."""

    complaint: str
    place: Vector


def flaw(point: Point, search: Search) -> Flaw | None:
    """Return a constraint that the point breaks, or a reply that beats it, if there is one."""
    game = point.game
    for player in (game.leader, game.follower):
        if _breaks(game, player, point.both):
            return Flaw(f"a constraint of the {player.owner} is broken", point.both)
    for _, y in sorted(_rivals(point, search), key=lambda rival: rival[0])[:MOST_POLISHED]:
        rival = with_multipliers(game, point.x, y)
        if _clearly_better(rival, point) and not _breaks(game, game.follower, rival.both):
            return Flaw("the follower has a better reply", rival.both)
    return None


def nearby(game: Game) -> Vector:
    """Return a distance that is modest for each variable."""
    starts = (np.full(len(each), abs(each).max(initial=0) or 1.0) for each in (game.statement.x0, game.statement.y0))
    return np.asarray(np.minimum(np.minimum(np.concatenate(list(starts)), game.space.scale), 1.0))


def _variation(game: Game, player: Player, centre: Vector, shifts: Vector) -> Vector:
    """Return how much each row changes at most, a shift away in either sense."""
    values = np.array([player.values(game.clip(centre + sign * shift)) for shift in shifts for sign in (1, -1)])
    return np.asarray(np.nan_to_num(abs(values - player.values(centre)), posinf=0).max(axis=0))


def _breaks(game: Game, player: Player, point: Vector) -> bool:
    values = player.values(point)[1:]
    misses = np.where(np.arange(len(values)) < player.inequality_count, values, abs(values))
    if not (misses > 0).any():
        return False
    misses -= NUDGE * (abs(player.jacobian(point)[1:]) @ (game.space.sizes(point) / game.space.scale))
    # A constraint can be flat where it binds.
    return bool(
        (misses > 0).any() and (misses > SLIGHT * _variation(game, player, point, np.diag(nearby(game)))[1:]).any()
    )


def _rivals(point: Point, search: Search) -> Iterator[tuple[float, Vector]]:
    """Yield feasible replies that cost less, however little, with their costs."""
    game = point.game
    found = [y for distance in DISTANCES for y in probes(point, distance)]
    if not game.large:
        others = [*point.rivals, *search.minima(point, search.starts)] if search.needed else []
        distinct = {np.round(each.y / nearby(game)[game.split :], 2).tobytes(): each for each in others}
        best = sorted(distinct.values(), key=lambda each: each.cost)[:MOST_POLISHED]
        found += [polished(game, point.x, each.y) for each in (point, *best)]
    for y in found:
        rows = game.follower.values(np.concatenate([point.x, y]))
        if rows[0] < point.follower_rows[0] and game.follower.violation(rows) <= point.tolerance:
            yield rows[0], y


def _clearly_better(rival: Point, point: Point) -> bool:
    game, split, own = point.game, point.game.split, point.follower_rows[0]
    way, modest, sizes = rival.both - point.both, nearby(game), game.space.sizes(point.both) / game.space.scale
    slopes = np.concatenate(
        [
            (point.lagrangian_gradient - rival.lagrangian_gradient)[:split],
            (np.eye(1, len(point.follower_rows)) @ point.follower_jacobian)[0, split:],
        ]
    )
    if not (gain := own - rival.cost - NUDGE * abs(slopes) @ sizes - ROUNDING * abs(own)) > 0:
        return False
    # The yardstick is the hill between two wells; within one well, it is the rise of the walls.
    hill = np.nanmax([own, *(game.follower.values(point.both + share * way)[0] for share in (0.2, 0.5, 0.8))]) - own
    walls = _variation(game, game.follower, point.both, way[None] * max(2, 1 / abs(way / modest).max()))[0]
    around = _variation(game, game.follower, point.both, np.diag(modest)[split:])[0]
    return bool(gain > SLIGHT * (hill or walls) + ROUNDING * around + SLIGHT * _sway(rival, point))


def _sway(rival: Point, point: Point) -> float:
    """Return how much a modest move of x changes the choice between two replies. At a tie its slope can vanish."""
    game, values = point.game, point.game.follower.values
    shifts = np.diag(nearby(game))[: game.split]
    leads = [
        values(game.clip(point.both + shift))[0] - values(game.clip(rival.both + shift))[0]
        for shift in (*shifts, *-shifts)
    ]
    return float(np.nanmax(abs(np.array(leads) - point.follower_rows[0] + rival.follower_rows[0]), initial=0))
