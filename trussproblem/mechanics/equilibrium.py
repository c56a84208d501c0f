"""The follower: minimising the potential energy of a given design.

Obstacles enter through an augmented Lagrangian, and a little damping makes singular matrices harmless. The energy is
then convex and piecewise quadratic, so Newton steps with exact line searches end at its minimum.
"""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from trussproblem.arrays import Flags, Floats
from trussproblem.mechanics.line_minimum import line_minimum
from trussproblem.mechanics.response import Response
from trussproblem.mechanics.stiffness import Stiffness

EXACT = 1e-12
ROUNDING = 1e-9
"""A state is final at the error EXACT, or at this one once rounding keeps it from improving."""
DAMPING = (1e-9, 1e-12)
"""The first and the least damping, as shares of a node's stiffness. Motions that are softer count as mechanisms."""
PENALTY = (1.0, 1e4)
"""The first and the greatest stiffness of an obstacle, likewise. A soft one finds the closed contacts sooner."""
PATIENCE = 4
MOST_STEPS = 1000
TETHER = 1e-10
"""The spring that draws every node to its place at rest, to pick the least displacements, over the stiffest node."""


@frozen(eq=False)
class State:
    """One load case on its way to equilibrium."""

    displacements: Floats
    forces: Floats
    contact_forces: Floats
    error: float
    """The unbalanced force, and what an obstacle's face is missed by, each relative to the largest of its kind."""
    heading: Floats
    """The last step. Where no equilibrium exists, it is the motion that the loads drive."""

    @property
    def balanced(self) -> bool:
        """Whether this is an equilibrium, as far as rounding allows."""
        return self.error <= ROUNDING


def stacked(states: list[State]) -> Response:
    """Return the states of all load cases as one response."""
    parts = ((state.displacements, state.forces, state.contact_forces) for state in states)
    return Response(*map(np.array, zip(*parts, strict=True)))


class Follower:
    """A design on a frame that one process holds. Load cases share a factorisation wherever they can."""

    def __init__(self, stiffness: Stiffness, areas: Floats) -> None:
        self.stiffness, self.frame, self.areas = stiffness, stiffness.frame, areas
        frame = self.frame
        springs = np.repeat(frame.elasticity.modulus * areas / frame.lengths, 2)
        own = np.bincount(frame.bars.ravel(), springs, len(frame.structure.nodes))
        self.own: Floats = np.where(own > 0, own, own.max() or 1.0)
        """Each node's stiffness."""
        self._factored: tuple[int, tuple[Floats, ...]] = (-1, ())

    def factor(self, tangents: Floats, contact_stiffness: Floats, springs: Floats) -> None:
        """Make the stiffness hold this matrix, unless it does already."""
        wanted = (tangents, contact_stiffness, springs)
        count, held = self._factored
        if count == self.stiffness.factorizations and all(map(np.array_equal, held, wanted)):
            return
        self.stiffness.factor(
            (tangents * self.areas / self.frame.lengths)[None, None], contact_stiffness[None], springs
        )
        self._factored = (self.stiffness.factorizations, wanted)

    def descend(
        self, loads: Floats, start: Floats | None = None, pushes: Floats | None = None, tether: float = 0.0
    ) -> Iterator[State]:
        """Yield ever better states, until one is final or no more progress is made."""
        descent = _Descent(self, loads, start, pushes, tether)
        state, idle = descent.state(), 0
        for _ in range(MOST_STEPS):
            yield state
            if not state.error > EXACT or idle >= (1 if state.balanced else PATIENCE):
                return
            steady, before = descent.step(), state.error
            state = descent.state()
            if steady:
                slow = state.error > before / 10 and not state.balanced
                idle = 0 if descent.tighten(slow) or state.error < 0.9 * before else idle + 1

    def settle(self, loads: Floats, start: Floats | None = None, pushes: Floats | None = None) -> State:
        """Return the last state. It is `balanced` unless the design cannot carry the loads."""
        *_, last = self.descend(loads, start, pushes)
        return last

    def settle_least(self, loads: Floats) -> State:
        """Return the equilibrium whose displacements have the least norm, where there are many."""
        *_, tethered = self.descend(loads, tether=TETHER * self.own.max())
        return self.settle(loads, tethered.displacements, tethered.contact_forces)


class _Descent:
    """Strains and overlaps are updated and never recomputed, so that a large rigid motion costs no digits."""

    def __init__(
        self, follower: Follower, loads: Floats, start: Floats | None, pushes: Floats | None, tether: float
    ) -> None:
        self._follower, self._loads, self._tether = follower, loads, tether
        self._frame = frame = follower.frame
        kinematics = frame.kinematics
        self._displacements = kinematics.settled if start is None else start
        self._strains = frame.strains(self._displacements[None])[0]
        self._overlaps = -kinematics.clearances(self._displacements[None])[0]
        self._multipliers = np.zeros_like(self._overlaps) if pushes is None else pushes
        self._damping, self._penalty = DAMPING[0], PENALTY[pushes is not None]
        self._at_contacts = follower.own[kinematics.contacts.nodes] / (kinematics.free_directions**2).sum(axis=1)
        self._heading = self._residual = np.zeros_like(loads)
        self._least_force = abs(loads).max()

    def _pressures(self) -> Floats:
        return np.asarray(self._multipliers + self._penalty * self._at_contacts * self._overlaps)

    def _regime(self) -> tuple[Floats, Flags]:
        return self._frame.elasticity.tangent(self._strains), self._pressures() >= 0

    def state(self) -> State:
        frame, tiny = self._frame, np.finfo(float).tiny
        forces = self._follower.areas * frame.elasticity.stress(self._strains)
        pushes = np.maximum(self._pressures(), 0)
        loads = self._loads - self._tether * self._displacements
        self._residual = frame.kinematics.free(frame.unbalanced(forces[None], pushes[None], loads[None]))[0]
        largest = max(abs(forces).max(), pushes.max(initial=0))
        # Without loads the forces may all vanish, and then their first size is the only scale.
        self._least_force = self._least_force or 1e-3 * largest
        force = max(largest, self._least_force, tiny)
        missed = abs(np.where(pushes > 0, self._overlaps, 0)).max(initial=0)
        travel = max(abs(self._displacements).max(), force / self._follower.own.max())
        error = np.max([abs(self._residual).max() / force, missed / travel])
        return State(self._displacements, forces, pushes, float(error), self._heading)

    def step(self) -> bool:
        """Take a Newton step from the last state. Return whether every bar and contact stayed in its regime."""
        follower, frame, law = self._follower, self._frame, self._frame.elasticity
        (tangents, closed), obstacles = self._regime(), self._penalty * self._at_contacts
        springs = self._damping * follower.own + self._tether
        follower.factor(tangents, obstacles * closed, springs)
        move = follower.stiffness.solve(self._residual[None])[0]
        strains, approach = frame.strains(move[None])[0], frame.kinematics.contact_matrix @ move
        if (gain := float(self._residual @ move)) > 0:
            bars = (law.slopes * (follower.areas * frame.lengths), self._strains, strains, law.starts, law.ends)
            contacts = (obstacles, self._pressures() / obstacles, approach, 0.0, np.inf)
            damped = float(springs @ (move**2).reshape(len(springs), -1).sum(axis=1))
            step = line_minimum(-gain, damped, (bars, contacts))
            self._heading = step * move
            self._displacements = self._displacements + self._heading
            self._strains, self._overlaps = self._strains + step * strains, self._overlaps + step * approach
            if abs(step - 1) > 1e-3:
                return all(map(np.array_equal, self._regime(), (tangents, closed)))
        return True

    def tighten(self, slow: bool) -> bool:
        """Update the multipliers after a steady step. Return whether the penalty or the damping changed too."""
        frame, before = self._frame, (self._penalty, self._damping)
        old = np.maximum(self._pressures(), 0)
        self._multipliers, self._penalty = old, min(100 * self._penalty, PENALTY[1])
        if slow and self._penalty == before[0]:
            self._damping = max(self._damping / 100, DAMPING[1])
        extra = np.maximum(self._pressures(), 0) - old
        self._residual = self._residual - frame.kinematics.free(frame.kinematics.pushes(extra[None]))[0]
        return (self._penalty, self._damping) != before
