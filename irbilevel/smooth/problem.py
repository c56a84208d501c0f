"""A smooth problem, as one descent states it to the engine."""

from collections.abc import Iterator

from irbilevel.conditions import exceeds
from irbilevel.protocols import Run
from irbilevel.records import Iteration, Measure, Review, Violation
from irbilevel.smooth.follower import STATIONARY
from irbilevel.smooth.game import Game
from irbilevel.smooth.point import Point
from irbilevel.smooth.search import Search
from irbilevel.status import Status

NOISE = 1e-9
"""What finite differences and the QP's tolerance do to f and h along a step."""
UNBOUNDED = 1e11
"""A descent that gets this far out, and whose scaled objective has fallen by a thousandth of it, has no end."""
ENDLESS = 1e30
"""Nor has one that gets this far, however slowly the objective falls."""


class SmoothProblem:
    """f is the leader's scaled objective. h covers both levels' constraints and the follower's optimality."""

    def __init__(self, game: Game, search: Search, first: Point) -> None:
        self.statement = game.statement
        """The `BilevelProblem`."""
        self.game, self.search, self._first = game, search, first
        self.best: Point | None = None
        """The best restored point so far."""
        self._height = 0.0

    def start(self) -> Point:
        """Return the first point, which need not be feasible."""
        return self._first

    def measure(self, point: Point) -> Measure:
        """Return f and h."""
        negligible = STATIONARY * point.magnitude
        return Measure(point.objective, point.infeasibility, negligible, NOISE * point.magnitude + point.leap)

    def audit(self, point: Point) -> Iterator[Violation]:
        """Yield what the point breaks of the bounds and of the multipliers' signs."""
        yield from exceeds("the bounds, the largest excess", abs(self.game.clip(point.both) - point.both).max(), 0.0)
        yield from exceeds(
            "multiplier signs, the least one negated", -point.multipliers[self.game.signed].min(initial=0), 0.0
        )

    def review(self, iteration: Iteration[Point], run: Run[Point]) -> Review[Point]:
        """Keep the best restored point, and end the descent where no direction leads on from it."""
        point, game = iteration.restored, self.game
        feasible = point.violation <= 10 * point.tolerance and point.infeasibility <= STATIONARY * point.magnitude
        if feasible and self.best is None:
            self._height = point.objective
        if feasible and (self.best is None or point.objective <= self.best.objective + NOISE):
            self.best = point
        status, message = None, ""
        fall = self._height - point.objective
        if feasible and point.magnitude > UNBOUNDED and fall > (UNBOUNDED / 1000 if point.magnitude < ENDLESS else 0):
            status, message = Status.UNBOUNDED, "the leader's objective improves without end"
        elif feasible and iteration.step is None:
            status, message = Status.LOCAL, "no feasible direction improves the leader's objective"
        notes = {"follower_objective": float(point.follower_rows[0] / game.follower.factors[0])}
        return Review(status=status, message=message, objective=point.objective / game.leader.factors[0], notes=notes)
