"""Step 3 for any smooth problem."""

import numpy as np
from attrs import define, evolve, field

from irbilevel.conditions import direction_violations
from irbilevel.protocols import Run
from irbilevel.records import Step
from irbilevel.smooth.curvature import Curvature
from irbilevel.smooth.hypergradient import hypergradient_step, suits_hypergradient
from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import Minimum
from irbilevel.smooth.point import Point
from irbilevel.smooth.problem import SmoothProblem
from irbilevel.smooth.tangent import Tangent, Way
from irbilevel.strategies import BaseDirection

FIRST_RADIUS = 0.5
RADII = (1e-7, 10.0)
"""Relative to each variable's size."""
WINDOW = 10
PRECISION = 1e-4
"""A point is stationary if the model promises less than this share of the tolerance."""


@define
class _Memory:
    radius: float = FIRST_RADIUS
    curvature: Curvature = field(factory=Curvature)
    tangent: Tangent | None = None
    end: Minimum | None = None
    promise: float = 0.0
    objectives: list[float] = field(factory=list)

    def creeping(self, tolerance: float) -> bool:
        """Return whether many iterations together have gained next to nothing."""
        return len(self.objectives) > WINDOW and self.objectives[-1 - WINDOW] - self.objectives[-1] <= tolerance / 10

    def update(self, point: Point, taken: float) -> Tangent:
        """Judge the last step by what was left of it after the restoration, and return the tangent here."""
        before, end = self.tangent, self.end
        self.objectives.append(point.objective)
        stayed = before is not None and np.array_equal(before.point.both, point.both)
        same = before is not None and stayed and len(before.point.rivals) == len(point.rivals)
        self.tangent = tangent = before if before is not None and same else Tangent(point, correcting=False)
        if before is not None and end is not None:
            length = max(taken, 0.1) * float(abs(end.point[: point.game.size]).max())
            ratio = (before.point.objective - point.objective) / (max(taken, 1e-3) * self.promise)
            if stayed or ratio < 0.1:
                self.radius = length / (4 if same else 2)
            else:
                self.radius = min(
                    max(self.radius * taken, (4 if ratio > 0.5 and taken == 1 else 1.5) * length), RADII[1]
                )
            if not stayed:
                self.curvature.learn(before, tangent, end.multipliers)
        return tangent


class SmoothDirection(BaseDirection[Point]):
    """Minimises a quasi-Newton model on the tangent set, in a trust region, and turns at the kinks that it meets."""

    works_on = SmoothProblem

    def propose(self, point: Point, run: Run[Point]) -> Step[Point] | None:
        """Return the move, or None if no piece that adjoins the point offers a descent."""
        if suits_hypergradient(point.game):
            return hypergradient_step(point, run)
        memory = run.state(_Memory)
        tangent = memory.update(point, run.last.step_size if run.last else 0.0)
        gradient = tangent.slopes * tangent.growth
        least = PRECISION * run.settings.tolerance + 1e-14 * abs(point.objective)
        while memory.radius >= RADII[0] and not memory.creeping(run.settings.tolerance):
            # The QP's tolerances are absolute.
            unit = max(float(abs(gradient).max()), 1e-3)
            way = tangent.walk(memory.curvature.at(tangent) / unit, gradient / unit, memory.radius)
            if way.corners and -(end := way.corners[-1]).value * unit <= least:
                # An estimate that a kink has inflated must not pass for convergence.
                if not (_inflated(memory, tangent, gradient) and memory.curvature.forget()):
                    break
            elif way.corners and _tangential(step := _along(tangent, way), point, run):
                memory.end, memory.promise = evolve(end, multipliers=end.multipliers * unit), -end.value * unit
                return step
            else:
                memory.curvature.forget()
                memory.radius /= 30
        return None


def _tangential(step: Step[Point], point: Point, run: Run[Point]) -> bool:
    """Where multipliers blow up or a function has a kink, the linearisation can be wrong."""
    measure = run.problem.measure
    return not any(direction_violations(measure(point), lambda t: measure(step.at(t)), step.norm))


def _inflated(memory: _Memory, tangent: Tangent, gradient: Vector) -> bool:
    return bool(memory.curvature.at(tangent).diagonal().max() > 1e3 * max(abs(gradient).max(), 1))


def _along(tangent: Tangent, way: Way) -> Step[Point]:
    """Return the broken line through the corners, at an even pace in x and y, bent to follow the constraints."""
    size, bend = tangent.point.game.size, tangent.bend(way)
    corners = np.array([0 * bend, *(corner.point for corner in way.corners)])
    lengths = np.linalg.norm(np.diff(corners[:, :size], axis=0), axis=1)
    times = np.cumsum([0, *(lengths + 1e-9 * lengths.sum())])

    def at(t: float) -> Point:
        leg = min(int(np.searchsorted(times, t * times[-1], "right")), len(way.corners))
        share = (t * times[-1] - times[leg - 1]) / (times[leg] - times[leg - 1])
        return tangent.moved(corners[leg - 1] + share * (corners[leg] - corners[leg - 1]) + t**2 * bend)

    return Step(at, float(lengths.sum()))
