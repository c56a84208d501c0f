"""A grid's outline and holes. In three dimensions they are drawn in x and y, and run through all z."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from trussproblem.arrays import Flags, Floats
from trussproblem.statement import sizes
from trussproblem.statement.kinds import Refusal
from trussproblem.statement.sections import Grid

MARGIN = 1e-7
"""The region is grown by this share of its size, so that what lies on its boundary is inside, whatever the rounding."""


def _polygon(corners: Sequence[Sequence[float]], place: str) -> Any:
    polygon = shapely.Polygon(corners) if len(set(map(tuple, corners))) > 2 else None
    if polygon is None or not polygon.is_valid or not polygon.area:
        raise Refusal("the polygon crosses itself, or has no area", place)
    return polygon


class PolygonRegion:
    """What is inside the outline and outside the holes."""

    def __init__(self, grid: Grid, origin: Floats) -> None:
        corners = len(grid.outline or ()) + sum(map(len, grid.holes))
        sizes.require_within(corners, sizes.MOST_CORNERS, "corners of the outline and the holes", "grid")
        shape = shapely.box(*origin[:2], *(origin + grid.size)[:2])
        if grid.outline is not None:
            shape &= _polygon(grid.outline, "grid.outline")
        for index, hole in enumerate(grid.holes):
            shape -= _polygon(hole, f"grid.holes[{index}]")
        self._shape = shape.buffer(MARGIN * max(grid.size), join_style="mitre")
        self.rings: list[Floats] = [
            shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(self._shape))
        ]

    def contains(self, points: Floats) -> Flags:
        """Return which points lie in the region."""
        inside: Flags = shapely.contains_xy(self._shape, points[:, 0], points[:, 1])
        return inside

    def covers(self, starts: Floats, ends: Floats) -> Flags:
        """Return which segments between points of the region stay in it: those that cross no edge.

        Shapely's own test needs an object per segment, which is too slow for millions of them.
        """
        first, second = (points[:, 0] + 1j * points[:, 1] for points in (starts, ends))
        crossed = np.zeros(len(first), bool)
        for ring in self.rings:
            corners = ring[:, 0] + 1j * ring[:, 1]
            for tail, head in pairwise(corners):
                astride = np.flatnonzero(_left_of(first, tail, head) != _left_of(second, tail, head))
                near, far = first[astride], second[astride]
                crossed[astride] |= _left_of(tail, near, far) != _left_of(head, near, far)
        return ~crossed


def _left_of(point: Any, tail: Any, head: Any) -> Flags:
    left: Flags = ((point - tail) * np.conj(head - tail)).imag > 0
    return left
