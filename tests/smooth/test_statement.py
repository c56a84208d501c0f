"""Derivatives, faults in users' functions, and swapped parts."""

import math
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from scipy import sparse

from irbilevel import BilevelProblem, Level, SetupError, Status, solve
from irbilevel.smooth import SmoothRestoration, check_derivatives
from irbilevel.testing import check_strategies


def chain(size=2, form=np.asarray, **options):
    """The reply is y = min(x, 1), and the leader wants x = 3 and y = 0. Each coordinate costs it 1."""
    unit = np.eye(size)
    leader = Level(lambda x, y: (x - 3) @ (x - 3) + y @ y, gradient=lambda x, y: (2 * (x - 3), 2 * y))
    follower = Level(
        lambda x, y: (y - x) @ (y - x),
        lambda x, y: y - 1,
        gradient=lambda x, y: (2 * (x - y), 2 * (y - x)),
        inequality_jacobian=lambda x, y: (None, form(unit)),
        hessian=lambda x, y, a, b: (form(-2 * unit), form(2 * unit)),
        convex=True,
    )
    return BilevelProblem(leader, follower, np.full(size, 2.0), np.zeros(size), **options)


def bare(stated, **options):
    leader, follower = Level(stated.leader.objective), Level(stated.follower.objective, stated.follower.inequalities)
    return attrs.evolve(stated, leader=leader, follower=follower, **options)


def changed(level, **changes):
    stated = chain()
    return attrs.evolve(stated, **{level: attrs.evolve(getattr(stated, level), **changes)})


@pytest.mark.parametrize(
    "stated",
    [chain(), chain(form=sparse.csr_array), chain(100, sparse.csr_array), bare(chain(), derivatives="casadi")],
    ids=["dense", "sparse", "large and sparse", "casadi"],
)
def test_every_source_of_derivatives_gives_the_answer(stated):
    assert check_derivatives(stated) == []
    result = solve(stated)
    assert result.success
    assert result.objective == pytest.approx(len(stated.x0), rel=1e-6)


@pytest.mark.parametrize(
    ("level", "wrong", "place"),
    [
        ("leader", {"gradient": lambda x, y: (2 * (x - 3), y * [2, 1])}, "by y[1]"),
        ("follower", {"inequality_jacobian": lambda x, y: (None, np.diag([1, -1]))}, "row 1, by y[1]"),
        ("follower", {"hessian": lambda x, y, a, b: (np.diag([2, -2]), 2 * np.eye(2))}, "row 0, by x[0]"),
    ],
)
def test_a_wrong_derivative_is_named(level, wrong, place):
    (fault,) = check_derivatives(changed(level, **wrong))
    assert fault.startswith(f"the {level}'s {next(iter(wrong))} is wrong: {place}")


@pytest.mark.parametrize(
    ("level", "fault", "message"),
    [
        ("leader", {"objective": lambda x, y: x[5]}, "the leader's objective raised IndexError"),
        ("follower", {"objective": lambda x, y: y}, "the follower's objective must return one number"),
        ("follower", {"objective": lambda x, y: None}, "the follower's objective must return numbers"),
        ("follower", {"inequalities": lambda x, y: y <= 1}, "write `a <= b` as `a - b`"),
        ("leader", {"objective": lambda x, y: math.nan}, "the leader's objective is undefined"),
        ("leader", {"gradient": lambda x, y: (x[:1], y)}, "the leader's gradient must have the shape"),
        ("leader", {"gradient": lambda x, y: (3 - x, 2 * y)}, "the leader's gradient is wrong"),
        ("leader", {"bounds": [(0, 1), (2, 5)]}, "a pair per variable"),
        ("leader", {"bounds": (1, 0)}, "the leader's bounds leave variable 0 no value"),
        ("follower", {"bounds": ([0, 0, 0], 1)}, "the follower's bounds must be"),
    ],
)
def test_a_faulty_function_is_named(level, fault, message):
    with pytest.raises(SetupError, match=message):
        solve(changed(level, **fault))


@pytest.mark.filterwarnings("error")
def test_casadi_follows_numpys_functions():
    """The reply is y = log(x), so the leader minimises x - 2 log(x)."""
    leader = Level(lambda x, y: np.sum(x - 2 * y), bounds=(0.1, 9))
    follower = Level(lambda x, y: np.exp(y[0]) - np.sqrt(x**2) @ y)
    assert solve(BilevelProblem(leader, follower, [1], [1], derivatives="casadi")).x == pytest.approx([2], abs=1e-4)


def test_casadi_says_when_it_cannot_follow():
    leader = Level(lambda x, y: math.sin(x[0]))
    with pytest.raises(SetupError, match="CasADi cannot follow the leader's objective"):
        solve(attrs.evolve(bare(chain(), derivatives="casadi"), leader=leader))


def test_a_subclass_may_bring_its_own_follower_solver():
    calls = []

    class Formula(SmoothRestoration):
        def minimize_follower(self, x, y, problem):
            calls.append(x)
            return np.minimum(x, 1)

    assert solve(chain(), restoration=Formula()).objective == pytest.approx(2)
    assert calls


def test_a_follower_solver_that_does_not_minimise_gives_no_success():
    class Lazy(SmoothRestoration):
        def minimize_follower(self, x, y, problem):
            return np.full_like(y, -50)

    assert solve(chain(), restoration=Lazy()).status is Status.STALLED
    assert "nothing could be checked" in str(check_strategies(chain(), restoration=Lazy()))


def test_strategies_that_do_nothing_are_caught():
    assert solve(chain(), line_search=SimpleNamespace(search=lambda line: 0)).status is Status.STRATEGY_FAILED
    assert "progress" in str(check_strategies(chain(), direction=SimpleNamespace(propose=lambda point, run: None)))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"direction": "barrier"}, "it works on a BarrierProblem"),
        ({"line_search": "backtraking"}, "did you mean 'backtracking'"),
        ({"line_search": SimpleNamespace(search=lambda line: None)}, "must return a number"),
        ({"direction": SimpleNamespace(propose=lambda point, run: point.x)}, "must return a Step or None"),
        ({"restoration": SimpleNamespace(restore=lambda *_: None)}, "must return a point"),
        ({"settings": {"tol": 1}}, "there is no setting 'tol'"),
    ],
)
def test_a_wrong_choice_is_refused(options, reason):
    with pytest.raises(SetupError, match=reason):
        solve(chain(), **options)
