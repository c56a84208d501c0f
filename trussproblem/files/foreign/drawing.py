"""The straight lines of a DXF drawing, through ezdxf."""

from collections import Counter
from collections.abc import Iterable, Iterator
from io import StringIO
from typing import Any

import numpy as np

from trussproblem.errors import ProblemError, missing_extra
from trussproblem.files.foreign.joints import join_lines

MOST_ENTITIES = 1_000_000
DEEPEST_BLOCK = 16
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m"}


def translate(source: str | bytes, notes: list[str]) -> dict[str, Any]:
    """Return the nodes and bars of a drawing that is given as text, or as the bytes of a binary DXF file."""
    try:
        import ezdxf.document
        import ezdxf.filemanagement
        import ezdxf.lldxf.tagger
    except ImportError:
        raise missing_extra("reading a DXF drawing", "ezdxf", "formats") from None
    skipped: Counter[str] = Counter()
    try:
        if isinstance(source, str):
            document = ezdxf.filemanagement.read(StringIO(source.lstrip()))
        else:
            document = ezdxf.document.Drawing.load(ezdxf.lldxf.tagger.binary_tags_loader(source))
        if _entity_count(document.modelspace(), {}) > MOST_ENTITIES:
            raise ProblemError(f"has more entities, with those in its blocks, than the limit of {MOST_ENTITIES:,}")
        hidden = {layer.dxf.name.lower() for layer in document.layers if layer.is_off() or layer.is_frozen()}
        lines = np.array(list(_lines(document.modelspace(), hidden, skipped)), dtype=float).reshape(-1, 2, 3)
    except ProblemError:
        raise
    except Exception as error:  # On a damaged file, ezdxf raises errors of many kinds.
        raise ProblemError(f"is not a valid DXF drawing: {error or type(error).__name__}") from None
    if skipped:
        notes.append(f"Skipped: {', '.join(f'{count} {kind}' for kind, count in sorted(skipped.items()))}.")
    nodes, bars = join_lines(lines, notes)
    units = {"length": _UNITS[document.units]} if document.units in _UNITS else {}
    return {"units": units, "truss": {"nodes": nodes.tolist(), "bars": bars.tolist()}}


def _entity_count(layout: Iterable[Any], counts: dict[str, int], depth: int = 0) -> int:
    """Count without expanding, since a few nested blocks can stand for billions of lines."""
    if depth > DEEPEST_BLOCK:
        raise ProblemError(f"its blocks are nested more deeply than the limit of {DEEPEST_BLOCK} levels")
    total = 0
    for entity in layout:
        if entity.dxftype() == "INSERT":
            if entity.dxf.name not in counts:
                counts[entity.dxf.name] = _entity_count(entity.block() or (), counts, depth + 1)
            total += abs(entity.mcount) * (1 + counts[entity.dxf.name])
        total += 1
    return total


def _lines(entities: Iterable[Any], hidden: set[str], skipped: Counter[str]) -> Iterator[Any]:
    for entity in entities:
        kind = entity.dxftype()
        if entity.dxf.is_supported("layer") and entity.dxf.layer.lower() in hidden:
            skipped["on hidden layers"] += 1
        elif kind == "LINE":
            yield entity.dxf.start.xyz, entity.dxf.end.xyz
        elif kind == "LWPOLYLINE" or (kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline)):
            yield from _lines(entity.virtual_entities(), hidden, skipped)
        elif kind == "INSERT":
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _lines(copy.virtual_entities(), hidden, skipped)
        else:
            skipped[kind] += 1
