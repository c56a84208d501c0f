"""Putting a problem's sections together as a `Structure`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from trussproblem.arrays import Floats
from trussproblem.model.ground import ExplicitGround, Ground
from trussproblem.model.structure import Structure
from trussproblem.statement import conditions, geometry
from trussproblem.statement.kinds import Refusal, shown
from trussproblem.statement.materials import Materials
from trussproblem.statement.picking import Picker
from trussproblem.statement.sections import Design, PerBar

if TYPE_CHECKING:
    from trussproblem.statement.problem import TrussProblem

USUAL_WALL_RATIO = 0.1
LONGEST_DIRECTION = 2
"""A longer vector for gravity is more likely an acceleration."""


def assemble(problem: "TrussProblem") -> Structure:
    """Return the problem as arrays, or refuse what does not fit together."""
    ground = _ground(problem)
    picker, count = Picker(ground), geometry.listed_count(ground)
    materials = Materials(problem.material, problem.materials, count)
    density, gravity = materials.weight(picker.dimension)
    cases = conditions.load_cases(problem.loads, picker)
    weights = conditions.case_weights(list(cases), problem.cases)
    if problem.design.combine == "worst" and (weights != 1).any():
        raise Refusal('weights have no meaning with combine = "worst"; scale the loads instead', "cases")

    def per_bar(values: PerBar | None, place: str) -> Floats | None:
        return None if values is None else geometry.bar_values(values, count, place)

    return Structure(
        ground=ground,
        elasticity=materials.elasticity(),
        supports=conditions.support_rows(problem.supports, picker),
        contacts=conditions.contact_rows(problem.contacts, picker),
        loads=np.array(list(cases.values())),
        case_names=tuple(cases),
        case_weights=weights,
        groups=None if problem.truss is None else geometry.group_numbers(problem.truss),
        density=density,
        gravity=gravity,
        tension=per_bar(problem.limits.tension, "limits.tension"),
        compression=per_bar(problem.limits.compression, "limits.compression"),
        displacement_limits=conditions.limit_rows(problem.limits.displacement, picker),
        areas=None if problem.truss is None else per_bar(problem.truss.areas, "truss.areas"),
        title=problem.title,
        units=problem.units,
        notes=(*problem.notes, *_remarks(ground, list(cases)), *dict.fromkeys(_material_remarks(problem))),
        **_design(problem.design, ground),
    )


def _ground(problem: "TrussProblem") -> Ground:
    if problem.grid is not None:
        return geometry.grid_ground(problem.grid)
    if problem.truss is not None:
        return geometry.explicit_ground(problem.truss)
    raise Refusal("the problem has no bars: give a [grid] or a [truss]")


def _design(design: Design, ground: Ground) -> dict[str, Any]:
    volume = design.volume
    if design.volume_fraction is not None:
        volume = design.volume_fraction * design.max_area * ground.total_length
    copied = ("goal", "combine", "min_area", "max_area", "max_bar_volume", "unique")
    return {"volume": volume, "inertia_factor": _inertia_factor(design)} | {key: getattr(design, key) for key in copied}


def _inertia_factor(design: Design) -> float | None:
    """Return the section's second moment of area over its area squared."""
    if not isinstance(design.section, str):
        return design.section
    bore = 1 - 2 * (design.wall_ratio or USUAL_WALL_RATIO) if design.section == "tube" else 0.0
    return 1 / 12 if design.section == "square" else (1 + bore**2) / (4 * math.pi * max(1 - bore**2, 1e-12))


def _remarks(ground: Ground, names: list[str]) -> Iterator[str]:
    """Yield what is allowed, but is more often a slip."""
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(name.casefold(), name)) != name:
            yield f"{shown(first)} and {shown(name)} differ only in letter case, and count as two load cases."
    if isinstance(ground, ExplicitGround):
        pairs, times = np.unique(np.sort(ground.bars, axis=1) @ [len(ground.nodes), 1], return_counts=True)
        if times.max() > 1:
            start, end = divmod(pairs[times.argmax()], len(ground.nodes))
            yield f"{times.max()} bars join nodes {start} and {end}. Bars that are repeated act side by side."


def _material_remarks(problem: "TrussProblem") -> Iterator[str]:
    for material in (problem.material, *problem.materials):
        if not isinstance(material.gravity, str | None) and max(map(abs, material.gravity)) > LONGEST_DIRECTION:
            yield "gravity gives only a direction, and its size is not used: density must be a weight per volume."
        if material.curve is not None and material.curve[0][0] == 0 and len(material.curve) > 2:
            yield "A curve starts at [0, 0], so in compression its first slope goes on without end."
