"""Line-search inexact restoration: the one loop that every method runs on."""

import time
from collections.abc import Iterable
from typing import TypeVar

from irbilevel.choice import Setup
from irbilevel.conditions import Acceptance, direction_violations, restoration_target, restoration_violations
from irbilevel.line import Line
from irbilevel.protocols import Run
from irbilevel.records import Callback, Iteration, Measure, Outcome, Record, Review, Violation
from irbilevel.status import Status, Stop

P = TypeVar("P")

SUSPICIOUS_STEP = 1e-3
"""A step cut shorter than this makes the loop probe the direction, which costs two more measurements."""


class _Broken(Stop):
    def __init__(self, role: str, strategy: object, violation: Violation) -> None:
        super().__init__(Status.STRATEGY_FAILED, f"the {role} {type(strategy).__name__} broke {violation}")
        self.violation = violation


def _require(role: str, strategy: object, violations: Iterable[Violation]) -> None:
    for violation in violations:
        raise _Broken(role, strategy, violation)


def _iterate(setup: Setup[P], run: Run[P], point: P, before: Measure) -> tuple[Iteration[P], Measure, Line[P] | None]:
    problem, settings = setup.problem, setup.settings

    # 1. Restore.
    restored = setup.restore(point, restoration_target(before, settings), run)
    after = before
    if restored is not point:
        after = problem.measure(restored)
        _require("restoration", setup.restoration, problem.audit(restored))
    _require("restoration", setup.restoration, restoration_violations(before, after, settings))

    # 2. Penalty.
    acceptance = Acceptance.after(before, after, run.penalty, settings)
    run.penalty = acceptance.penalty

    # 3. Direction.
    step = setup.propose(restored, run)
    if step is None:
        return Iteration(point, restored, None, 0.0, restored), after, None

    # 4. Line search.
    line = Line(restored, step, problem.measure, acceptance, settings.min_step)
    t = setup.search(line)
    _require("line search", setup.line_search, line.violations(t) if t != 0 else line.passed_over())
    if t != 0:
        _require("direction", setup.direction, problem.audit(line.point(t)))
    return Iteration(point, restored, step, t, line.point(t)), after, line


def run_loop(setup: Setup[P], callback: Callback | None = None) -> Outcome[P]:
    """Iterate until the problem, a limit, the callback or a broken condition ends the run."""
    deadline = time.monotonic() + setup.settings.time_limit
    problem, run = setup.problem, Run(setup.problem, setup.settings, setup.settings.penalty)
    point, idle = problem.start(), 0
    try:
        current = problem.measure(point)
        while True:
            iteration, restored, line = _iterate(setup, run, point, current)
            point, reached = iteration.point, line.measure(iteration.step_size) if line else restored
            review = problem.review(iteration, run)
            run.history.append(_record(run, iteration, review, current, restored, reached))
            stop = _report(callback, run.history[-1])
            if review.status is not None:
                raise Stop(review.status, review.message)
            if review.restart is not None:
                point, current, idle, run.last = review.restart, problem.measure(review.restart), 0, None
            else:
                if line and iteration.step and iteration.step_size < SUSPICIOUS_STEP:
                    violations = direction_violations(restored, line.measure, iteration.step.norm)
                    _require("direction", setup.direction, violations)
                busy = (
                    iteration.step_size > 0 or 0 < restored.infeasibility < current.infeasibility > current.negligible
                )
                current, idle, run.last = reached, 0 if busy else idle + 1, iteration
            _check_limits(run, stop, idle, deadline)
    except Stop as end:
        violation = end.violation if isinstance(end, _Broken) else None
        return Outcome(end.status, end.message, point, tuple(run.history), violation)
    except KeyboardInterrupt:
        return Outcome(Status.INTERRUPTED, "interrupted", point, tuple(run.history))


def _record(
    run: Run[P], iteration: Iteration[P], review: Review[P], start: Measure, restored: Measure, reached: Measure
) -> Record:
    return Record(
        iteration=len(run.history) + 1,
        objective=float(reached.objective if review.objective is None else review.objective),
        infeasibility=float(start.infeasibility),
        restored_infeasibility=float(restored.infeasibility),
        penalty=run.penalty,
        step=iteration.step_size,
        notes=review.notes,
    )


def _report(callback: Callback | None, record: Record) -> Stop | None:
    """Return the callback's wish to stop. It is not raised yet, since a run that has just ended keeps its status."""
    try:
        return Stop(Status.INTERRUPTED, "stopped by the callback") if callback and callback(record) else None
    except Stop as stop:
        return stop


def _check_limits(run: Run[P], stop: Stop | None, idle: int, deadline: float) -> None:
    settings = run.settings
    if stop is not None:
        raise stop
    if idle >= settings.patience:
        raise Stop(Status.STALLED, f"no acceptable step in {idle} iterations")
    if len(run.history) >= settings.max_iterations:
        raise Stop(Status.ITERATION_LIMIT, f"reached the limit of {settings.max_iterations} iterations")
    if time.monotonic() >= deadline:
        raise Stop(Status.TIME_LIMIT, f"reached the time limit of {settings.time_limit:g} s")
