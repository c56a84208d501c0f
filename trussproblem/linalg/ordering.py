"""Node orders that keep a factor sparse."""

import numpy as np
from scipy import sparse

from trussproblem.arrays import Floats, Ints
from trussproblem.linalg.protocols import Pattern


def inverse(order: Ints) -> Ints:
    """Return each item's position in the order."""
    positions = np.empty_like(order)
    positions[order] = np.arange(len(order))
    return positions


def node_graph(pattern: Pattern) -> sparse.csc_matrix:
    """Return a positive definite matrix with one entry for each block of the pattern, both triangles stored."""
    count = len(pattern.coordinates)
    links = sparse.coo_matrix((np.ones(len(pattern.edges)), pattern.edges.T), shape=(count, count))
    degrees = np.bincount(pattern.edges.ravel(), minlength=count)
    return sparse.csc_matrix(sparse.diags(degrees + 1.0) - links - links.T)


def envelope(pattern: Pattern, order: Ints) -> Floats:
    """Return how far each node's row reaches left of the diagonal, in nodes. Fill stays within that."""
    positions = inverse(order)[pattern.edges]
    rows = positions.max(axis=1)
    widths = np.zeros(len(order))
    np.maximum.at(widths, rows, (rows - positions.min(axis=1)).astype(float))
    return widths


def banded_order(pattern: Pattern) -> tuple[Ints, float]:
    """Return the best of the given order and a sweep along each axis, with its operation count."""
    axes = pattern.coordinates.T
    orders = [np.arange(axes.shape[1])] + [np.lexsort(np.roll(axes, -lead, axis=0)[::-1]) for lead in range(len(axes))]
    costs = [float(((envelope(pattern, order) + 1) ** 2).sum()) * pattern.block**3 for order in orders]
    best = int(np.argmin(costs))
    return orders[best], costs[best]


def minimum_degree_order(pattern: Pattern) -> tuple[Ints, float]:
    """Return SuperLU's minimum degree order, with its operation count."""
    from scipy.sparse.linalg import splu

    trial = splu(node_graph(pattern), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return np.argsort(trial.perm_c), float((np.diff(trial.L.indptr).astype(float) ** 2).sum()) * pattern.block**3


class Reordered:
    """A pattern's lower triangle with its nodes in another order."""

    def __init__(self, pattern: Pattern, order: Ints) -> None:
        self.unknowns: Ints = (pattern.block * order[:, None] + np.arange(pattern.block)).ravel()
        """The original number of each row."""
        self.positions = inverse(self.unknowns)
        rows, columns = (self.positions[index] for index in pattern.entries())
        on_edge = np.tile(np.arange(len(pattern.edges) + len(order)) < len(pattern.edges), pattern.block**2)
        kept = np.flatnonzero(on_edge | (rows >= columns))
        lower = (np.maximum(rows, columns)[kept], np.minimum(rows, columns)[kept])
        self.matrix = sparse.csc_matrix((kept + 1.0, lower), shape=(pattern.size, pattern.size))
        self.sources: Ints = self.matrix.data.astype(np.intp) - 1
        """For each stored entry, where its value lies in the flattened blocks."""

    def filled(self, blocks: Floats) -> sparse.csc_matrix:
        """Return the lower triangle with these values."""
        np.take(blocks.ravel(), self.sources, out=self.matrix.data, mode="clip")
        return self.matrix
