"""One level's functions and derivatives, as the solver sees them: minimised, and scaled to be of order one."""

from collections.abc import Sequence

import numpy as np

from irbilevel.smooth.calls import Checked, derivative
from irbilevel.smooth.differences import FIRST_STEP, SECOND_STEP, Space, differences
from irbilevel.smooth.level import Level, Vector
from irbilevel.smooth.matrices import Matrix, finite, rescaled, row_sizes, stacked
from irbilevel.status import SetupError

PARTS = {"objective": "gradient", "inequalities": "inequality_jacobian", "equalities": "equality_jacobian"}
NOISE = 4e-15
"""The relative rounding error of a function's value, with a margin."""


class Player:
    """The rows are the objective, the inequalities, then the equalities. A point is x and y in one vector."""

    def __init__(self, owner: str, level: Level, space: Space, split: int, large: bool) -> None:
        self.owner, self.level, self.space, self.split, self.large = owner, level, space, split, large
        self.parts = {
            name: Checked(f"the {owner}'s {name}", function, split, 1 if name == "objective" else None)
            for name in PARTS
            if (function := getattr(level, name)) is not None
        }
        self.factors, self.inequality_count = np.ones(1), 0

    def calibrate(self, trials: Sequence[Vector], own: range) -> None:
        """Learn the functions' lengths, and scale each row by its usual slope at the first trials that are defined."""
        defined: list[Vector] = []
        for trial in trials:
            if all(np.isfinite(part(trial)).all() for part in list(self.parts.values())):
                defined.append(trial)
            if len(defined) == (2 if self.large else 5):
                break
        if not defined:
            part = next(part for part in self.parts.values() if not np.isfinite(part(trials[0])).all())
            cause = part.complaint or "it is NaN or infinite"
            raise SetupError(f"{part.name} is undefined at the start, and wherever else it was tried: {cause}")
        self.factors = np.ones(sum(part.size or 0 for part in self.parts.values()))
        self.inequality_count = (self.parts["inequalities"].size or 0) if "inequalities" in self.parts else 0
        jacobians = [self.jacobian(trial) for trial in defined]
        slopes = np.array([row_sizes(each) for each in jacobians])
        slopes[:, 0] = [row_sizes(each[:1, own.start : own.stop])[0] for each in jacobians]
        slopes[
            ~np.isfinite(slopes) | (slopes < 1e3 * NOISE / FIRST_STEP * abs(np.array(list(map(self.values, defined)))))
        ] = 0
        usual = np.where(np.median(slopes, axis=0) > 0, np.median(slopes, axis=0), slopes.max(axis=0))
        self.factors = 1 / np.where(usual > 0, usual, 1)
        self.factors[0] *= -1 if self.level.maximize else 1

    def values(self, point: Vector) -> Vector:
        """Return all rows."""
        return np.concatenate([part(point) for part in self.parts.values()]) * self.factors

    def violation(self, values: Vector) -> float:
        """Return how far the rows break their constraints; infinite where any is undefined."""
        end = 1 + self.inequality_count
        worst = max(values[1:end].max(initial=0), abs(values[end:]).max(initial=0))
        return float(worst) if np.isfinite(values).all() else np.inf

    def jacobian(self, point: Vector, first: int = 0, step: float = FIRST_STEP) -> Matrix:
        """Return the rows' derivatives by the scaled variables, from column `first` on."""
        blocks = []
        for name, part in self.parts.items():
            block = None
            if (given := getattr(self.level, PARTS[name])) is not None:
                arguments = (point[: self.split], point[self.split :])
                block = derivative(f"the {self.owner}'s {PARTS[name]}", given, arguments, part.size or 0, self.large)[
                    :, first:
                ]
            if block is None or not finite(block):
                block = differences(part, point, range(first, len(point)), self.space, step)
            blocks.append(block)
        return rescaled(stacked(blocks), self.factors, self.space.scale[first:])

    def hessian(self, point: Vector, multipliers: Vector) -> Matrix:
        """Return the derivative of the Lagrangian's gradient in y, by the scaled x and y."""
        weights, split, scale = np.concatenate([[1.0], multipliers]), self.split, self.space.scale
        if self.level.hessian is not None:
            theirs = np.split((weights * self.factors)[1:] / self.factors[0], [self.inequality_count])
            arguments = (point[:split], point[split:], *theirs)
            matrix = derivative(
                f"the {self.owner}'s hessian", self.level.hessian, arguments, len(point) - split, self.large
            )
            if finite(matrix):
                return rescaled(matrix, self.factors[0] * scale[split:], scale)

        def gradient(at: Vector) -> Vector:
            return np.asarray(weights @ self.jacobian(at, split, SECOND_STEP))

        matrix = differences(gradient, point, range(len(point)), self.space, SECOND_STEP) * scale
        # Noise where there should be a zero would hide from the leader that the follower is indifferent.
        relative = self.space.sizes(point) / scale
        size = abs(weights) @ (abs(self.values(point)) + abs(self.jacobian(point)) @ relative)
        matrix[abs(matrix) < NOISE * size / (SECOND_STEP**2 * relative[split:, None] * relative)] = 0
        return matrix
