"""Derivatives by finite differences that stay within the bounds, and within a function's domain."""

from collections.abc import Callable

import numpy as np
from attrs import frozen

from irbilevel.smooth.level import Vector

FIRST_STEP = 6e-6
SECOND_STEP = 1e-4
"""Relative steps that balance truncation against rounding: for first derivatives, and for nested second ones."""


@frozen(eq=False)
class Space:
    """The bounds of (x, y), and the size that each variable is taken to have near the origin."""

    low: Vector
    high: Vector
    scale: Vector
    origin: Vector | float = 0.0
    """Where sizes are measured from."""

    @classmethod
    def around(cls, low: Vector, high: Vector, start: Vector, split: int) -> "Space":
        """Guess the sizes from the bounds and the start. Without a hint they are 1."""
        hints = [np.full(len(part), 100 * abs(part).max(initial=0) or 1.0) for part in np.split(start, [split])]
        scale = np.maximum(np.minimum(np.concatenate(hints), 1.0), abs(start))
        # A narrow box far from zero says that the variable's own zero lies elsewhere.
        nearest = np.clip(0, low, high)
        origin = np.where((high > low) & (abs(nearest) > high - low), nearest, 0.0)
        return cls(low, high, np.where(high > low, np.minimum(scale, high - low), scale), origin)

    def sizes(self, point: Vector) -> Vector:
        """Return the variables' sizes at a point."""
        return np.maximum(abs(point - self.origin), self.scale)


def differences(
    function: Callable[[Vector], Vector], point: Vector, columns: range, space: Space, step: float = FIRST_STEP
) -> Vector:
    """Return some columns of a Jacobian, to second order. A column that cannot be found is NaN."""
    # Far from zero, a step must be one that the floats can take.
    steps, found = np.maximum((point + step * space.sizes(point)) - point, np.spacing(abs(point))).tolist(), []
    room_below, room_above = (point - space.low).tolist(), (space.high - point).tolist()

    def shifted(column: int, shift: float) -> Vector:
        moved = point.copy()
        moved[column] += shift
        return function(moved)

    def central(column: int) -> Vector:
        return np.asarray((shifted(column, steps[column]) - shifted(column, -steps[column])) / (2 * steps[column]))

    def one_sided(column: int) -> Vector:
        inward = steps[column] if room_above[column] >= room_below[column] else -steps[column]
        for shift in (inward, -inward):
            slope = (4 * shifted(column, shift) - shifted(column, 2 * shift) - 3 * function(point)) / (2 * shift)
            if np.isfinite(slope).all():
                break
        return np.asarray(slope)

    for column in columns:
        found.append(
            central(column) if min(room_below[column], room_above[column]) >= steps[column] else one_sided(column)
        )
    if not found:
        return np.zeros((len(function(point)), 0))
    slopes = np.array(found)
    if not np.isfinite(slopes).all():
        for index in np.flatnonzero(~np.isfinite(slopes).all(axis=1)):
            slopes[index] = one_sided(columns[index])
    return slopes.T
