"""The best known values, checked without the solver."""

from itertools import combinations

import numpy as np
import pytest
from irbilevel_classics import CLASSICS, judge, linear
from irbilevel_classics.judging import box, sample

LINEAR = [name for name in CLASSICS if hasattr(linear, name.replace("-", "_"))]
PLANAR = [name for name, classic in CLASSICS.items() if [len(part) for part in classic.solution] == [1, 1]]


def test_the_collection_is_large_and_varied():
    assert len(CLASSICS) >= 60
    assert sum(not classic.convex for classic in CLASSICS.values()) >= 12


@pytest.mark.parametrize("name", CLASSICS)
def test_the_solution_is_feasible_and_attains_the_value(name):
    verdict = judge(CLASSICS[name], *CLASSICS[name].solution)
    assert verdict.valid
    assert abs(verdict.excess) < 1e-5


@pytest.mark.parametrize("name", [name for name, classic in CLASSICS.items() if classic.listed is not None])
def test_a_corrected_value_beats_the_listed_one(name):
    assert CLASSICS[name].best < CLASSICS[name].listed - 0.01


@pytest.mark.parametrize("name", CLASSICS)
def test_the_convexity_label_is_true(name):
    classic = CLASSICS[name]
    follower, (x, y) = classic.follower, classic.solution

    def values(x, y):
        return np.array([follower.objective(x, y), *(follower.inequalities(x, y) if follower.inequalities else [])])

    xs, ys = sample(classic.leader, np.array(x), 60), sample(follower, np.array(y), 121)[1:].reshape(2, 60, -1)
    sags = [(values(x, a) + values(x, b)) / 2 - values(x, (a + b) / 2) for x, a, b in zip(xs, *ys, strict=True)]
    assert (np.min(sags) > -1e-8) == classic.convex


@pytest.mark.parametrize("name", LINEAR)
def test_no_vertex_beats_a_linear_problem(name):
    """A linear bilevel problem has an optimum at a vertex of all its constraints, so this is a proof."""
    classic = CLASSICS[name]
    split, size = len(classic.solution[0]), sum(map(len, classic.solution))

    def rows(point):
        x, y = point[:split], point[split:]
        parts = []
        for level, own in ((classic.leader, x), (classic.follower, y)):
            low, high = box(level, len(own))
            parts += [level.inequalities(x, y) if level.inequalities else [], low - own, own - high]
        values = np.concatenate(parts)
        return values[np.isfinite(values)]

    offset = rows(np.zeros(size))
    matrix = np.transpose([rows(unit) - offset for unit in np.eye(size)])
    bases = [list(basis) for basis in combinations(range(len(offset)), size)]
    vertices = [np.linalg.solve(matrix[b], -offset[b]) for b in bases if abs(np.linalg.det(matrix[b])) > 1e-9]
    verdicts = [judge(classic, v[:split], v[split:]) for v in vertices if rows(v).max() < 1e-9]
    assert min(verdict.excess for verdict in verdicts if verdict.valid) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", PLANAR)
def test_no_grid_point_beats_a_planar_problem(name):
    classic = CLASSICS[name]
    leader, follower = classic.leader, classic.follower

    def axis(level, centre, count):
        (low,), (high,) = box(level, 1)
        reach = 4 * max(1, abs(centre))
        return np.linspace(max(low, centre - reach), min(high, centre + reach), count)

    def masked(level, values):
        for row in level.inequalities(x, y) if level.inequalities else []:
            values = np.where(row <= 1e-12, values, np.inf)
        return values

    (x_best,), (y_best,) = classic.solution
    x, y = np.array(np.meshgrid(axis(leader, x_best, 201), axis(follower, y_best, 2001), indexing="ij"))[:, None]
    costs = masked(follower, follower.objective(x, y))
    optimal = np.isfinite(costs) & (costs <= costs.min(axis=1, keepdims=True) + 1e-12)
    values = masked(leader, np.where(optimal, leader.objective(x, y), np.inf))
    # Where the grid ends short of a bound, the true reply may lie beyond it.
    inside = np.isin(y[0, 0], box(follower, 1)) | ((y.min() < y[0, 0]) & (y[0, 0] < y.max()))
    assert values[:, inside].min() >= classic.best - 0.01 * max(1, abs(classic.best))


@pytest.mark.parametrize(
    ("name", "x", "y", "valid"),
    [
        ("mirrlees-1999", [1.99], [0.895], False),  # The follower's worse local minimum.
        ("mitsos-barton-2006-3-14", [0.0], [0.0], False),  # Stationary for the follower, and no minimum.
        ("bard-1988-1", [0.5], [0.0], False),
        ("bard-1988-1", [np.nan], [0.0], False),
        ("bard-1988-1", [5.0], [2.0], True),  # The leader's worse local minimum.
    ],
)
def test_the_judge_refuses_wrong_answers(name, x, y, valid):
    verdict = judge(CLASSICS[name], x, y)
    assert (verdict.valid, verdict.reached) == (valid, False)
