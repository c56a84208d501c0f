"""A search for points that beat the classics' best known values, which runs none of our solver.

Two searches look: a nested one, which samples x and searches the follower at each, and the KKT reformulation from
many starts, which finds the optima where the follower is indifferent. The judge rules on what they find.
"""

import sys
from collections.abc import Iterator

import numpy as np
from irbilevel_classics import CLASSICS, Classic, judge
from irbilevel_classics.judging import Vector, replies, sample

from benchmarks.classics_kkt import Reformulation

NESTED_SAMPLES = 90
KKT_STARTS = 12
MARGIN = 2e-3
"""The relative gain that the judge's own tolerances can explain."""


def _candidates(classic: Classic) -> Iterator[tuple[Vector, Vector]]:
    x0, y0 = (np.zeros(len(part)) for part in classic.solution)
    xs = sample(classic.leader, x0, NESTED_SAMPLES)
    for x in xs:
        if found := list(replies(classic.follower, x, y0, samples=30, descents=1)):
            yield x, found[np.argmin([classic.follower.objective(x, y) for y in found])]
    reformulation = Reformulation(classic)
    for x, y in zip(xs, sample(classic.follower, y0, 2 * KKT_STARTS)[KKT_STARTS:], strict=False):
        yield reformulation.solve(x, y)[:2]


def _lowest(classic: Classic) -> float:
    """Return the excess of the best valid point that the searches find."""
    with np.errstate(all="ignore"):
        points = sorted(_candidates(classic), key=lambda point: classic.leader.objective(*point))
    verdicts = (judge(classic, *point) for point in points)
    return next((verdict.excess for verdict in verdicts if verdict.valid), np.inf)


def main() -> int:
    """Print how the searches did; fail if they beat a value."""
    excess = {name: _lowest(classic) for name, classic in CLASSICS.items()}
    beaten = [name for name, value in excess.items() if value < -MARGIN]
    missed = [name for name, value in excess.items() if value > MARGIN]
    print("| the searches | problems | which |\n|---|---|---|")
    print(f"| found the best known value | {len(excess) - len(beaten) - len(missed)} | |")
    print(f"| found only worse points | {len(missed)} | {', '.join(missed)} |")
    print(f"| beat it | {len(beaten)} | {', '.join(beaten)} |")
    return int(bool(beaten))


if __name__ == "__main__":
    sys.exit(main())
