"""Smooth programmes in some of the variables, through SciPy."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen
from scipy.optimize import Bounds, minimize

from irbilevel.smooth.differences import Space
from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import Matrix, dense

ACCURACY = 1e-15
CONSTRAINT_SCALE = 1e-4
"""SLSQP has one tolerance for the objective and the constraints, and constraints cannot be met to 1e-15."""
UNDEFINED = 1e20
"""Stands in for NaN, so that a line search backs away from it."""
FAR = 1e13
"""A variable that grows to this many times its size is on its way to infinity."""
QUASI_NEWTON_FROM = 100


class _Diverged(Exception):
    pass


@frozen
class Programme:
    """Minimise row 0, with the other rows `<= 0`, or `== 0` where flagged, over the variables from `first` on."""

    values: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]
    """By those variables, scaled."""
    equal: Any
    first: int
    magnify: bool = False
    """Scale the rows up too, where they are flat at the start."""

    def minimize(self, start: Vector, space: Space, iterations: int = 150) -> Vector:
        """Return where a descent from the start ends. That need be neither feasible nor a minimum."""
        view = _View(self, start, space)
        rows = {"ineq": 1 + np.flatnonzero(~self.equal), "eq": 1 + np.flatnonzero(self.equal)}
        constraints = [
            {
                "type": kind,
                "fun": lambda scaled, kept=kept: -CONSTRAINT_SCALE * view.values(scaled)[kept],
                "jac": lambda scaled, kept=kept: -CONSTRAINT_SCALE * view.jacobian(scaled)[kept],
            }
            for kind, kept in rows.items()
            if len(kept)
        ]
        settings: dict[str, Any] = {"method": "SLSQP", "options": {"ftol": ACCURACY, "maxiter": iterations}}
        if not constraints and len(view.origin) > QUASI_NEWTON_FROM:
            settings = {"method": "L-BFGS-B", "options": {"ftol": ACCURACY, "gtol": 1e-10, "maxiter": 20 * iterations}}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                found = minimize(
                    lambda scaled: view.values(scaled)[0],
                    view.origin,
                    jac=lambda scaled: view.jacobian(scaled)[0].copy(),
                    bounds=view.bounds,
                    constraints=constraints,
                    **settings,
                ).x
            except _Diverged as diverged:
                found = diverged.args[0]
        return view.point(found) if np.isfinite(found).all() else start


class _View:
    """The programme in variables of order one. SciPy asks for each row on its own, so the last answers are kept."""

    def __init__(self, programme: Programme, start: Vector, space: Space) -> None:
        self._programme, self._start, first = programme, start, programme.first
        self._low, self._high, self._sizes = space.low[first:], space.high[first:], space.sizes(start)[first:]
        self._growth = self._sizes / space.scale[first:]
        self.origin = start[first:] / self._sizes
        self.bounds = Bounds(self._low / self._sizes, self._high / self._sizes)
        self._values = self._jacobian = (b"", np.zeros(0))
        self._factors: Vector | float = 1.0
        # Steep rows would make the first step overshoot.
        slopes = abs(self.jacobian(self.origin)).max(axis=1)
        self._factors = 1 / np.where(programme.magnify & (slopes > 0), slopes, np.maximum(slopes, 1))
        self._jacobian = (self._jacobian[0], self._jacobian[1] * self._factors[:, None])

    def point(self, scaled: Vector) -> Vector:
        point = self._start.copy()
        point[self._programme.first :] = np.minimum(np.maximum(scaled * self._sizes, self._low), self._high)
        return point

    def values(self, scaled: Vector) -> Vector:
        if (key := scaled.tobytes()) != self._values[0]:
            values = self._programme.values(self.point(scaled)) * self._factors
            self._values = (key, values if np.isfinite(values).all() else np.full(len(values), UNDEFINED))
        return self._values[1]

    def jacobian(self, scaled: Vector) -> Vector:
        if (key := scaled.tobytes()) != self._jacobian[0]:
            if self._jacobian[0] and abs(scaled).max() > FAR:
                raise _Diverged(scaled)
            matrix = (
                dense(self._programme.jacobian(self.point(scaled))) * self._growth * np.reshape(self._factors, (-1, 1))
            )
            self._jacobian = (key, np.where(np.isfinite(matrix), matrix, 0.0))
        return self._jacobian[1]
