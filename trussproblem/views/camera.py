"""The parallel projection that puts a truss on the page."""

import numpy as np

from trussproblem.arrays import Floats

# In radians, with z up. No small whole-number slope of a grid lines up with this view, so bars do not hide each other.
AZIMUTH = 0.52
ELEVATION = 0.36
FARTHEST_FADE = 0.5  # toward white, as a cue to depth


def in_space(points: Floats) -> Floats:
    """Return points or vectors with three coordinates; the plane is z = 0."""
    return points if points.shape[-1] == 3 else np.concatenate([points, np.zeros_like(points[..., :1])], axis=-1)


def project(points: Floats) -> Floats:
    """Return, for points in the plane or in space, how far each is to the right, up, and toward the viewer."""
    if points.shape[-1] == 2:
        return in_space(points)
    right = np.array([np.cos(AZIMUTH), np.sin(AZIMUTH), 0])
    toward = np.array([np.sin(AZIMUTH) * np.cos(ELEVATION), -np.cos(AZIMUTH) * np.cos(ELEVATION), np.sin(ELEVATION)])
    return np.asarray(points @ np.stack([right, np.cross(toward, right), toward], axis=1))
