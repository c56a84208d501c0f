"""The problem files that ship with the package."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    """Return the examples' names."""
    return sorted(file.stem for file in _FOLDER.glob("*.toml"))


def path(name: str) -> Path:
    """Return an example's file."""
    return _FOLDER / f"{name}.toml"
