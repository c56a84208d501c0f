"""The largest problems that are accepted. Each limit is checked before anything of that size is allocated."""

from trussproblem.statement.kinds import Refusal

MOST_NODES = 2_000_000
MOST_LISTED_BARS = 5_000_000
MOST_CANDIDATES = 10_000_000_000
MOST_CASES = 1_000
MOST_NODE_CASES = 20_000_000
"""Nodes times load cases."""
MOST_RESTRAINTS = 10_000_000
MOST_CORNERS = 10_000


def require_within(count: float, limit: int, things: str, place: str, remedy: str = "") -> None:
    """Refuse a count that is past its limit."""
    if count > limit:
        amount = f"{count:,}" if isinstance(count, int) and count < 1e15 else f"about {count:.2g}"
        raise Refusal(f"{amount} {things} are past the limit of {limit:,}{remedy and '; '}{remedy}", place)
