"""The linearised problem at a point, and a walk over its pieces.

Each of the follower's inequalities is either active or has no multiplier. A choice for all of them is a piece, on which
the linearised constraints are a polyhedron. Pieces meet at kinks, where a constraint and its multiplier are both zero.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, islice
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from irbilevel.smooth.level import Vector
from irbilevel.smooth.matrices import (
    Matrix,
    Minimum,
    beside,
    dense,
    diagonal,
    finite,
    minimize_quadratic,
    rescaled,
    row_sizes,
    stacked,
    zeros,
)
from irbilevel.smooth.point import Point

GIVE = 1e-5
"""Stationarity rows yield by this factor squared times their multiplier, so that noise in a Hessian pins nothing."""
MULTIPLIER_COST = 1e-10
FLATTEST = 1e-5
"""The stationarity rows of a flat minimum are magnified, by up to the inverse of this."""
KINK = 1e-7
WORTH_TRYING = 1e-8
"""A multiplier of the wrong sign, beyond this, says that the adjoining piece may be better."""
GAIN = 1e-11
MOST_LEGS = 8
MOST_TRIES = 12


@frozen
class Way:
    """The corners of a walk; none if the first programme failed."""

    corners: list[Minimum]
    again: Callable[[Vector], Minimum | None]
    """Solves the last piece again, with something added to its rows."""


def _row_values(point: Point) -> list[Vector]:
    stationarity, signed = (point.kkt_residual - point.excused)[: len(point.y)], point.game.signed
    return [stationarity, point.follower_rows[1:], -point.multipliers[signed], point.leader_rows[1:], point.envy]


class Tangent:
    """The unknowns are the changes of x, y and the multipliers, each relative to its size; then the stationarity rows'
    give; then the share of the residuals that is left.

    With `correcting` the rows aim to remove the point's residuals. Without, they keep them as they are.
    """

    def __init__(self, point: Point, correcting: bool) -> None:
        game, self.point = point.game, point
        large, size, split, signed = game.large, game.size, game.split, game.signed
        self._sizes = np.concatenate(
            [game.space.sizes(point.both) / game.space.scale, np.maximum(abs(point.multipliers), 1)]
        )
        leader, follower = game.leader.jacobian(point.both), point.follower_jacobian[1:]
        self.slopes = dense(leader[:1])[0]
        """The gradient of f by the scaled x and y."""
        envy = np.tile(dense(point.follower_jacobian[:1]), (len(point.rivals), 1))
        envy[:, :split] -= np.reshape([rival.lagrangian_gradient[:split] for rival in point.rivals], (len(envy), split))
        hessian = game.follower.hessian(point.both, point.multipliers[: game.general])
        count, pairs = len(signed), int(signed.sum())
        self.fixed_rows = stacked([hessian, follower, zeros(pairs, size, large), leader[1:]])
        """The derivatives by the scaled x and y of all rows but the rivals', whose number may change."""
        by_multipliers = [follower[:, split:].T, zeros(count, count, large), -diagonal(np.ones(count), large)[signed]]
        by_multipliers.append(zeros(leader.shape[0] - 1 + len(envy), count, large))
        rows = beside([stacked([self.fixed_rows, envy]), stacked(by_multipliers)])
        self.defined = finite(rows) and finite(self.slopes)

        values = _row_values(point)
        starts = np.cumsum([0, *map(len, values)])
        self._slack_rows, self._multiplier_rows = starts[1] + np.flatnonzero(signed), np.arange(starts[2], starts[3])
        self._equal = np.zeros(starts[-1], bool)
        self._equal[: starts[1]], self._equal[starts[1] : starts[2]] = True, ~signed
        self._equal[starts[3] + game.leader.inequality_count : starts[4]] = True
        active = -point.follower_rows[1:][signed] < point.multipliers[signed]
        self._equal[np.where(active, self._slack_rows, self._multiplier_rows)] = True

        least = np.where(np.arange(starts[-1]) < starts[1], FLATTEST, 1.0)
        self.row_factors = 1 / np.maximum(row_sizes(rescaled(rows, np.ones(starts[-1]), self._sizes)), least)
        self._values = scaled = np.concatenate(values) * self.row_factors
        residuals = np.where(self._equal, scaled, np.maximum(scaled, 0))
        self.residual = float(abs(residuals).max()) if correcting else 0.0
        self._limits = residuals - scaled - (residuals if correcting else 0)
        give = diagonal(np.full(starts[-1], GIVE), large)[:, : starts[1]]
        left = -residuals[:, None] / self.residual if self.residual else np.zeros((starts[-1], 1))
        self._rows = beside([rescaled(rows, self.row_factors, self._sizes), give, left])

    def moved(self, unknowns: Vector) -> Point:
        """Return the point at the end of a move."""
        point, game = self.point, self.point.game
        change = unknowns[: len(self._sizes)] * self._sizes
        both = game.clip(point.both + change[: game.size] * game.space.scale)
        multipliers = point.multipliers + change[game.size :]
        multipliers[game.signed] = np.maximum(multipliers[game.signed], 0)
        return evolve(point, x=both[: game.split], y=both[game.split :], multipliers=multipliers, leap=0.0)

    @property
    def growth(self) -> Vector:
        """The unit of each change of x and y, in scaled variables."""
        return self._sizes[: self.point.game.size]

    def walk(self, curvature: Matrix, gradient: Vector, radius: float, price: float = 0.0) -> Way:
        """Minimise a convex model of x and y piece by piece.

        `price` is charged for the residual that is left.
        """
        game, both = self.point.game, self.point.both
        count, given = len(self._sizes) - game.size, game.size - game.split
        diagonals = np.concatenate([np.full(count, MULTIPLIER_COST), np.ones(given), [0.0]])
        if game.large:
            hessian = sparse.block_diag([curvature, diagonal(diagonals, True)], format="csr")
        else:
            hessian = np.diag(np.concatenate([np.zeros(game.size), diagonals]))
            hessian[: game.size, : game.size] = curvature
        # The rows bound y already. Bounding it twice would hide their multipliers.
        own, sizes = np.arange(game.size) < game.split, game.space.sizes(both)
        low = np.maximum(np.where(own, (game.space.low - both) / sizes, -np.inf), -radius)
        high = np.minimum(np.where(own, (game.space.high - both) / sizes, np.inf), radius)
        free = np.full(count + given, np.inf)
        box = np.concatenate([low, -free, [0.0]]), np.concatenate([high, free, [self.residual or 1.0]])
        linear = np.concatenate([gradient, np.zeros(count + given), [price or 1.0]])

        def solve(equal: Any, misses: Vector | float = 0.0) -> Minimum | None:
            return minimize_quadratic(hessian, linear, self._rows, self._limits - misses, equal, box)

        equal = self._equal.copy()
        way = [first] if self.defined and (first := solve(equal)) else []
        while way and len(way) < MOST_LEGS and not (price and way[-1].point[-1] <= KINK * self.residual):
            if (turn := next(self._turns(solve, equal, way[-1]), None)) is None:
                break
            equal, legs = turn
            way += legs
        return Way(way, partial(solve, equal))

    def bend(self, way: Way) -> Vector:
        """Return the second-order correction: what to add at the way's end to make up for the rows' curvature."""
        end = way.corners[-1].point
        there = self.moved(end)
        if not there.tolerance < there.infeasibility < np.inf:
            return 0 * end
        again = way.again(np.concatenate(_row_values(there)) * self.row_factors - self._values - self._rows @ end)
        size = self.point.game.size
        if again is None or abs(again.point - end)[:size].max() > abs(end[:size]).max():
            return 0 * end
        return again.point - end if self.moved(again.point).infeasibility < there.infeasibility else 0 * end

    def _turns(self, solve: Any, equal: Any, here: Minimum) -> Iterator[tuple[Any, list[Minimum]]]:
        """Yield adjoining pieces on which the model is lower, with the legs that lead there."""
        active = equal[self._slack_rows]
        held, loose = (np.where(side, self._slack_rows, self._multiplier_rows) for side in (active, ~active))
        wish, room = -here.multipliers[held], (self._limits - self._rows @ here.point)[loose]
        wanted = np.argsort(-wish)[: int((wish > WORTH_TRYING).sum())]
        if not len(wanted):
            return
        at_kink = room <= KINK
        ready, idle = wanted[at_kink[wanted]], np.setdiff1d(np.flatnonzero(at_kink), wanted)
        kinks = [*ready, *idle]
        subsets = (list(each) for size in (1, 2, 3) for each in combinations(kinks, size) if each[0] in ready)
        tries = 2 if self.point.game.large else MOST_TRIES
        # Where multipliers or replies are not unique, a kink can be reached at no cost.
        distant = [[pair] for pair in wanted[~at_kink[wanted]][: tries // 4]]
        for pairs in [*([list(ready)] if len(ready) > 1 else []), *islice(subsets, tries), *distant]:
            other, legs = equal.copy(), []
            other[loose[pairs]] = True
            if not at_kink[pairs].all():
                if (slide := solve(other)) is None or slide.value > here.value + 100 * GAIN:
                    continue
                legs = [slide]
            other[held[pairs]] = False
            if (there := solve(other)) is not None and there.value < here.value - GAIN - 1e-6 * abs(here.value):
                yield other, [*legs, there]
