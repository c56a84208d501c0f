"""Chains of bars in a line, whose inner nodes do nothing."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from trussproblem.arrays import Flags, Floats, Ints

STRAIGHT = 1e-9
"""Two bars are in line if their directions' sum is this short."""


def merge_chains(nodes: Floats, bars: Ints, kinds: Ints, busy: Flags) -> tuple[Ints, Ints]:
    """Return the merged bars, and for each old bar the one that it became part of.

    Two bars of one kind merge at a node that nothing else meets and that is not `busy`.
    """
    ends = bars.ravel()
    spans = (nodes[bars[:, ::-1]] - nodes[bars]).reshape(len(ends), -1)
    ways = spans / np.linalg.norm(spans, axis=1)[:, None]
    order = np.argsort(ends, kind="stable")
    first, second = order[((np.bincount(ends, minlength=len(nodes)) == 2) & ~busy)[ends[order]]].reshape(-1, 2).T
    through = (np.linalg.norm(ways[first] + ways[second], axis=1) <= STRAIGHT) & (
        kinds[first // 2] == kinds[second // 2]
    )
    links = sparse.coo_matrix((np.ones(through.sum()), (first[through] // 2, second[through] // 2)), (len(bars),) * 2)
    chains: Ints = connected_components(links, directed=False)[1].astype(np.intp)
    outer = np.setdiff1d(np.arange(len(ends)), [first[through], second[through]])
    return ends[outer[np.argsort(chains[outer // 2], kind="stable")]].reshape(-1, 2), chains
