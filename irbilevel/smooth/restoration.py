"""Step 1 for any smooth problem."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from irbilevel.protocols import Run
from irbilevel.smooth.follower import joint_programme, local_minimum, stationary
from irbilevel.smooth.level import Vector
from irbilevel.smooth.point import Point
from irbilevel.smooth.problem import SmoothProblem
from irbilevel.smooth.replies import Replies, choices, correction
from irbilevel.smooth.search import apart
from irbilevel.status import SetupError, Status, Stop
from irbilevel.strategies import BaseRestoration

FIRST_CORRECTIONS = 15
CORRECTIONS = 6
PROJECTIONS = 4
EQUAL = 1e-13


class SmoothRestoration(BaseRestoration[Point]):
    """Minimises the follower's real problem. Subclass it and override `minimize_follower` to use your own solver.

    Where the reply breaks the leader's constraints, or a rival reply is better, x moves too. If the result is worse
    than the last restored point, that point is returned, and the direction tries a shorter step.
    """

    works_on = SmoothProblem

    def minimize_follower(self, x: Vector, y: Vector, problem: SmoothProblem) -> Vector:
        """Return a local minimum of the follower's problem at x, starting from y. Leave an optimal y where it is."""
        return local_minimum(problem.game, x, y)

    def restore(self, point: Point, target: float, run: Run[Point]) -> Point:
        """Return a feasible point whose y is a minimum for the follower."""
        problem = run.problem
        assert isinstance(problem, SmoothProblem)
        replies = Replies(problem.game, problem.search, lambda x, y: self._checked(x, y, problem))
        last = run.last.restored if run.last else None
        if last is None:
            restored = _first(replies, point)
        elif np.array_equal(point.both, last.both):
            restored = last
        else:
            ceiling = last.objective + EQUAL * (1 + abs(last.objective))
            better = (
                each for each in _candidates(replies, point, CORRECTIONS) if _sound(each) and each.objective <= ceiling
            )
            restored = next(better, None) or _wiser(replies, last)
        leap = restored.objective - point.objective - run.settings.beta * point.infeasibility
        return evolve(restored, leap=max(leap, 0.0)) if leap > 0 or restored.leap else restored

    def _checked(self, x: Vector, y: Vector, problem: SmoothProblem) -> Vector:
        reply = np.asarray(given := self.minimize_follower(x.copy(), y.copy(), problem))
        if reply.dtype.kind not in "fiu":
            raise SetupError(f"{type(self).__name__}.minimize_follower must return y, not a {type(given).__name__}")
        if reply.shape != y.shape:
            raise SetupError(
                f"{type(self).__name__}.minimize_follower must return the shape {y.shape}, not {reply.shape}"
            )
        return problem.game.clip(np.concatenate([x, reply]))[len(x) :]


def _sound(point: Point) -> bool:
    return point.violation <= point.tolerance and stationary(point)


def _candidates(replies: Replies, trial: Point, corrections: int) -> Iterator[Point]:
    """Yield restored points, the cheapest to find first."""
    if (reply := replies.answer(trial)) is not None:
        yield from sorted(choices(reply), key=lambda each: each.objective)
        if reply.violation > reply.tolerance:
            yield replies.corrected(reply, corrections)
        if trial.game.large or np.allclose(reply.y, trial.y, rtol=0, atol=10 * trial.infeasibility * trial.magnitude):
            return
    # The reply ran off. If the follower is nearly indifferent, a slight move of x makes it fully so, and y may stay.
    for _ in range(PROJECTIONS):
        if not trial.tolerance / 100 < trial.infeasibility < np.inf or (move := correction(trial, 1.0)) is None:
            break
        trial = move[0]
    if trial.infeasibility <= trial.tolerance and (reply := replies.answer(trial)) is not None:
        yield replies.corrected(reply, corrections)


def _wiser(replies: Replies, last: Point) -> Point:
    """Return the last point, with any rival that the failed step has shown."""
    seeds = (
        [each.y for each in replies.seen[:2] if apart(evolve(last, x=each.x), each)]
        if not last.game.follower.level.convex
        else []
    )
    if (
        not seeds
        or (again := replies.contest(evolve(last, rivals=()), [*seeds, *(rival.y for rival in last.rivals)])) is None
    ):
        return last
    return evolve(last, rivals=again.rivals) if _sound(again) and np.array_equal(again.y, last.y) else last


def _first(replies: Replies, start: Point) -> Point:
    """Return a feasible point from anywhere, or stop the run with the reason."""
    game, nearest = start.game, None

    def trials() -> Iterator[Point]:
        yield start
        if not game.large:
            x, y = np.split(joint_programme(game, start.both, leading=True, nearest=True), [game.split])
            if not np.array_equal(x, start.x):
                yield evolve(start, x=x, y=y)

    for trial in trials():
        for candidate in _candidates(replies, trial, FIRST_CORRECTIONS):
            if _sound(candidate):
                return candidate
            nearest = min(nearest or candidate, candidate, key=lambda each: each.violation)
    if nearest is None:
        raise Stop(Status.NO_REPLY, "the follower's problem is unbounded or infeasible")
    if not stationary(nearest):
        raise Stop(Status.STALLED, "minimize_follower ended at a y that is no minimum for the follower")
    raise Stop(Status.INFEASIBLE, "the leader's constraints cannot be met at the follower's reply")
