"""The JSON of slientruss3d: `joint`, `member` and `force`."""

from typing import Any

from trussproblem.files.foreign.common import one_or_each, record, row
from trussproblem.statement.kinds import INDEX, NOT_NEGATIVE, POSITIVE, VECTOR, listed, word

KEYS = {"joint", "member"}
_HELD = {"no": "", "pin": "xyz", "roller_x": "x", "roller_y": "y", "roller_z": "z"}
_SECTION = row("[area, E, density]", NOT_NEGATIVE, POSITIVE, NOT_NEGATIVE)
_MEMBER = row("[[i, j], [area, E, density]]", row("[i, j]", INDEX, INDEX), _SECTION)
_FILE = record(
    {
        "joint": listed(row("[coordinates, support]", VECTOR, word(*_HELD)), "a list of joints"),
        "member": listed(_MEMBER, "a list of members"),
    },
    {"force": listed(row("[joint, vector]", INDEX, VECTOR), "a list of forces", 0)},
)


def translate(content: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """Return the problem. In that tool a density gives the weight that is reported, and no load."""
    model = _FILE.read(content)
    points, supports = zip(*model["joint"], strict=True)
    bars, sections = zip(*model["member"], strict=True)
    areas, moduli, densities = map(one_or_each, zip(*sections, strict=True))
    held = {kind: list(axes[: len(points[0])]) for kind, axes in _HELD.items() if axes and kind in supports}
    return {
        "material": {"E": moduli, "density": densities},
        "truss": {"nodes": points, "bars": bars, "areas": areas},
        "supports": [
            {"nodes": [node for node, each in enumerate(supports) if each == kind], "fix": axes}
            for kind, axes in held.items()
        ],
        "loads": [{"node": node, "force": force} for node, force in model["force"] or ()],
    }
