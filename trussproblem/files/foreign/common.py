"""What the readers of other tools' JSON share."""

from collections.abc import Mapping, Sequence
from typing import Any

from trussproblem.statement.kinds import Kind, Refusal


def record(required: Mapping[str, Kind], optional: Mapping[str, Kind] | None = None) -> Kind:
    """Return the kind of an object of which only some keys matter."""

    def normalize(given: Mapping[str, Any]) -> dict[str, Any]:
        found, values = {name.strip().lower(): value for name, value in given.items()}, {}
        for name, kind in {**required, **(optional or {})}.items():
            if (value := found.get(name.lower())) is None and name in required:
                raise Refusal(f"the key '{name}' is missing")
            try:
                values[name] = None if value is None else kind.read(value)
            except Refusal as refusal:
                raise refusal.within(f".{name}") from None
        return values

    return Kind("an object", lambda value: isinstance(value, Mapping), normalize, {})


def row(wanted: str, *kinds: Kind) -> Kind:
    """Return the kind of a list whose items each have a kind of their own."""
    return Kind(
        wanted,
        lambda value: isinstance(value, list) and len(value) == len(kinds),
        lambda values: tuple(kind.read(value) for kind, value in zip(kinds, values, strict=True)),
        {},
    )


def one_or_each(values: Sequence[float]) -> float | list[float]:
    """Return one number if all bars have the same."""
    return values[0] if len(set(values)) == 1 else list(values)
