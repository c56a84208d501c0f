"""From `[grid]` or `[truss]` to a ground structure."""

import math
from collections.abc import Sequence

import numpy as np

from trussproblem.arrays import Floats, Ints
from trussproblem.model.ground import ExplicitGround, GridGround, Ground, bar_lengths
from trussproblem.statement import sizes
from trussproblem.statement.kinds import LARGEST, Refusal
from trussproblem.statement.sections import Direction, Grid, PerBar, Truss

COINCIDENT = 1e-12
"""The ends of a bar coincide if they are this near, as a share of the largest coordinate."""
COPRIME_SHARE = {2: 6 / math.pi**2, 3: 0.83}
"""The share of offsets whose components have no common factor: 1 / zeta(dimension)."""


def vector(values: Sequence[float], dimension: int, place: str) -> Floats:
    """Return a point or a force, which must have the model's dimension."""
    if len(values) != dimension:
        raise Refusal(f"has {len(values)} components, but the model has {dimension} dimensions", place)
    return np.array(values, dtype=float)


def unit(direction: Direction, dimension: int, place: str) -> Floats:
    """Return an axis or a direction as a unit vector."""
    if not isinstance(direction, str):
        components = vector(direction, dimension, place)
        components /= abs(components).max()
        return components / float(np.linalg.norm(components))
    if direction[-1] not in "xyz"[:dimension]:
        raise Refusal(f'a plane model has no axis "{direction}"', place)
    axis: Floats = np.eye(dimension)["xyz".index(direction[-1])]
    return 0.0 - axis if direction.startswith("-") else axis


def bar_values(values: PerBar, count: int | None, place: str) -> Floats:
    """Return one number for all bars, or one for each of `count` listed bars."""
    array = np.array(values, dtype=float, ndmin=1)
    if np.ndim(values) and count is None:
        raise Refusal("must be one number, since the bars of a [grid] are not listed", place)
    if np.ndim(values) and len(array) != count:
        raise Refusal(f"lists {len(array)} values for {count} bars", place)
    return array


def listed_count(ground: Ground) -> int | None:
    """Return the number of bars of an explicit model, or None for a grid."""
    return ground.count if isinstance(ground, ExplicitGround) else None


def numbers(values: Sequence[int], count: int, thing: str, place: str) -> Ints:
    """Return distinct numbers of nodes or of bars that exist."""
    array = np.array(values, dtype=np.intp)
    if array.max() >= count:
        raise Refusal(f"there is no {thing} {array.max()}: the {thing}s are numbered 0 to {count - 1}", place)
    distinct, times = np.unique(array, return_counts=True)
    if times.max() > 1:
        raise Refusal(f"{thing} {distinct[times.argmax()]} is listed twice", place)
    return array


def grid_ground(grid: Grid) -> GridGround:
    """Return the ground structure, without listing its bars."""
    dimension = len(grid.size)
    if len(grid.nodes) != dimension:
        raise Refusal(f"has {len(grid.nodes)} entries, but size has {dimension}", "grid.nodes")
    sizes.require_within(math.prod(grid.nodes), sizes.MOST_NODES, "nodes", "grid.nodes")
    reach = max(grid.nodes) if isinstance(grid.connectivity, str) else min(grid.connectivity, max(grid.nodes))
    pairs = math.prod(n + min(reach, n - 1) * (2 * n - 1 - min(reach, n - 1)) for n in grid.nodes) / 2
    remedy = "lower the connectivity, or use fewer nodes"
    sizes.require_within(COPRIME_SHARE[dimension] * pairs, sizes.MOST_CANDIDATES, "candidate bars", "grid", remedy)
    origin = np.zeros(dimension) if grid.origin is None else vector(grid.origin, dimension, "grid.origin")
    size = np.array(grid.size)
    if (size / grid.nodes).min() <= COINCIDENT * (abs(origin) + size).max():
        raise Refusal("the cells are too small beside the coordinates to tell the nodes apart", "grid.size")
    if grid.outline is None and not grid.holes:
        return GridGround(origin, size, tuple(grid.nodes), reach)

    from trussproblem.statement.region import PolygonRegion

    ground = GridGround(origin, size, tuple(grid.nodes), reach, PolygonRegion(grid, origin))
    if ground.inside.sum() < 2:
        raise Refusal("the outline and the holes leave fewer than two nodes", "grid")
    return ground


def explicit_ground(truss: Truss) -> ExplicitGround:
    """Return the listed nodes and bars."""
    sizes.require_within(len(truss.nodes), sizes.MOST_NODES, "nodes", "truss.nodes")
    sizes.require_within(len(truss.bars), sizes.MOST_LISTED_BARS, "bars", "truss.bars")
    counts = np.fromiter(map(len, truss.nodes), int)
    for index in np.flatnonzero(counts != counts[0]):
        raise Refusal(f"has {counts[index]} coordinates, but node 0 has {counts[0]}", f"truss.nodes[{index}]")
    nodes, bars = np.array(truss.nodes), np.array(truss.bars, dtype=np.intp)
    for index in np.flatnonzero(bars.max(axis=1) >= len(nodes)):
        complaint = f"there is no node {bars[index].max()}: the nodes are numbered 0 to {len(nodes) - 1}"
        raise Refusal(complaint, f"truss.bars[{index}]")
    for index in np.flatnonzero(bar_lengths(nodes, bars) <= max(COINCIDENT * abs(nodes).max(), 1 / LARGEST)):
        first, second = bars[index]
        cause = f"it joins node {first} to itself" if first == second else f"nodes {first} and {second} coincide"
        raise Refusal(f"has zero length: {cause}", f"truss.bars[{index}]")
    return ExplicitGround(nodes, bars)


def group_numbers(truss: Truss) -> Ints | None:
    """Return which area each bar has, or None if each has its own."""
    leaders, taken = np.arange(len(truss.bars)), np.zeros(len(truss.bars), bool)
    for index, group in enumerate(truss.groups):
        bars = numbers(group, len(leaders), "bar", f"truss.groups[{index}]")
        if taken[bars].any():
            raise Refusal(f"bar {bars[taken[bars]][0]} is in an earlier group too", f"truss.groups[{index}]")
        leaders[bars], taken[bars] = bars.min(), True
    distinct, groups = np.unique(leaders, return_inverse=True)
    return None if len(distinct) == len(leaders) else groups
