"""Finding the nodes that a support, a contact, a load or a limit means."""

import numpy as np

from trussproblem.arrays import Floats, Ints
from trussproblem.model.ground import GridGround, Ground
from trussproblem.statement.geometry import numbers, vector
from trussproblem.statement.kinds import Refusal
from trussproblem.statement.sections import Picked

NEAR = 1e-7
"""A node is at a point, on a line or in a box if it misses by no more than this share of the model's size."""


def spelled(point: Floats) -> str:
    """Return a point with enough digits to be pasted into a problem file."""
    return f"[{', '.join(f'{value + 0:.10g}' for value in point)}]"


class Picker:
    """Picks among the nodes that a ground structure's region leaves."""

    def __init__(self, ground: Ground) -> None:
        self.nodes = ground.nodes
        self.dimension: int = self.nodes.shape[1]
        self._inside = ground.inside if isinstance(ground, GridGround) else np.ones(len(self.nodes), bool)
        self._near = NEAR * np.ptp(self.nodes, axis=0).max()

    def pick(self, entry: Picked, place: str) -> tuple[Ints, Floats]:
        """Return the nodes and, for a line, how far along it each lies."""
        if entry.node is not None or entry.nodes is not None:
            place += ".nodes" if entry.node is None else ".node"
            chosen = numbers(entry.nodes or [entry.node or 0], len(self.nodes), "node", place)
            for node in chosen[~self._inside[chosen]]:
                raise Refusal(f"node {node} lies outside the outline, or in a hole", place)
            return chosen, np.zeros(len(chosen))
        name, where = ("at", "at") if entry.at else ("line", "on") if entry.line else ("box", "in")
        place += f".{name}"
        points = [vector(point, self.dimension, place) for point in entry.line or entry.box or [entry.at or ()]]
        nearest, along = self._nearest_points(name, points[0], points[-1], place)
        distances = np.where(self._inside, np.linalg.norm(self.nodes - nearest, axis=1), np.inf)
        chosen = np.flatnonzero(distances < self._near)
        if not len(chosen):
            sought = spelled(points[0]) if name == "at" else f"the {name} {' to '.join(map(spelled, points))}"
            node = distances.argmin()
            complaint = f"no node lies {where} {sought}; the nearest is node {node} at {spelled(self.nodes[node])}"
            raise Refusal(complaint, place)
        if name == "at" and len(chosen) > 1:
            raise Refusal(f"nodes {chosen[0]} and {chosen[1]} both lie there; pick one by its number", place)
        return chosen, along[chosen]

    def _nearest_points(self, name: str, start: Floats, end: Floats, place: str) -> tuple[Floats, Floats]:
        if name != "line":
            return np.clip(self.nodes, np.minimum(start, end), np.maximum(start, end)), np.zeros(len(self.nodes))
        if not (squared := (end - start) @ (end - start)):
            raise Refusal("its two ends are the same point; use 'at' for one node", place)
        along = np.clip((self.nodes - start) @ (end - start) / squared, 0, 1)
        return start + along[:, None] * (end - start), along
