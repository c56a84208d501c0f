"""The exact minimum of a convex, piecewise quadratic energy along a line."""

from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from trussproblem.arrays import Floats

Springs = tuple[Floats, Floats, Floats, Floats | float, Floats | float]
"""Stiffnesses, present values, their rates along the line, and the two values between which each spring acts."""


def line_minimum(slope: float, curvature: float, springs: Iterable[Springs]) -> float:
    """Return the step at which the energy's slope, negative at first, has risen to zero.

    `curvature` must be positive: it is what acts everywhere on the line, beside the springs.
    """
    parts = []
    for stiffness, values, rates, low, high in springs:
        with np.errstate(all="ignore"):
            edges = np.stack(np.broadcast_arrays((low - values) / rates, (high - values) / rates))
        enters, leaves = np.maximum(edges.min(axis=0), 0), edges.max(axis=0)
        weights = np.broadcast_to(stiffness * rates**2, enters.shape)
        always = (enters == 0) & (leaves == np.inf)
        curvature += float(weights[always].sum())
        sometimes = (leaves > enters) & ~always
        parts.append((weights[sometimes], enters[sometimes], leaves[sometimes]))
    weights, enters, leaves = map(np.concatenate, zip(*parts, strict=True))

    def slope_at(step: float) -> float:
        return slope + curvature * step + float(weights @ (np.clip(step, enters, leaves) - enters))

    bends = np.unique(np.concatenate([[0.0], enters, leaves[np.isfinite(leaves)]]))
    last = float(bends[max(bisect_left(bends, 0.0, key=slope_at) - 1, 0)])
    return last - slope_at(last) / (curvature + float(weights[(enters <= last) & (last < leaves)].sum()))
