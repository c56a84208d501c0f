"""Comparing the derivatives that a user gives with finite differences."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from irbilevel.smooth.calls import derivative
from irbilevel.smooth.differences import FIRST_STEP, SECOND_STEP, differences
from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import dense
from irbilevel.smooth.player import NOISE, PARTS, Player
from irbilevel.smooth.statement import BilevelProblem
from irbilevel.status import SetupError


class _Effort(NamedTuple):
    points: int
    most_columns: int
    agreement: float
    """The share of its row's largest entry by which an entry may differ."""
    hessian: bool


THOROUGH = _Effort(3, 200, 1e-4, hessian=True)
GLANCE = _Effort(1, 20, 1e-2, hessian=False)


def check_derivatives(problem: BilevelProblem) -> list[str]:
    """Return a message for each given derivative that is wrong near the start. It names the worst entry."""
    if not isinstance(problem, BilevelProblem):
        raise SetupError(f"check_derivatives needs a BilevelProblem, not a {type(problem).__name__}")
    with np.errstate(all="ignore"):
        return _faults(Game(problem), THOROUGH)


def require_sound_derivatives(problem: BilevelProblem) -> None:
    """Refuse first derivatives that are grossly wrong, since a solve would take any point for a solution."""
    given = (getattr(level, kind) for level in (problem.leader, problem.follower) for kind in PARTS.values())
    for fault in _faults(Game(problem), GLANCE) if any(given) else ():
        raise SetupError(fault)


def _faults(game: Game, effort: _Effort) -> list[str]:
    # Not the start itself: at zeros and ones, many wrong formulas give the right value.
    shape = (effort.points, game.size)
    points = game.start + game.random.uniform(0.05, 0.3, shape) * game.random.choice([-1, 1], shape) * game.space.scale
    found: dict[str, str] = {}
    for point in np.where(game.clip(points) == points, points, game.clip(2 * game.start - points)):
        for player in (game.leader, game.follower):
            for name, complaint in _complaints(game, player, point, effort):
                found.setdefault(name, f"{name} is wrong: {complaint}")
    return list(found.values())


def _complaints(game: Game, player: Player, point: Vector, effort: _Effort) -> Iterator[tuple[str, str]]:
    arguments, sound = tuple(np.split(point, [game.split])), True
    for part, kind in PARTS.items():
        if (given := getattr(player.level, kind)) is not None:
            name, function = f"the {player.owner}'s {kind}", player.parts[part]
            matrix = dense(derivative(name, given, arguments, function.size or 0, False))
            if complaint := _compare(game, matrix, function, point, FIRST_STEP, abs(function(point)), effort):
                sound = False
                yield name, complaint
    if player.level.hessian is not None and player is game.follower and sound and effort.hessian:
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
        if complaint := _compare(game, matrix, gradient, point, SECOND_STEP, size, effort):
            yield name, complaint


def _compare(
    game: Game,
    given: Vector,
    function: Callable[[Vector], Vector],
    point: Vector,
    step: float,
    size: Vector,
    effort: _Effort,
) -> str:
    columns = range(0, game.size, 1 + game.size // effort.most_columns)
    columns = columns[:] if columns.step == 1 else range(game.random.integers(columns.step), game.size, columns.step)
    near, far = (differences(function, point, columns, game.space, each) for each in (step, 4 * step))
    given, sizes = given[:, columns], game.space.sizes(point)[columns]
    # Two step lengths show how far the differences themselves can be trusted.
    allowed = (
        effort.agreement * np.nanmax(abs(near) * sizes, axis=1, initial=0, keepdims=True)
        + 10 * NOISE / step * size[:, None]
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
