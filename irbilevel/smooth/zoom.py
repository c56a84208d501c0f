"""Solving a problem again, with its scales taken near an answer that failed the last check."""

import numpy as np
from attrs import evolve

from irbilevel.choice import Choice
from irbilevel.result import Result
from irbilevel.smooth.checking import require_sound_derivatives
from irbilevel.smooth.differences import Space
from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.multistart import Multistart
from irbilevel.smooth.scrutiny import flaw, nearby
from irbilevel.smooth.statement import BilevelProblem
from irbilevel.status import Status

ZOOMS = 3
SETTLED = (Status.LOCAL, Status.STALLED, Status.ITERATION_LIMIT)
"""The ends that poor scales can cause."""
SHRINKS = 0.5 ** np.arange(16)
ROUNDING = 1e-12


def solve_closely(statement: BilevelProblem, choice: Choice) -> Result:
    """Return the multistart's answer. It is a success only if it has no flaw."""
    with np.errstate(all="ignore"):
        require_sound_derivatives(statement)
        attempt, zooms = Multistart(statement, choice), 0
        while True:
            result, best = attempt.solve(), attempt.best
            try:
                if best is None or result.status not in SETTLED or (found := flaw(best, attempt.search)) is None:
                    return result
                if zooms == ZOOMS:
                    message = f"at the best point {found.complaint}; rescale the problem, or give it tighter bounds"
                    return evolve(result, status=Status.STALLED, message=message)
                attempt, zooms = attempt.within(_closer(best.game, found.place)), zooms + 1
            except KeyboardInterrupt:
                return evolve(result, status=Status.INTERRUPTED, message="interrupted")


def _closer(game: Game, centre: Vector) -> Space:
    """Give each variable the length over which the follower's objective and all constraints are nearly quadratic."""
    space, lengths = game.space, np.minimum(game.space.sizes(centre), np.maximum(abs(centre), nearby(game)))

    def rows(point: Vector) -> Vector:
        return np.concatenate([game.follower.values(point), game.leader.values(point)[1:]])

    for column, room in enumerate(np.where(space.high - centre >= centre - space.low, space.high, space.low) - centre):
        for step in min(lengths[column], abs(room) / 3) * SHRINKS if room else ():
            shift = np.copysign(step, room) * (np.arange(len(centre)) == column)
            values = np.array([rows(centre + count * shift) for count in range(4)])
            first, second, third = (abs(np.diff(values, order, axis=0)[0]) for order in (1, 2, 3))
            lengths[column] = step
            if (third <= first + second + ROUNDING * abs(values).max(axis=0)).all():
                break
    return Space(space.low, space.high, lengths, centre)
