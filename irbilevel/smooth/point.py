"""An iterate of a smooth problem."""

from functools import cached_property

import numpy as np
from attrs import field, frozen

from irbilevel.smooth.game import Game
from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import Matrix

FEASIBLE = 1e-9
"""How far a scaled constraint may be broken at a point of magnitude 1."""


@frozen(eq=False, slots=False)
class Point:
    """x, y and the follower's multipliers. `attrs.evolve(point, x=..., y=...)` makes a neighbour."""

    game: Game = field(repr=False)
    x: Vector
    y: Vector
    multipliers: Vector
    """For the follower's scaled inequalities, equalities and finite bounds."""
    rivals: tuple["Point", ...] = field(default=(), repr=False)
    """The follower's other local minima. The leader must keep y at least as good for it as each of them."""
    excused: Vector | float = field(default=0.0, repr=False)
    """The residual at a minimum where the KKT conditions fail, such as a kink. It does not count in h."""
    leap: float = 0.0
    """By how much the restoration to this point exceeded step 1's bound on f, because the reply jumped."""

    @cached_property
    def both(self) -> Vector:
        """x and y in one vector."""
        return np.concatenate([self.x, self.y])

    @cached_property
    def magnitude(self) -> float:
        """How far out the point lies."""
        return self.game.magnitude(self.both)

    @cached_property
    def leader_rows(self) -> Vector:
        """The leader's scaled objective and constraints."""
        return self.game.leader.values(self.both)

    @cached_property
    def follower_rows(self) -> Vector:
        """The follower's scaled objective and constraints, with its bounds."""
        return self.game.follower_rows(self.both)

    @cached_property
    def follower_jacobian(self) -> Matrix:
        """Their derivatives by the scaled x and y."""
        return self.game.follower_jacobian(self.both)

    @property
    def objective(self) -> float:
        """f: the leader's scaled objective, to be minimised."""
        return float(self.leader_rows[0])

    @property
    def cost(self) -> float:
        """The follower's scaled objective, charged twice for what it gains by breaking constraints."""
        rows = self.follower_rows
        broken = np.where(self.game.signed, np.maximum(rows[1:], 0), abs(rows[1:]))
        return float(rows[0] + 2 * abs(self.multipliers) @ broken)

    @cached_property
    def lagrangian_gradient(self) -> Vector:
        """By the scaled x and y."""
        return np.asarray(np.concatenate([[1.0], self.multipliers]) @ self.follower_jacobian)

    @cached_property
    def kkt_residual(self) -> Vector:
        """The follower's stationarity, then its complementarity."""
        slacks = np.maximum(-self.follower_rows[1:], 0)
        pairs = np.minimum(slacks, self.multipliers)[self.game.signed]
        return np.concatenate([self.lagrangian_gradient[self.game.split :], pairs])

    @cached_property
    def envy(self) -> Vector:
        """What the follower would gain by each rival, which is carried along to first order in x."""
        split, scale = self.game.split, self.game.space.scale
        drifts = [rival.lagrangian_gradient[:split] @ ((self.x - rival.x) / scale[:split]) for rival in self.rivals]
        return np.asarray(self.follower_rows[0] - np.array([rival.cost for rival in self.rivals]) - np.array(drifts))

    @cached_property
    def follower_violation(self) -> float:
        """How far y breaks the follower's constraints."""
        return self.game.follower.violation(self.follower_rows[: 1 + self.game.general])

    @cached_property
    def violation(self) -> float:
        """How far any constraint is broken, or a rival is better."""
        return max(self.game.leader.violation(self.leader_rows), self.follower_violation, self.envy.max(initial=0))

    @property
    def tolerance(self) -> float:
        """The violation that rounding explains here."""
        return FEASIBLE * self.magnitude

    @cached_property
    def infeasibility(self) -> float:
        """h: the violation, or the follower's KKT residual if that is larger."""
        if self.violation == np.inf:
            return np.inf
        residual = float(abs(self.kkt_residual - self.excused).max())
        return max(self.violation, residual) if np.isfinite(residual) else np.inf
