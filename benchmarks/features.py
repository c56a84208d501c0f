"""Three dimensions, several load cases, stress limits, and Michell's closed forms."""

import math
import sys

import trussproblem
from benchmarks.runs import problem, run
from benchmarks.tables import publish, seconds

MICHELL = {"michell-cantilever": 4.498115, "half-wheel": math.pi / 2}
"""The least sum of |force| times length in the continuum."""
CLOSE = 2e-3
AS_GOOD = 1e-5


def _bars(name: str) -> str:
    return f"{trussproblem.TrussProblem.from_dict(problem(name)).structure.ground.count:,}"


def main() -> int:
    """Print the tables; fail if an answer is wrong."""
    rows, sound = [], True
    for name, peer, options in (
        ("block-3d", None, {"tolerance": 1e-4}),
        ("three-cases", "Clarabel", {}),
        ("stress-limited", "IPOPT", {}),
    ):
        ours = run(problem(name), **options)
        sound &= ours.holds and ours.status in ("optimal", "local")
        beside = ("", "", "", "")
        if peer is not None:
            theirs = run(problem(name), peer.lower())
            sound &= ours.objective <= theirs.objective * (1 + AS_GOOD)
            beside = (peer, seconds(theirs.seconds), f"{theirs.objective:.7g}", f"{theirs.seconds / ours.seconds:.1f}")
        rows.append((f"`{name}`", _bars(name), ours.status, seconds(ours.seconds), f"{ours.objective:.7g}", *beside))
    publish(
        "features",
        ("problem", "bars", "status", "seconds", "objective", "peer", "its seconds", "its objective", "ratio"),
        rows,
    )

    rows = []
    for name, exact in MICHELL.items():
        ours = run(problem(name), tolerance=1e-4)
        # The objective is W^2 / (2 E V), and E and V are 1.
        excess = math.sqrt(2 * ours.objective) / exact - 1
        sound &= ours.holds and 0 < excess < CLOSE
        rows.append(
            (
                f"`{name}`",
                _bars(name),
                f"{exact:.6f}",
                f"{exact * (1 + excess):.6f}",
                f"{excess:.3%}",
                seconds(ours.seconds),
            )
        )
    publish("michell", ("problem", "candidates", "Michell's W", "our W", "above by", "seconds"), rows)
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
