"""The one-dimensional problem that a line search works on."""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

from irbilevel.conditions import Acceptance
from irbilevel.records import Measure, Step, Violation

P = TypeVar("P")


class Line(Generic[P]):
    """f, h and the merit along w + t d, for t in [0, 1]. Each t is measured once."""

    def __init__(
        self, origin: P, step: Step[P], measure: Callable[[P], Measure], acceptance: Acceptance, min_step: float
    ) -> None:
        self.min_step = min_step
        """The shortest step worth trying."""
        self._origin, self._step, self._measure, self._acceptance = origin, step, measure, acceptance
        self._measures = {0.0: acceptance.restored}
        # Points can be large, so only the latest is kept.
        self._latest = (0.0, origin)

    def point(self, t: float) -> P:
        """Return w + t d."""
        if t != self._latest[0]:
            self._latest = (t, self._step.at(t) if t else self._origin)
        return self._latest[1]

    def measure(self, t: float) -> Measure:
        """Return f and h at t."""
        if t not in self._measures:
            self._measures[t] = self._measure(self.point(t))
        return self._measures[t]

    def merit(self, t: float) -> float:
        """Return the merit at t, infinite where the problem is undefined."""
        merit = self.measure(t).merit(self._acceptance.penalty)
        return math.inf if math.isnan(merit) else merit

    def violations(self, t: float) -> list[Violation]:
        """Return what t breaks of step 4."""
        if not 0 <= t <= 1:
            return [Violation("0 <= t <= 1, as |t - 1/2| <= 1/2", abs(t - 0.5), 0.5)]
        return list(self._acceptance.violations(self.measure(t), t, self._step.norm))

    def passed_over(self) -> list[Violation]:
        """Return what a search breaks by giving up: the whole step, if that is acceptable and lowers the merit."""
        missed = self.accepts(1.0) and self.merit(1.0) < self.merit(0.0)
        return [Violation("no giving up, an acceptable and better step against t", 1.0, 0.0)] if missed else []

    def accepts(self, t: float) -> bool:
        """Return whether t lowers both f and the merit enough."""
        return not self.violations(t)
