"""Descents from several starts. A point counts only after a fresh search has found no better reply."""

import time
from collections import Counter
from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from irbilevel.choice import Choice, Setup
from irbilevel.loop import run_loop
from irbilevel.protocols import Run
from irbilevel.records import Outcome
from irbilevel.registry import create
from irbilevel.result import Result
from irbilevel.settings import Settings
from irbilevel.smooth.differences import Space
from irbilevel.smooth.direction import SmoothDirection
from irbilevel.smooth.follower import joint_programme, with_multipliers
from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.point import Point
from irbilevel.smooth.problem import SmoothProblem
from irbilevel.smooth.restoration import SmoothRestoration
from irbilevel.smooth.search import Search, endless, runaway
from irbilevel.smooth.statement import BilevelProblem
from irbilevel.status import Status, Stop

SETTINGS = Settings(beta=3.0, max_iterations=200, min_step=1e-3)
STARTS = 12
LEAST_STARTS = 4
EFFORT = 600_000
"""Once a solution is known, no default start begins after this many calls of the functions."""
SCREENED = 3
"""Samples that are restored and compared, per descent."""
REPAIRS = 6
"""How often a descent is resumed after a better reply was found at its end."""
NEIGHBOURHOODS = (0.3, 0.1, 0.01)
BETTER = 1e-7
_FINAL = (Status.INTERRUPTED, Status.TIME_LIMIT, Status.STRATEGY_FAILED, Status.UNBOUNDED)


@frozen
class _Found:
    point: Point
    outcome: Outcome[Point]


class Multistart:
    """One solve of a `BilevelProblem`."""

    def __init__(self, statement: BilevelProblem, choice: Choice, closer: Space | None = None) -> None:
        with np.errstate(all="ignore"):
            self._game = game = Game(statement, closer)
        self._choice, self.search = choice, Search(game)
        self._starts = statement.starts or (STARTS if not game.large else 3 if game.size < 1000 else 1)
        self._settings = evolve(SETTINGS, **{**statement.settings, **choice.settings})
        self._deadline = time.monotonic() + self._settings.time_limit
        self._best: _Found | None = None
        self._end: Outcome[Point] | None = None
        self._failures: Counter[Status] = Counter()
        self._descents = self._refuted = 0

    @property
    def best(self) -> Point | None:
        """The best point so far."""
        return self._best.point if self._best else None

    def within(self, space: Space) -> "Multistart":
        """Return a fresh solve with other scales, and the time that is left."""
        fresh = Multistart(self._game.statement, self._choice, space)
        fresh._deadline = self._deadline
        # A reply that was refuted here may be the best one at another x.
        fresh.search.lookouts += [self._best.point.y] if self._best else []
        return fresh

    def _setup(self, first: Point) -> Setup[Point]:
        own = self._game.statement.restoration
        restoration = create("restoration", own) if isinstance(own, str) else own or SmoothRestoration()
        problem = SmoothProblem(self._game, self.search, first)
        return self._choice.setup(problem, restoration, SmoothDirection(), self._settings)

    def _point(self, both: Vector) -> Point:
        return with_multipliers(self._game, *np.split(self._game.clip(both), [self._game.split]))

    def first_setup(self) -> Setup[Point]:
        """Return a run from the user's start."""
        with np.errstate(all="ignore"):
            return self._setup(self._point(self._game.start))

    def solve(self) -> Result:
        """Return the best point, and what is known of it."""
        with np.errstate(all="ignore"):
            try:
                for start in self._starting_points():
                    self._descend(start)
                    self._check_clock()
                    if self._spent(1) and self._descents >= LEAST_STARTS:
                        break
            except Stop as stop:
                return self._result(stop.status, stop.message)
            except KeyboardInterrupt:
                return self._result(Status.INTERRUPTED, "interrupted")
            if self._best is not None:
                return self._result(self._best.outcome.status, self._best.outcome.message)
            return self._result(*self._diagnosis())

    def _spent(self, share: float) -> bool:
        """Return whether the default effort is used up. It counts calls, not seconds, so that runs repeat."""
        return (
            self._game.statement.starts is None and self._best is not None and self._game.evaluations > share * EFFORT
        )

    def _check_clock(self) -> None:
        if time.monotonic() >= self._deadline:
            raise Stop(Status.TIME_LIMIT, f"reached the time limit of {self._settings.time_limit:g} s")

    def _starting_points(self) -> Iterator[Point]:
        game = self._game
        yield self._point(game.start)
        if self._starts == 1:
            return
        samples = list(game.samples(game.start, SCREENED * self._starts))
        if not game.large:
            # Where the leader would go if it chose y too.
            dream = joint_programme(game, game.start, leading=True, nearest=False)
            yield from [self._point(dream)] if game.magnitude(dream) < 1e6 else []
            samples.append(np.concatenate([0 * game.start[: game.split], samples[0][game.split :]]))
        ranked = self._screened(samples)
        # The best of them, and an even pick from the rest, since a low start need not lead to a low end.
        half = self._starts // 2
        rest = ranked[half:]
        for _, start in [*ranked[:half], *rest[:: max(1, len(rest) // max(1, self._starts - half - 2))]][
            : self._starts - 1
        ]:
            yield start
        for reach in NEIGHBOURHOODS * (not game.large):
            if (best := self._best) is not None:
                shifts = reach * game.space.sizes(best.point.both) * game.random.normal(size=(2, game.size))
                near = self._screened(list(best.point.both + np.concatenate([shifts, -shifts])))
                yield from (start for objective, start in near[:1] if objective < best.point.objective - BETTER)

    def _screened(self, samples: list[Vector]) -> list[tuple[float, Point]]:
        """Return starts that lead to distinct feasible points, by the leader's objective there."""
        ranked: list[tuple[float, Point]] = []
        ends: list[Vector] = []
        for sample in samples:
            self._check_clock()
            if len(ranked) >= LEAST_STARTS and self._spent(0.5):
                break
            setup = self._setup(start := self._point(sample))
            try:
                restored = setup.restoration.restore(
                    start, 0.0, Run(setup.problem, setup.settings, setup.settings.penalty)
                )
            except Stop as stop:
                if stop.status in _FINAL:
                    raise
                self._failures[stop.status] += 1
                continue
            # On a plateau x differs, but the reply and the objective do not.
            end = np.append(restored.y, restored.objective)
            if np.isfinite(end).all() and not any(np.allclose(end, other, 1e-5, 1e-7) for other in ends):
                ends.append(end)
                ranked.append((restored.objective, start))
        return sorted(ranked, key=lambda entry: entry[0])

    def _descend(self, start: Point) -> None:
        """Run the loop. If the end would be the best so far but its reply is refuted, go on from both replies."""
        waiting, repairs = [start], REPAIRS
        while waiting:
            setup = self._setup(waiting.pop())
            left = max(self._deadline - time.monotonic(), 1e-9)
            self._end = outcome = run_loop(
                evolve(setup, settings=evolve(setup.settings, time_limit=left)), self._choice.callback
            )
            self._descents += 1
            assert isinstance(setup.problem, SmoothProblem)
            end, better = setup.problem.best, None
            if end is None:
                self._failures[outcome.status] += 1
            elif self._improves(end, outcome):
                better = self.search.better_reply(end) if self.search.needed or np.any(end.excused) else None
                if (better is not None and runaway(better)) or (better is None and endless(end)):
                    self._failures[Status.NO_REPLY] += 1
                    better = None
                elif better is None:
                    self._best = _Found(end, outcome)
            if outcome.status in _FINAL and (
                outcome.status is not Status.UNBOUNDED or (self._best and self._best.point is end)
            ):
                self._check_clock()
                raise Stop(outcome.status, outcome.message)
            if end is not None and better is not None:
                self._refuted, repairs = self._refuted + 1, repairs - 1
                waiting += [better, evolve(start, rivals=(evolve(better, x=start.x),))] if repairs >= 0 else []

    def _improves(self, end: Point, outcome: Outcome[Point]) -> bool:
        if self._best is None:
            return True
        # A finished descent is worth a slightly worse value than an unfinished one.
        rank = int(outcome.status.success) - int(self._best.outcome.status.success)
        return end.objective < self._best.point.objective + (100 * rank or -1) * BETTER

    def _diagnosis(self) -> tuple[Status, str]:
        tried = sum(self._failures.values())
        evidence = f"from any of {tried} starts; that is evidence, not a proof" if tried > 1 else "from the one start"
        if self._end is not None and set(self._failures) == {Status.STALLED}:
            return Status.STALLED, self._end.message
        if self._refuted and not self._failures:
            return Status.STALLED, "no point was found at which the follower's reply survived a fresh search"
        if self._failures[Status.INFEASIBLE]:
            return Status.INFEASIBLE, f"no x was found whose reply meets the leader's constraints, {evidence}"
        return Status.NO_REPLY, f"the follower's problem is unbounded or infeasible: no reply was found {evidence}"

    def _result(self, status: Status, message: str) -> Result:
        game, search, best = self._game, self.search, self._best
        outcome = best.outcome if best else self._end
        point = best.point if best else outcome.point if outcome else self._point(game.start)
        check = "none" if best is None else "searched" if search.needed else "declared convex"
        if status.success:
            searched = (
                f"{search.starts} descents and {search.samples} samples found no better reply: evidence, not a proof"
            )
            message = f"the best local solution of {self._descents} descent{'s' * (self._descents > 1)}; " + (
                searched if search.needed else "the follower is declared convex, so its reply is optimal"
            )
        return Result(
            x=point.x,
            y=point.y,
            objective=float(game.leader.parts["objective"](point.both)[0]),
            follower_objective=float(game.follower.parts["objective"](point.both)[0]),
            status=status,
            message=message,
            history=outcome.history if outcome else (),
            evidence={
                "descents": self._descents,
                "evaluations": game.evaluations,
                "follower_check": check,
                "follower_starts": search.starts if check == "searched" else 0,
                "follower_samples": search.samples if check == "searched" else 0,
                "refuted_replies": self._refuted,
                "violation": point.violation,
            },
        )
