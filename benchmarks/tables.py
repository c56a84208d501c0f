"""Tables that are printed, and that replace their last run in the docs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"
IMAGES = DOCS / "images"


def publish(name: str | None, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table. With a name, also put it after the line `<!-- table: NAME -->` in the docs."""
    table = "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows))
    print(table, flush=True)
    for page in DOCS.glob("*.md") if name else ():
        text = page.read_text(encoding="utf-8")
        fresh = re.sub(rf"(<!-- table: {name} -->\n\n)(?:\|.*\n)*", lambda found: found[1] + table, text)
        if fresh != text:
            page.write_text(fresh, encoding="utf-8")


def seconds(value: float) -> str:
    """Return a time with the digits that mean something."""
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}" if value < 1 else f"{value:.1f}"
