"""The sections of a problem. Each class takes the keys of its table in a problem file."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import NOTHING, frozen

from trussproblem.statement.kinds import (
    CEILING,
    DIRECTION,
    DIRECTIONS,
    FLAG,
    INDEX,
    INDICES,
    NOT_NEGATIVE,
    NUMBER,
    POSITIVE,
    TEXT,
    VECTOR,
    Refusal,
    either,
    listed,
    number,
    per_bar,
    whole,
    word,
)
from trussproblem.statement.tables import at_most_one, given, key, table

Vector = Sequence[float]
Direction = str | Vector
PerBar = float | Sequence[float]

PICKS = ("node", "nodes", "at", "line", "box")
THROUGH_ORIGIN = 1e-12
"""The stress at zero strain that rounding can explain, as a share of the curve's largest."""
_PAIR = listed(NUMBER, "a pair of numbers", 2, 2)
_TWO_POINTS = listed(VECTOR, "two points, such as [[0, 0], [0, 800]]", 2, 2)
_POLYGON = listed(_PAIR, "a list of at least 3 corners [x, y]", 3)
_FRACTION = number("a number above 0, and at most 1", least=0, most=1, above=True)


@frozen(kw_only=True)
class Material:
    """`[material]`: what all bars are made of."""

    E: PerBar | None = key(per_bar(POSITIVE), "Young's modulus")
    curve: Sequence[Vector] | None = key(
        listed(_PAIR, "a list of at least 2 points [strain, stress]", 2),
        "rising [strain, stress] points through [0, 0], in place of E",
    )
    density: PerBar | None = key(per_bar(NOT_NEGATIVE), "weight per volume")
    gravity: Direction | None = key(DIRECTION, "a direction that turns self-weight on")

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "E", "curve")
        if self.curve is not None:
            _check_curve(self.curve)


def _check_curve(curve: Sequence[Vector]) -> None:
    for index, (before, after) in enumerate(pairwise(curve), 1):
        if after[0] <= before[0]:
            raise Refusal("each strain must be greater than the one before it", f".curve[{index}]")
        if after[1] < before[1]:
            raise Refusal("the stress falls here; a softening material has no single equilibrium", f".curve[{index}]")
    strains, stresses = np.array(curve).T
    missed = abs(np.interp(0, strains, stresses)) > THROUGH_ORIGIN * abs(stresses).max()
    if missed or not strains[0] <= 0 <= strains[-1]:
        raise Refusal("must pass through [0, 0]", ".curve")
    if stresses[0] == stresses[-1]:
        raise Refusal("never rises, so the material carries nothing", ".curve")


@frozen(kw_only=True)
class BarMaterial(Material):
    """`[[materials]]`: what some bars of an explicit model are made of. Keys left out come from `[material]`."""

    bars: Sequence[int] = key(INDICES, "the bars that are made of it", NOTHING)


@frozen(kw_only=True)
class Grid:
    """`[grid]`: a ground structure on evenly spaced nodes."""

    size: Vector = key(listed(POSITIVE, "a list of 2 or 3 lengths", 2, 3), "the length of each side", NOTHING)
    nodes: Sequence[int] = key(listed(whole(2), "a list of 2 or 3 counts", 2, 3), "the nodes along each side", NOTHING)
    connectivity: int | str = key(either(whole(1), word("full")), "the most cells that a bar spans along an axis", 1)
    origin: Vector | None = key(VECTOR, "the corner with the least coordinates")
    outline: Sequence[Vector] | None = key(_POLYGON, "a polygon that nodes and bars stay inside")
    holes: Sequence[Sequence[Vector]] = key(
        listed(_POLYGON, "a list of polygons", 0), "polygons that nodes and bars stay outside", ()
    )


@frozen(kw_only=True)
class Truss:
    """`[truss]`: an explicit model."""

    nodes: Sequence[Vector] = key(listed(VECTOR, "a list of at least 2 points", 2), "the nodes' coordinates", NOTHING)
    bars: Sequence[Sequence[int]] = key(
        listed(listed(INDEX, "two node numbers", 2, 2), "a list of bars, each as two node numbers"),
        "the two nodes of each bar",
        NOTHING,
    )
    areas: PerBar | None = key(per_bar(NOT_NEGATIVE), "the areas to analyse")
    groups: Sequence[Sequence[int]] = key(
        listed(INDICES, "a list of lists of bars", 0), "lists of bars that share one area", ()
    )


@frozen(kw_only=True)
class Design:
    """`[design]`: what to optimise, and within which bounds."""

    goal: str = key(word("stiffness", "weight"), "the stiffest truss, or the lightest", "stiffness")
    volume: float | None = key(POSITIVE, "the most material to use")
    volume_fraction: float | None = key(_FRACTION, "the volume, as a share of all bars at max_area")
    min_area: float = key(NOT_NEGATIVE, "the least area of every bar", 0.0)
    max_area: float = key(CEILING, "the greatest area of a bar", math.inf)
    max_bar_volume: float = key(CEILING, "a limit on each bar's area times length", math.inf)
    combine: str = key(word("sum", "worst"), "the weighted sum of the load cases, or the worst one", "sum")
    unique: bool = key(FLAG, "take the least-norm design and displacements among the optimal ones", False)
    section: str | float | None = key(
        either(word("round", "square", "tube"), POSITIVE), "the bars' shape, or its I / area^2, for buckling ratios"
    )
    wall_ratio: float | None = key(
        number("a number above 0, and at most 0.5", least=0, most=0.5, above=True),
        "a tube's wall thickness over its diameter; 0.1 if absent",
    )

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "volume", "volume_fraction")
        if self.min_area > self.max_area:
            raise Refusal(f"{self.min_area:g} is greater than max_area, {self.max_area:g}", ".min_area")
        if self.volume_fraction is not None and self.max_area == math.inf:
            raise Refusal("is a share of all bars at max_area: give max_area, or a volume", ".volume_fraction")
        if self.wall_ratio is not None and self.section != "tube":
            raise Refusal('needs section = "tube"', ".wall_ratio")


@frozen(kw_only=True)
class Picked:
    """What applies to some nodes, which one of five keys picks."""

    node: int | None = key(INDEX, "one node's number")
    nodes: Sequence[int] | None = key(INDICES, "several nodes' numbers")
    at: Vector | None = key(VECTOR, "the node at a point")
    line: Sequence[Vector] | None = key(_TWO_POINTS, "the nodes on a segment")
    box: Sequence[Vector] | None = key(_TWO_POINTS, "the nodes between two opposite corners")

    def __attrs_post_init__(self) -> None:
        at_most_one(self, *PICKS)
        if not given(self, *PICKS):
            raise Refusal(f"say which nodes are meant, with one of {', '.join(PICKS)}")


@frozen(kw_only=True)
class Support(Picked):
    """`[[supports]]`: directions in which nodes are held."""

    fix: Sequence[Direction] = key(DIRECTIONS, 'the directions that are held, such as ["x", "y"]', NOTHING)
    move: float | Vector | None = key(
        either(listed(NUMBER, "a list with a number for each entry of fix"), NUMBER),
        "the prescribed displacement along each entry of fix",
    )


@frozen(kw_only=True)
class Contact(Picked):
    """`[[contacts]]`: rigid, frictionless obstacles."""

    toward: Direction = key(DIRECTION, "the direction from the node to the obstacle", NOTHING)
    gap: float | Vector = key(either(NUMBER, _PAIR), "the distance to it, or the distances at a line's two ends", 0.0)


@frozen(kw_only=True)
class Load(Picked):
    """`[[loads]]`: a force that acts in full on each picked node."""

    force: Vector = key(VECTOR, "the force on each picked node", NOTHING)
    case: str = key(TEXT, "the name of its load case", "default")


@frozen(kw_only=True)
class Case:
    """`[cases.NAME]`: how much a load case counts."""

    weight: float = key(POSITIVE, "the case's weight in the sum", 1.0)


@frozen(kw_only=True)
class DisplacementLimit(Picked):
    """`[[limits.displacement]]`: how far nodes may move."""

    along: Sequence[Direction] = key(DIRECTIONS, 'the directions that are limited, such as ["y"]', NOTHING)
    max: float = key(POSITIVE, "the largest displacement, in either sense", NOTHING)


def tables(cls: type, name: str, meaning: str) -> Any:
    """Declare a key that holds any number of tables."""
    return key(listed(table(cls), f"a list of tables, written [[{name}]] in TOML", 0), meaning, ())


@frozen(kw_only=True)
class Limits:
    """`[limits]`: what the design must keep in every load case."""

    tension: PerBar | None = key(per_bar(POSITIVE), "the largest tensile stress")
    compression: PerBar | None = key(per_bar(POSITIVE), "the largest compressive stress, as a positive number")
    displacement: Sequence[DisplacementLimit] = tables(
        DisplacementLimit, "limits.displacement", "how far nodes may move"
    )
