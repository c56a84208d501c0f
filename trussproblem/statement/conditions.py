"""From supports, contacts, displacement limits and loads to rows of numbers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from trussproblem.arrays import Floats, Ints
from trussproblem.model.structure import Restraints
from trussproblem.statement import sizes
from trussproblem.statement.geometry import unit, vector
from trussproblem.statement.kinds import Refusal, shown
from trussproblem.statement.picking import Picker
from trussproblem.statement.sections import Case, Contact, DisplacementLimit, Load, Support
from trussproblem.statement.tables import suggestion

Rows = tuple[Ints, Floats, Floats | float]
CONSISTENT = 1e-9
"""The prescribed displacements of a node may contradict each other by this share of the largest."""


def _restraints(parts: Iterable[Rows], dimension: int, place: str) -> Restraints:
    rows, count = [Restraints.none(dimension)], 0
    for nodes, direction, values in parts:
        sizes.require_within(count := count + len(nodes), sizes.MOST_RESTRAINTS, "restrained directions", place)
        rows.append(Restraints(nodes, np.tile(direction, (len(nodes), 1)), values + np.zeros(len(nodes))))
    return Restraints.joined(rows)


def support_rows(supports: Sequence[Support], picker: Picker) -> Restraints:
    """Return a row per node and held direction."""

    def parts() -> Iterator[Rows]:
        for index, support in enumerate(supports):
            place = f"supports[{index}]"
            nodes = picker.pick(support, place)[0]
            moves = np.zeros(len(support.fix)) if support.move is None else np.array(support.move, ndmin=1)
            if len(moves) != len(support.fix):
                raise Refusal(f"has {len(moves)} entries, but fix has {len(support.fix)}", f"{place}.move")
            for direction, move in zip(support.fix, moves, strict=True):
                yield nodes, unit(direction, picker.dimension, f"{place}.fix"), move

    rows = _restraints(parts(), picker.dimension, "supports")
    if rows.values.any():
        misses = abs(rows.along(rows.resolved(len(picker.nodes))[1]) - rows.values)
        if misses.max() > CONSISTENT * abs(rows.values).max():
            node = rows.nodes[misses.argmax()]
            raise Refusal(f"node {node} is given displacements that contradict each other", "supports")
    return rows


def contact_rows(contacts: Sequence[Contact], picker: Picker) -> Restraints:
    """Return a row per node and obstacle."""

    def parts() -> Iterator[Rows]:
        for index, contact in enumerate(contacts):
            place = f"contacts[{index}]"
            if np.ndim(contact.gap) and contact.line is None:
                raise Refusal("two values are the gaps at the ends of a 'line'; give one number", f"{place}.gap")
            nodes, along = picker.pick(contact, place)
            first, last = np.broadcast_to(contact.gap, 2)
            yield nodes, unit(contact.toward, picker.dimension, f"{place}.toward"), first + along * (last - first)

    return _restraints(parts(), picker.dimension, "contacts")


def limit_rows(limits: Sequence[DisplacementLimit], picker: Picker) -> Restraints | None:
    """Return a row per node and limited direction, or None if there are none."""

    def parts() -> Iterator[Rows]:
        for index, limit in enumerate(limits):
            place = f"limits.displacement[{index}]"
            nodes = picker.pick(limit, place)[0]
            for direction in limit.along:
                yield nodes, unit(direction, picker.dimension, f"{place}.along"), limit.max

    return _restraints(parts(), picker.dimension, "limits.displacement") if limits else None


def load_cases(loads: Sequence[Load], picker: Picker) -> dict[str, Floats]:
    """Return each case's forces, in the order in which the cases first appear."""
    names = dict.fromkeys(load.case for load in loads) or ["default"]
    sizes.require_within(len(names), sizes.MOST_CASES, "load cases", "loads")
    sizes.require_within(len(names) * len(picker.nodes), sizes.MOST_NODE_CASES, "nodes times load cases", "loads")
    cases = {name: np.zeros_like(picker.nodes) for name in names}
    for index, load in enumerate(loads):
        force = vector(load.force, picker.dimension, f"loads[{index}].force")
        cases[load.case][picker.pick(load, f"loads[{index}]")[0]] += force
    return cases


def case_weights(names: Sequence[str], cases: Mapping[str, Case]) -> Floats:
    """Return the weight of each named case."""
    for name in cases:
        if name not in names:
            raise Refusal(f"no load has the case {shown(name)}; {suggestion(name, names)}", "cases")
    return np.array([cases.get(name, Case()).weight for name in names])
