"""Matrices with the stiffness matrix's pattern: assembled without a loop, analysed once, factorised often."""

import numpy as np
from scipy import sparse

from trussproblem.arrays import Floats
from trussproblem.linalg.protocols import Backend, Pattern
from trussproblem.mechanics.frame import Frame

SHIFTS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-5, 1e-2)
"""Shares of each node's own stiffness that are added to the diagonal, in turn, until a factorisation succeeds."""


class SingularError(ArithmeticError):
    """No shift made the matrix positive definite, so its entries are not finite or not those of a stiffness."""


class Stiffness:
    """B diag(bar weights) B' + C' diag(contact weights) C on the free directions, with a block per pair of cases."""

    def __init__(self, frame: Frame, backend: Backend, cases: int = 1) -> None:
        self.frame, self.cases, self.factorizations = frame, cases, 0
        kinematics, (count, dimension) = frame.kinematics, frame.structure.nodes.shape
        first, second = (np.einsum("mij,mj->im", kinematics.projectors[ends], frame.cosines) for ends in frame.bars.T)
        self._coupling = -first[:, None] * second[None]
        self._from_bars = _node_blocks(first, frame.bars[:, 0], count) + _node_blocks(second, frame.bars[:, 1], count)
        self._from_contacts = _node_blocks(kinematics.free_directions.T, kinematics.contacts.nodes, count)
        self._held = (np.eye(dimension) - kinematics.projectors).transpose(1, 2, 0)
        self._blocks = np.zeros((cases, dimension, cases, dimension, len(frame.bars) + count))
        self._factorization = backend.analyze(Pattern(frame.structure.nodes, frame.bars, cases * dimension))

    def factor(self, bar_weights: Floats, contact_weights: Floats, springs: Floats | float = 0.0) -> None:
        """Assemble and factorise. Singular matrices are normal: they are shifted as little as it takes.

        Args:
            bar_weights: Shape (cases, cases, bars), symmetric in the cases.
            contact_weights: Shape (cases, contacts).
            springs: A further stiffness in every direction, per node.
        """
        blocks, bars, team = self._blocks, len(self.frame.bars), self.frame.team
        cases, dimension = blocks.shape[:2]
        np.multiply(bar_weights[:, None, :, None], self._coupling[None, :, None], out=blocks[..., :bars])
        nodal = (self._from_bars @ bar_weights.reshape(cases**2, bars).T).T
        nodal = team.sum(np.ascontiguousarray(nodal)).reshape(cases, cases, dimension, dimension, -1)
        own = np.einsum("cciin->cn", nodal)
        # Held directions and nodes without bars are uncoupled, so any positive stiffness serves for them.
        own = np.where(own > 0, own, own.max() or 1.0)
        each = np.arange(cases)
        contact = (self._from_contacts @ contact_weights.T).T.reshape(cases, dimension, dimension, -1)
        diagonal = nodal[each, each] + contact + own[:, None, None] * self._held
        size = np.einsum("ciin->cin", diagonal)
        for shift in SHIFTS:
            extra = shift * np.maximum(size, own[:, None] / dimension) + springs
            nodal[each, each] = diagonal + extra[:, :, None] * np.eye(dimension)[:, :, None]
            blocks[..., bars:] = nodal.transpose(0, 2, 1, 3, 4) if team.rank == 0 else 0.0
            self.factorizations += 1
            if self._factorization.factor(blocks.reshape(cases * dimension, cases * dimension, -1)):
                return
        raise SingularError("the stiffness matrix cannot be factorised")

    def solve(self, loads: Floats) -> Floats:
        """Return the free displacements under flat loads of the shape (..., cases, nodes * dimension)."""
        free, (count, dimension) = self.frame.kinematics.free, self.frame.structure.nodes.shape
        by_node = free(loads).reshape(-1, self.cases, count, dimension).transpose(0, 2, 1, 3)
        solutions = self._factorization.solve(by_node.reshape(len(by_node), -1))
        return free(solutions.reshape(by_node.shape).transpose(0, 2, 1, 3).reshape(loads.shape))


def _node_blocks(directions: Floats, nodes: np.ndarray, count: int) -> sparse.csr_matrix:
    """Return the matrix that takes weights to each node's sum of weight * direction * direction'."""
    products = (directions[:, None] * directions[None]).reshape(len(directions) ** 2, len(nodes))
    rows = nodes[:, None] + count * np.arange(len(products))
    layout = (products.T.ravel(), rows.ravel(), len(products) * np.arange(len(nodes) + 1))
    return sparse.csc_matrix(layout, shape=(len(products) * count, len(nodes))).tocsr()
