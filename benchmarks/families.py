"""Random bilevel problems whose answers come from brute force, which shares nothing with the solver."""

import sys
import time
from collections.abc import Callable
from itertools import product
from statistics import median

import numpy as np
from irbilevel_classics import Classic, judge
from numpy.polynomial import polynomial
from scipy.optimize import linprog

from benchmarks.tables import publish
from irbilevel import Level, solve

COUNT = 40


def polyhedral(seed: int, curved: bool) -> Classic:
    """A linear leader over a linear or a convex quadratic follower. Every set of active constraints gives an LP."""
    random = np.random.default_rng(seed)
    nx, ny, m = random.integers(1, 4), random.integers(1, 4), random.integers(2, 5)
    a, b = random.integers(-5, 6, (m, nx)), random.integers(-5, 6, (m, ny))
    c = a @ random.uniform(1, 9, nx) + b @ random.uniform(1, 9, ny) + random.uniform(1, 10, m)
    root, mixed = curved * random.normal(size=(ny, ny)), curved * random.normal(size=(ny, nx))
    cost, own, hessian = random.normal(size=nx + ny), 3 * random.normal(size=ny), root @ root.T
    rows = np.block([[a, b], [np.zeros((ny, nx)), -np.eye(ny)], [np.zeros((ny, nx)), np.eye(ny)]])
    limits = np.concatenate([c, np.zeros(ny), np.full(ny, 10)])
    answers = []
    for active in map(np.array, product((False, True), repeat=len(rows))):
        if not (active[m : m + ny] & active[m + ny :]).any():
            count = active.sum()
            padded = np.hstack([rows, np.zeros((len(rows), count))])
            equations = np.vstack([padded[active], np.hstack([mixed, hessian, rows[active, nx:].T])])
            bounds = [(0, 10)] * (nx + ny) + [(0, None)] * count
            found = linprog(
                np.append(cost, np.zeros(count)), padded, limits, equations, np.append(limits[active], -own), bounds
            )
            answers += [found] if found.success else []
    best = min(answers, key=lambda found: found.fun)
    return Classic(
        source="random",
        leader=Level(lambda x, y: cost @ np.concatenate([x, y]), bounds=(0, 10)),
        follower=Level(
            lambda x, y: y @ (own + mixed @ x + hessian @ y / 2), lambda x, y: a @ x + b @ y - c, bounds=(0, 10)
        ),
        best=best.fun,
        solution=(best.x[:nx], best.x[nx : nx + ny]),
    )


def wells(seed: int) -> Classic:
    """A follower of degree six in y, with several wells that move with x. A fine grid gives the answer."""
    random = np.random.default_rng(seed)
    follower, leader = random.normal(size=(3, 7)) * [[1], [0.5], [0.2]], random.normal(size=(3, 3))
    follower[0] = np.polynomial.chebyshev.cheb2poly(0.3 * random.normal(size=7))
    xs, ys = np.linspace(-1, 1, 2001), np.linspace(-1, 1, 2001)
    replies = ys[polynomial.polygrid2d(xs, ys, follower).argmin(axis=1)]
    values = polynomial.polyval2d(xs, replies, leader)
    return Classic(
        source="random",
        leader=Level(lambda x, y: x[0] ** np.arange(3) @ leader @ y[0] ** np.arange(3), bounds=(-1, 1)),
        follower=Level(lambda x, y: x[0] ** np.arange(3) @ follower @ y[0] ** np.arange(7), bounds=(-1, 1)),
        best=values.min(),
        solution=([xs[values.argmin()]], [replies[values.argmin()]]),
        convex=False,
    )


FAMILIES: dict[str, Callable[[int], Classic]] = {
    "linear follower": lambda seed: polyhedral(seed, curved=False),
    "quadratic follower": lambda seed: polyhedral(seed, curved=True),
    "follower with several wells": wells,
}


def main() -> int:
    """Print how often the default settings reach the answer; fail on a false success."""
    rows = []
    for name, family in FAMILIES.items():
        reached, false, seconds = 0, 0, []
        for problem in map(family, range(COUNT)):
            started = time.perf_counter()
            result = solve(problem())
            seconds.append(time.perf_counter() - started)
            verdict = judge(problem, result.x, result.y)
            reached += result.success and verdict.reached
            false += result.success and not verdict.valid
        rows.append((name, COUNT, reached, false, f"{median(seconds):.2f}"))
    publish("families", ("random family", "problems", "reached", "false successes", "median seconds"), rows)
    return int(any(row[3] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
