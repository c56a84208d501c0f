"""Stress-strain laws: piecewise linear, never falling, through the origin."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from trussproblem.arrays import Flags, Floats, Ints

SAME_SLOPE = 1e-12
"""Neighbouring segments whose slopes agree this closely are one segment."""


@frozen(eq=False)
class Elasticity:
    """The bars' laws, as their rising segments.

    Each array has a row per segment, and a column per bar or one column for all bars. A law with fewer segments than
    the others is padded with slope 0. Strains and stresses given to the methods have the bars on their last axis.
    """

    starts: Floats
    ends: Floats
    slopes: Floats

    @classmethod
    def linear(cls, modulus: float | Floats) -> "Elasticity":
        """Return Hooke's law, with one modulus or one per bar."""
        slopes = np.array(modulus, dtype=float).reshape(1, -1)
        return cls(np.full_like(slopes, -np.inf), np.full_like(slopes, np.inf), slopes)

    @classmethod
    def from_curve(cls, points: Floats) -> "Elasticity":
        """Return the law through these (strain, stress) points, with its end slopes continued."""
        slopes = np.diff(points[:, 1]) / np.diff(points[:, 0])
        bends = np.flatnonzero(abs(np.diff(slopes)) > SAME_SLOPE * slopes.max()) + 1
        breaks = np.concatenate([[-np.inf], points[bends, 0], [np.inf]])
        slopes = slopes[np.concatenate([[0], bends])]
        rising = slopes > 0
        return cls(breaks[:-1][rising, None], breaks[1:][rising, None], slopes[rising, None])

    @classmethod
    def combine(cls, count: int, parts: Sequence[tuple[Ints, "Elasticity"]]) -> "Elasticity":
        """Return the laws of `count` bars from (bars, their law) pairs; a later pair overrides an earlier one."""
        table = np.zeros((3, max(len(law.slopes) for _, law in parts), count))
        for bars, law in parts:
            table[:, :, bars] = 0
            table[:, : len(law.slopes), bars] = np.stack([law.starts, law.ends, law.slopes])
        return cls(*table[:, table[2].any(axis=1)])

    @property
    def is_linear(self) -> bool:
        """Whether every bar follows Hooke's law."""
        return len(self.slopes) == 1 and bool(np.isinf(self.starts).all() and np.isinf(self.ends).all())

    @property
    def can_yield(self) -> bool:
        """Whether a curve ends flat at a stress other than zero, so that thin bars cannot carry what thick ones can."""
        limits = np.array(self.stress_range())
        return bool((np.isfinite(limits) & (limits != 0)).any())

    @property
    def anchors(self) -> Floats:
        """Each segment's strain nearest to zero."""
        return np.asarray(np.clip(0.0, self.starts, self.ends))

    @property
    def modulus(self) -> Floats:
        """The steepest slope of each column: the modulus of a linear law."""
        modulus: Floats = self.slopes.max(axis=0)
        return modulus

    def take(self, bars: Ints | Flags | slice) -> "Elasticity":
        """Return the laws of some bars."""
        if self.slopes.shape[1] == 1:
            return self
        return Elasticity(self.starts[:, bars], self.ends[:, bars], self.slopes[:, bars])

    def scaled(self, strain: float, stress: float) -> "Elasticity":
        """Return the same laws with these as the units of strain and stress."""
        return Elasticity(self.starts / strain, self.ends / strain, self.slopes * (strain / stress))

    def _spent(self, strains: Floats) -> Floats:
        """How much of each segment lies between zero and the strain."""
        return np.clip(strains[..., None, :], self.starts, self.ends) - self.anchors

    def stress(self, strains: Floats) -> Floats:
        """Return the stress at each strain."""
        stress: Floats = (self.slopes * self._spent(strains)).sum(axis=-2)
        return stress

    def tangent(self, strains: Floats) -> Floats:
        """Return the slope at each strain; at a bend, the steeper one."""
        on = (self.starts <= strains[..., None, :]) & (strains[..., None, :] <= self.ends)
        tangent: Floats = (self.slopes * on).max(axis=-2)
        return tangent

    def energy(self, strains: Floats) -> Floats:
        """Return the strain energy per volume: the area under the curve."""
        if self.is_linear:
            linear: Floats = self.slopes[0] / 2 * strains**2
            return linear
        spent = self._spent(strains)
        energy: Floats = (self.slopes * spent * (strains[..., None, :] - self.anchors - spent / 2)).sum(axis=-2)
        return energy

    def smoothed(self, strains: Floats, width: float) -> tuple[Floats, Floats, Floats]:
        """Return the stress and its first two derivatives, with each bend rounded over this range of strain."""
        if self.is_linear:
            return self.slopes[0] * strains, np.broadcast_to(self.slopes[0], strains.shape), np.zeros_like(strains)
        stress, tangent, bend = self.stress(strains), np.zeros_like(strains), np.zeros_like(strains)
        for edges, sign in ((self.starts, 1), (self.ends, -1)):
            finite = np.isfinite(edges)
            past = strains[..., None, :] - np.where(finite, edges, 0)
            root, slopes = np.hypot(past, 2 * width), sign * self.slopes
            stress = stress + (slopes * finite * 2 * width**2 / (root + abs(past))).sum(axis=-2)
            tangent += (slopes * np.where(finite, (1 + past / root) / 2, edges < 0)).sum(axis=-2)
            bend += (slopes * finite * 2 * width**2 / root**3).sum(axis=-2)
        return stress, np.maximum(tangent, 0), bend

    def strain_at(self, stresses: Floats) -> Floats:
        """Return the strain beyond which a stress is exceeded; infinite if the curve never gets past it."""
        reached = (stresses[..., None, :] - self.stress(self.anchors)) / np.where(
            self.slopes > 0, self.slopes, np.nan
        ) + self.anchors
        up = stresses[..., None, :] > 0
        within = np.where(
            up, (self.starts <= reached) & (reached < self.ends), (self.starts < reached) & (reached <= self.ends)
        )
        # At a bend, rounding can put the strain just outside both segments.
        within |= np.isclose(reached, np.where(up, self.starts, self.ends), rtol=SAME_SLOPE * 1e3, atol=0)
        strains: Floats = np.sign(stresses) * np.where(within, abs(reached), np.inf).min(axis=-2)
        return strains

    def stress_range(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest stress that each column can carry: finite where the curve ends flat."""
        low, high = ((self.slopes * (edge - self.anchors)).sum(axis=0) for edge in (self.starts, self.ends))
        return low, high

    def complementary_energy(self, stresses: Floats) -> Floats:
        """Return the conjugate of `energy`, for stresses within `stress_range`."""
        anchors = self.anchors
        low, high = (self.slopes * (edge - anchors) for edge in (self.starts, self.ends))
        shares = np.clip(stresses[..., None, :] - self.stress(anchors), low, high)
        energy: Floats = (shares * (anchors + shares / (2 * np.where(self.slopes > 0, self.slopes, 1)))).sum(axis=-2)
        return energy
