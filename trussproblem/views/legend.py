"""The key to a picture's colours and symbols, for any format."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from attrs import frozen

from trussproblem.model.solution import CaseSolution
from trussproblem.views.marks import INK, ROLE_COLOURS, STYLES
from trussproblem.views.members import ROLES
from trussproblem.views.scene import Scene, Stage
from trussproblem.views.wording import quantity, unit_labels

Sample = Literal["bar", "rope", "arrow", "wedge", "block", "dot"]
SAME_LOAD = 1e-3  # relative
_ROLE_LABELS = {"reversing": "tension or compression, by case"}


@frozen
class Entry:
    """One item of a legend."""

    label: str
    sample: Sample
    colour: str


def legend(stage: Stage, cases: Sequence[CaseSolution], scenes: Sequence[Scene]) -> list[Entry]:
    """Return an entry for each kind of thing that these scenes show."""
    present = {ROLES[index] for scene in scenes for index in np.unique(scene.roles)}
    roles = [role for role in (*ROLES[1:], ROLES[0]) if role in present]
    symbols: dict[str, tuple[str, Sample]] = {
        "cable": ("cable", "rope"),
        "load": (_load_label(stage, cases), "arrow"),
        "pin": ("pin", "wedge"),
        "support": ("roller", "wedge"),
        "obstacle": ("obstacle", "block"),
        "closed contact": ("closed contact", "dot"),
        "open contact": ("open contact", "dot"),
    }
    layers = {marks.layer for scene in scenes for marks in scene.marks}
    return [Entry(_ROLE_LABELS.get(role, role), "bar", ROLE_COLOURS[role]) for role in roles] + [
        Entry(label, sample, ROLE_COLOURS["tension"] if sample == "rope" else STYLES[layer].fill or INK)
        for layer, (label, sample) in symbols.items()
        if layer in layers
    ]


def _load_label(stage: Stage, cases: Sequence[CaseSolution]) -> str:
    sizes = np.linalg.norm([case.loads for case in cases], axis=2)
    largest = quantity(sizes.max(), unit_labels(stage.solution)["force"], 3)
    equal = np.allclose(sizes[sizes > 0], sizes.max(), rtol=SAME_LOAD, atol=0)
    return f"load {largest}" if equal else f"loads up to {largest}"
