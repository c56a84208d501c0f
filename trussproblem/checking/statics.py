"""Whether a load case's forces, reactions and displacements are an equilibrium."""

import numpy as np
from scipy.optimize import nnls

from trussproblem.arrays import Floats
from trussproblem.checking.verdict import require
from trussproblem.mechanics.frame import Frame
from trussproblem.model.solution import CaseSolution
from trussproblem.model.structure import Structure

FORCES = 1e-6
"""What equilibrium may be missed by, as a share of the largest force."""
DISPLACEMENTS = 1e-8
"""What supports and obstacles may be missed by, as a share of the largest displacement."""
FIT = 10
"""A case's own duality gap may be this many times the tolerance."""


def check_admissible(structure: Structure, displacements: Floats, name: str) -> None:
    """Check that displacements keep the supports, and enter no obstacle."""
    slack, supports, contacts = DISPLACEMENTS * abs(displacements).max(), structure.supports, structure.contacts
    for rows, misses, complaint in (
        (supports, abs(supports.along(displacements) - supports.values), "leave the support"),
        (contacts, contacts.along(displacements) - contacts.values, "enter an obstacle"),
    ):
        if len(rows):
            require(misses.max() <= slack, f"{name} {complaint} at node {rows.nodes[misses.argmax()]}")


def _contact_forces(frame: Frame, case: CaseSolution, small: float) -> Floats:
    """Split the reactions among the obstacles. Where that can be done in many ways, the nearest obstacles push."""
    kinematics, directions = frame.kinematics, frame.kinematics.free_directions
    nodes, wanted = (
        kinematics.contacts.nodes,
        -kinematics.free(case.reactions.reshape(1, -1)).reshape(case.reactions.shape),
    )
    pushes = np.maximum((wanted[nodes] * directions).sum(axis=1), 0) / (directions**2).sum(axis=1)
    clearances = abs(kinematics.clearances(case.displacements.reshape(1, -1))[0])
    for node in np.flatnonzero(np.bincount(nodes) > 1):
        rows = np.flatnonzero(nodes == node)
        preference = 1e-4 * clearances[rows] / (clearances[rows].max() or 1)
        pushes[rows] = nnls(np.vstack([directions[rows].T, preference]), np.append(wanted[node], 0))[0]
    misses = np.linalg.norm(kinematics.free(kinematics.pushes(pushes[None])).reshape(wanted.shape) - wanted, axis=1)
    require(misses.max() <= small, f"nothing can exert the reaction at node {misses.argmax()}")
    return np.asarray(pushes)


def check_case(frame: Frame, areas: Floats, loads: Floats, case: CaseSolution, tolerance: float) -> float:
    """Check one case, and return its complementary energy, which bounds its objective from above."""
    forces, moved, loads = case.forces[None], case.displacements.reshape(1, -1), loads[None]
    small = FORCES * max(abs(loads).max(), abs(forces).max())
    residual = abs(loads + case.reactions.ravel() - frame.nodal(forces)).reshape(case.reactions.shape).max(axis=1)
    require(residual.max() <= small, f"the forces miss equilibrium by {residual.max():.3g} at node {residual.argmax()}")
    pushes = _contact_forces(frame, case, small)[None]
    check_admissible(frame.structure, case.displacements, "the displacements")
    low, high = frame.elasticity.stress_range()
    beyond = np.maximum(low * areas - case.forces, case.forces - high * areas)
    require(
        beyond.max() <= small, f"the bar between nodes {frame.bars[beyond.argmax()].tolist()} cannot carry its force"
    )
    require(
        (abs(case.stresses * areas - case.forces) <= FORCES * abs(case.forces)).all(), "a stress is not force / area"
    )

    energy, work = float(frame.complementary(areas, forces, pushes, loads)[0]), float(loads[0] @ moved[0])
    misfit = energy - frame.potential(areas, moved, loads)[0]
    # A settlement that strains nothing leaves an energy of pure rounding error.
    rounding = (DISPLACEMENTS * abs(moved).max()) ** 2 * (frame.elasticity.modulus * areas / frame.lengths).max()
    require(misfit <= FIT * tolerance * abs(energy) + rounding, "the displacements do not fit the forces")
    require(
        abs(case.compliance - work) <= FORCES * abs(loads[0]) @ abs(moved[0]), f"the compliance is really {work:.9g}"
    )
    return energy
