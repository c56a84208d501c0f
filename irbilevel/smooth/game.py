"""A stated problem, made ready for the solver. All descents of one solve share it."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from irbilevel.smooth.differences import Space
from irbilevel.smooth.level import Vector, limits
from irbilevel.smooth.matrices import Matrix, dense, stacked
from irbilevel.smooth.player import Player

if TYPE_CHECKING:
    from irbilevel.smooth.statement import BilevelProblem

LARGE = 120
"""With more variables than this, matrices are sparse and sampling is sparing."""
REACHES = (1.0, 10.0, 3.0, 100.0)
"""Where a variable has no bound, samples reach out by these multiples of its size, in turn."""
WIDE = 1e3
"""Bounds that are this many sizes apart usually stand for none, so half of the samples ignore them."""


class Game:
    """The two players, the variables' space, and a seeded source of samples.

    The follower's constraint rows are its inequalities, its equalities, then its finite bounds.
    """

    def __init__(self, statement: "BilevelProblem", closer: Space | None = None) -> None:
        self.statement, self.split = statement, len(statement.x0)
        bounds = (
            limits(statement.leader, self.split, "leader"),
            limits(statement.follower, len(statement.y0), "follower"),
        )
        low, high = (np.concatenate(side) for side in zip(*bounds, strict=True))
        self.start: Vector = np.clip(np.concatenate([statement.x0, statement.y0]), low, high)
        self.space, self.size = Space.around(low, high, self.start, self.split), len(low)
        self.zoomed = closer is not None
        """Whether the scales were taken near an answer that had a flaw."""
        if closer is not None:
            self.start, self.space = np.asarray(closer.origin), closer
        self.large, self.random = self.size > LARGE, np.random.default_rng(statement.seed)
        levels = statement.leader, statement.follower
        if statement.derivatives == "casadi":
            from irbilevel.smooth.autodiff import differentiated

            levels = differentiated(statement)
        self.leader, self.follower = (
            Player(owner, level, self.space, self.split, self.large)
            for owner, level in zip(("leader", "follower"), levels, strict=True)
        )
        nearby = np.clip(self.start + self.space.scale * self.random.uniform(-1, 1, (8, self.size)), low, high)
        trials = [self.start, *nearby, *self.samples(self.start, 20 if self.large else 400)]
        self.leader.calibrate(trials, range(self.size))
        self.follower.calibrate(trials, range(self.split, self.size))

        own = np.arange(self.split, self.size)
        self._bounded = np.concatenate([own[np.isfinite(low[own])], own[np.isfinite(high[own])]])
        self._signs = np.where(np.arange(len(self._bounded)) < np.isfinite(low[own]).sum(), -1.0, 1.0)
        self._edges = np.where(self._signs < 0, low[self._bounded], high[self._bounded])
        self.general = len(self.follower.factors) - 1
        """How many of the follower's constraint rows are not bounds."""
        rows = np.arange(self.general + len(self._bounded))
        self.signed = (rows < self.follower.inequality_count) | (rows >= self.general)
        """Which of them are inequalities."""

    @property
    def evaluations(self) -> int:
        """How often the user's functions have been called."""
        return sum(part.calls for player in (self.leader, self.follower) for part in player.parts.values())

    def clip(self, point: Vector) -> Vector:
        """Return the nearest point within the bounds."""
        return np.minimum(np.maximum(point, self.space.low), self.space.high)

    def magnitude(self, point: Vector) -> float:
        """Return how far out a point lies, in sizes. Rounding errors grow with it."""
        return max(1.0, float(abs((point - self.space.origin) / self.space.scale).max()))

    def samples(self, centre: Vector, count: int) -> Vector:
        """Return points spread over the bounds and, where there are none, at several distances from the centre."""
        low, high, sizes = self.space.low, self.space.high, self.space.sizes(centre)
        reach = np.resize(REACHES, count)[:, None] * sizes
        roomy = (high - low < WIDE * sizes) | (np.isfinite(high - low) & (np.arange(count) % 2 == 1)[:, None])
        low, high = (
            np.where(roomy, low, np.maximum(low, centre - reach)),
            np.where(roomy, high, np.minimum(high, centre + reach)),
        )
        # A Latin hypercube, stretched a little so that the bounds themselves come up.
        shares = (
            self.random.permuted(np.tile(np.arange(count), (self.size, 1)), axis=1).T + self.random.random(reach.shape)
        ) / count
        return np.asarray(low + (high - low) * np.clip(1.1 * shares - 0.05, 0, 1))

    def follower_rows(self, point: Vector) -> Vector:
        """Return the follower's objective and all its constraint rows."""
        at_bounds = self._signs * (point[self._bounded] - self._edges) / self.space.scale[self._bounded]
        return np.concatenate([self.follower.values(point), at_bounds])

    @cached_property
    def _bound_rows(self) -> Matrix:
        count = len(self._bounded)
        rows = sparse.csr_array((self._signs, (np.arange(count), self._bounded)), shape=(count, self.size))
        return rows if self.large else dense(rows)

    def follower_jacobian(self, point: Vector, first: int = 0) -> Matrix:
        """Return the derivatives of `follower_rows`, from column `first` on."""
        return stacked([self.follower.jacobian(point, first), self._bound_rows[:, first:]])
