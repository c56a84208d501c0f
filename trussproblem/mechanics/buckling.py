"""Euler's buckling ratio of each strut, with pinned ends."""

import numpy as np

from trussproblem.arrays import Floats
from trussproblem.mechanics.chains import merge_chains
from trussproblem.mechanics.frame import Frame
from trussproblem.model.ground import bar_lengths

BRACE = 1e-2
"""A bar braces a node only if it has this share of the thickest area there."""


def _free_lengths(frame: Frame, areas: Floats) -> Floats:
    """Bars in a line buckle as one, unless a support or a third bar holds the node between them."""
    nodes, lengths = frame.structure.nodes, frame.lengths.copy()
    thickest = np.zeros(len(nodes))
    np.maximum.at(thickest, frame.bars, areas[:, None])
    real = (areas > 0) & (areas >= BRACE * thickest[frame.bars].max(axis=1))
    supported = np.isin(np.arange(len(nodes)), frame.kinematics.supported)
    struts, chains = merge_chains(nodes, frame.bars[real], np.zeros(real.sum(), np.intp), supported)
    lengths[real] = bar_lengths(nodes, struts)[chains]
    return lengths


def buckling_ratios(frame: Frame, areas: Floats, forces: Floats, strains: Floats, inertia_factor: float) -> Floats:
    """Return each bar's compression over its Euler load, with the tangent modulus where that is positive."""
    modulus = frame.elasticity.tangent(strains)
    stiffness = np.pi**2 * np.where(modulus > 0, modulus, frame.elasticity.modulus) * inertia_factor
    squares = (_free_lengths(frame, areas) / np.where(areas > 0, areas, 1)) ** 2
    return np.asarray(np.maximum(-forces, 0) * squares / stiffness)
