"""The stiffest truss, as the barrier method states it to the engine."""

from collections.abc import Iterator

import numpy as np

from irbilevel import Iteration, Measure, Outcome, Review, Run, Status, Violation
from trussproblem.linalg.protocols import Backend
from trussproblem.mechanics.certificate import lower_bound, relative_gap
from trussproblem.mechanics.frame import Frame
from trussproblem.model.solution import Solution
from trussproblem.model.structure import Structure
from trussproblem.strategies.barrier.layout import Layout
from trussproblem.strategies.barrier.point import BarrierPoint
from trussproblem.strategies.barrier.start import first_point

NEGLIGIBLE = 0.1
ALLOWANCE = 0.5


class BarrierProblem:
    def __init__(self, structure, backend):
        self.layout = Layout(Frame.whole(structure), structure.groups, backend)
        self.upper, self.lower = np.inf, -np.inf

    def start(self):
        point, self._unit = first_point(self.layout)
        return point

    def measure(self, point):
        doubt = point.uncertainty / self._unit
        return Measure(float(point.weights @ point.potentials) / self._unit, point.infeasibility / self._unit, NEGLIGIBLE * doubt, ALLOWANCE * doubt)

    def audit(self, point):
        return ()

    def review(self, iteration, run):
        point = iteration.point; layout = point.layout
        self.lower = max(self.lower, lower_bound(layout.frame, layout.budget, point.displacements, point.weights))
        energies = point.potentials + point.duality_gaps + (abs(point.residual * point.displacements)).sum(axis=1)
        energy = energies.max() if layout.worst else point.weights @ energies
        if point.imbalance < 1e-7:
            self.upper = min(self.upper, energy)
        gap = relative_gap(self.upper, self.lower)
        return Review(status=Status.OPTIMAL if gap <= run.settings.tolerance else None, objective=energy, notes={"gap": relative_gap(energy,self.lower), "comp": point.complementarity/energy, "unc": point.uncertainty/energy, "h":point.infeasibility/point.uncertainty, "imb": point.imbalance})
