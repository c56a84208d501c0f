"""The published problems: `solve` with its defaults, beside the KKT reformulation, all judged independently.

Names on the command line choose some of the problems.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
from attrs import frozen
from irbilevel_classics import CLASSICS, Classic, Verdict, judge
from irbilevel_classics.judging import Vector, sample

from benchmarks.classics_kkt import Reformulation
from benchmarks.tables import publish
from irbilevel import solve

Answer = tuple[Vector, Vector, bool]
OURS = "irbilevel, defaults"
REQUIRED_SHARE = 0.95


@frozen
class Trial:
    """One method's answer to one problem."""

    claimed: bool
    verdict: Verdict
    seconds: float

    @property
    def outcome(self) -> str:
        """Say in a word or two how the claim and the verdict agree."""
        if not self.claimed:
            return "gave up"
        if not self.verdict.valid:
            return "false success"
        return "reached" if self.verdict.reached else "other value"


def _ours(classic: Classic) -> Answer:
    result = solve(classic())
    return result.x, result.y, result.success


def _kkt(classic: Classic, starts: int) -> Answer:
    reformulation = Reformulation(classic)
    x0, y0 = (np.full(len(part), classic.start) for part in classic.solution)
    xs, ys = sample(classic.leader, x0, starts - 1), sample(classic.follower, y0, 2 * (starts - 1))[starts - 1 :]
    answers = [reformulation.solve(x, y) for x, y in [(x0, y0), *zip(xs, ys, strict=True)]]
    # A user has no judge, and takes the lowest value among the reported successes.
    return min(answers, key=lambda answer: (not answer[2], classic.leader.objective(*answer[:2])))


METHODS: dict[str, Callable[[Classic], Answer]] = {
    OURS: _ours,
    "KKT and IPOPT": partial(_kkt, starts=1),
    "KKT and IPOPT, ten starts": partial(_kkt, starts=10),
}
OUTCOMES = ("reached", "other value", "gave up", "false success")


def _trial(method: Callable[[Classic], Answer], classic: Classic) -> Trial:
    start = time.perf_counter()
    x, y, claimed = method(classic)
    seconds = time.perf_counter() - start
    return Trial(claimed, judge(classic, x, y), seconds)


def main(names: list[str]) -> int:
    """Print the tables; fail on a false success of ours, or if too few problems are reached."""
    trials = {label: [_trial(method, CLASSICS[name]) for name in names] for label, method in METHODS.items()}
    nonconvex = sum(not CLASSICS[name].convex for name in names)
    print(f"{len(names)} published problems, {nonconvex} with a non-convex follower\n")
    rows = [
        (
            label,
            *(sum(trial.outcome == outcome for trial in column) for outcome in OUTCOMES),
            f"{median(trial.seconds for trial in column):.2f}",
        )
        for label, column in trials.items()
    ]
    publish("classics" if len(names) == len(CLASSICS) else None, ("method", *OUTCOMES, "median seconds"), rows)
    outcomes = [(name, *(trial.outcome for trial in row)) for name, *row in zip(names, *trials.values(), strict=True)]
    publish(None, ("not reached by all", *METHODS), [row for row in outcomes if set(row[1:]) != {"reached"}])

    ours = [trial.outcome for trial in trials[OURS]]
    return int("false success" in ours or ours.count("reached") < REQUIRED_SHARE * len(ours))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(CLASSICS)))
