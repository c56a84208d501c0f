"""Text in pictures: never read as mathematics, and set in fonts that have its letters."""

from functools import cache
from typing import Any

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font


def literal(text: str) -> dict[str, Any]:
    """Return the properties with which matplotlib shows this text as it is."""
    families = list(rcParams["font.family"])
    missing = _missing(findfont(FontProperties(family=families)), frozenset(text))
    return {"parse_math": False, "usetex": False, "fontfamily": [*families, *_fallbacks(missing)]}


def _missing(font_file: str, letters: frozenset[str]) -> frozenset[str]:
    font = get_font(font_file)
    return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))


@cache
def _fallbacks(letters: frozenset[str]) -> tuple[str, ...]:
    """Return installed families that between them have these letters."""
    if not letters:
        return ()
    upright = [font for font in fontManager.ttflist if font.style == "normal" and font.weight == 400]
    families = []
    # Matplotlib's Last Resort font has a placeholder for every letter, so it must not win over a real one.
    for font in sorted(upright, key=lambda font: ("Last" in font.name, "Sans" not in font.name, font.name, font.fname)):
        try:
            left = _missing(font.fname, letters)
        except (OSError, RuntimeError):  # matplotlib's list of fonts can outlive a font's file
            continue
        if left != letters:
            families.append(font.name)
        if not (letters := left):
            break
    return tuple(families)
