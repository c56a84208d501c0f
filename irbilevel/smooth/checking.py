"""Comparing the derivatives that a user gives with finite differences."""

from collections.abc import Callable, Iterator

import numpy as np

from irbilevel.smooth.calls import derivative
from irbilevel.smooth.differences import FIRST_STEP, SECOND_STEP, differences
from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import dense
from irbilevel.smooth.player import NOISE, PARTS, Player
from irbilevel.smooth.statement import BilevelProblem
from irbilevel.status import SetupError

POINTS = 3
AGREEMENT = 1e-4
"""The share of its row's largest entry by which an entry may differ."""
MOST_COLUMNS = 200


def check_derivatives(problem: BilevelProblem) -> list[str]:
    """Return a message for each given derivative that is wrong near the start. It names the worst entry."""
    if not isinstance(problem, BilevelProblem):
        raise SetupError(f"check_derivatives needs a BilevelProblem, not a {type(problem).__name__}")
    with np.errstate(all="ignore"):
        game = Game(problem)
        # Not the start itself: at zeros and ones, many wrong formulas give the right value.
        shifts = game.random.uniform(0.05, 0.3, (POINTS, game.size)) * game.random.choice([-1, 1], (POINTS, game.size))
        points = game.start + shifts * game.space.scale
        points = np.where(game.clip(points) == points, points, game.clip(2 * game.start - points))
        found: dict[str, str] = {}
        for point in points:
            for player in (game.leader, game.follower):
                for name, complaint in _complaints(game, player, point):
                    found.setdefault(name, f"{name} is wrong: {complaint}")
    return list(found.values())


def _complaints(game: Game, player: Player, point: Vector) -> Iterator[tuple[str, str]]:
    arguments, sound = tuple(np.split(point, [game.split])), True
    for part, kind in PARTS.items():
        if (given := getattr(player.level, kind)) is not None:
            name, function = f"the {player.owner}'s {kind}", player.parts[part]
            matrix = dense(derivative(name, given, arguments, function.size or 0, False))
            if complaint := _compare(game, matrix, function, point, FIRST_STEP, abs(function(point))):
                sound = False
                yield name, complaint
    if player.level.hessian is not None and player is game.follower and sound:
        name, weights = "the follower's hessian", np.concatenate([[1.0], game.random.uniform(0.5, 1.5, game.general)])
        theirs = np.split(weights[1:], [player.inequality_count])
        matrix = dense(derivative(name, player.level.hessian, (*arguments, *theirs), game.size - game.split, False))

        def gradient(at: Vector) -> Vector:
            slopes = (weights / player.factors) @ player.jacobian(at, game.split, SECOND_STEP)
            return np.asarray(slopes / game.space.scale[game.split :])

        size = (
            abs(weights / player.factors)
            @ abs(player.values(point))
            / (SECOND_STEP * game.space.sizes(point)[game.split :])
        )
        if complaint := _compare(game, matrix, gradient, point, SECOND_STEP, size):
            yield name, complaint


def _compare(
    game: Game, given: Vector, function: Callable[[Vector], Vector], point: Vector, step: float, size: Vector
) -> str:
    columns = range(0, game.size, 1 + game.size // MOST_COLUMNS)
    columns = columns[:] if columns.step == 1 else range(game.random.integers(columns.step), game.size, columns.step)
    near, far = (differences(function, point, columns, game.space, each) for each in (step, 4 * step))
    given, sizes = given[:, columns], game.space.sizes(point)[columns]
    # Two step lengths show how far the differences themselves can be trusted.
    allowed = (
        AGREEMENT * np.nanmax(abs(near) * sizes, axis=1, initial=0, keepdims=True) + 10 * NOISE / step * size[:, None]
    )
    excess = np.where(np.isfinite(given), (abs(given - near) - abs(far - near)) * sizes - allowed, np.inf)
    excess[~np.isfinite(near + far)] = 0
    if not excess.max(initial=0) > 0:
        return ""
    row, place = np.unravel_index(excess.argmax(), excess.shape)
    column = columns[place]
    variable = f"x[{column}]" if column < game.split else f"y[{column - game.split}]"
    x, y = (np.array2string(each, precision=4, threshold=8, separator=", ") for each in np.split(point, [game.split]))
    entry = f"row {row}, by {variable}," if len(given) > 1 else f"by {variable}"
    return (
        f"{entry} it gives {given[row, place]:.6g} where differences give {near[row, place]:.6g} (at x = {x}, y = {y})"
    )
