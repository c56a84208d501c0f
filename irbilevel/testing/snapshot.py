"""Noticing that a strategy has changed the point that it was given."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from irbilevel.conditions import exceeds
from irbilevel.records import Violation

DEPTH = 3
"""How many levels of a point's fields are followed."""


def _parts(value: Any, outermost: bool) -> Mapping[Any, object]:
    if attrs.has(type(value)):
        return attrs.asdict(value, recurse=False, filter=lambda field, _: field.init)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.init}
    if isinstance(value, tuple):
        return dict(zip(getattr(value, "_fields", range(len(value))), value, strict=True))
    if not outermost:
        # Further in, mutable containers and plain objects are caches and workspaces, which may change.
        return {}
    if isinstance(value, list):
        return dict(enumerate(value))
    return value if isinstance(value, Mapping) else getattr(value, "__dict__", {})


def _numbers(value: object, path: str, depth: int = 0) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind in "fiub"):
        yield path, np.array(value, dtype=float)
    elif depth < DEPTH:
        for name, part in _parts(value, depth == 0).items():
            if not str(name).startswith("_"):
                yield from _numbers(part, f"{path}.{name}", depth + 1)


class Snapshot:
    """A copy of the numbers in a point."""

    def __init__(self, point: object) -> None:
        self._point, self._copies = point, dict(_numbers(point, "point"))

    def violations(self) -> Iterator[Violation]:
        """Yield each part of the point that differs from its copy."""
        now = dict(_numbers(self._point, "point"))
        for path, copy in self._copies.items():
            if path not in now or now[path].shape != copy.shape:
                yield Violation(f"an unchanged input, the change of {path}", np.inf, 0.0)
            elif not np.array_equal(now[path], copy, equal_nan=True):
                differs = now[path] != copy
                change = abs(now[path][differs] - copy[differs]).max()
                yield from exceeds(f"an unchanged input, the change of {path}", change, 0.0)
