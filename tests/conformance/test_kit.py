"""The kit, and the loop itself, on strategies that are broken on purpose."""

import subprocess
import sys

import numpy as np
import pytest

from irbilevel import (
    Backtracking,
    Measure,
    Review,
    Settings,
    SetupError,
    Status,
    Step,
    Stop,
    Violation,
    run_loop,
)
from irbilevel.solving import choose
from irbilevel.testing import assert_conforms, check_strategies


class Parabola:
    """The follower answers y = x^2; the leader minimises (x - 2)^2 + (y - 1/2)^2 with x >= 0, so x = 1."""

    def __init__(self, allowance=0.0):
        self.allowance = allowance

    def start(self):
        return np.array([3.0, 1.0])

    def measure(self, point):
        x, y = point
        return Measure(((x - 2) ** 2 + (y - 0.5) ** 2) / 10, abs(y - x**2), 1e-14, self.allowance)

    def audit(self, point):
        return [Violation("x >= 0, as -x", -point[0], 0.0)] if point[0] < 0 else []

    def review(self, iteration, run):
        done = abs(iteration.point[0] - 1) < 1e-6
        return Review(status=Status.LOCAL if done else None)

    def setup(self, choice):
        return choice.setup(self, Reply(), Tangent(), Settings())

    def solve(self, choice):
        return run_loop(self.setup(choice))


class Reply:
    def restore(self, point, target, run):
        return np.array([point[0], point[0] ** 2])


def move(point, change):
    return Step(lambda t: point + t * change, float(np.linalg.norm(change)))


def newton(point):
    x, y = point
    return -(x - 2 + 2 * x * (y - 0.5)) / (1 + 4 * x**2) * np.array([1, 2 * x])


class Tangent:
    def propose(self, point, run):
        return move(point, newton(point))


class Lazy(Reply):
    def restore(self, point, target, run):
        return point + 0.25 * (super().restore(point, target, run) - point)


class Costly:
    def restore(self, point, target, run):
        return np.array([10.0, 100.0])


class Mirrored:
    def restore(self, point, target, run):
        return np.array([-1.0, 1.0])


class Overwriting:
    def restore(self, point, target, run):
        point[1] = point[0] ** 2
        return point.copy()


class Uphill:
    def propose(self, point, run):
        return move(point, -newton(point))


class Sideways:
    def propose(self, point, run):
        return move(point, np.array([0, 0.5 - point[1]]))


class Overshooting:
    def propose(self, point, run):
        return move(point, 10 * newton(point))


class Scribbling:
    def propose(self, point, run):
        point[1] += 1e-13
        return move(point, newton(point))


class Idle:
    def propose(self, point, run):
        return None


class Standing:
    def propose(self, point, run):
        return Step(lambda t: point.copy(), 1.0)


class Forgetful:
    def __init__(self):
        self.scale = 1.0

    def propose(self, point, run):
        self.scale *= 0.9
        return move(point, self.scale * newton(point))


class Resigning:
    def propose(self, point, run):
        raise Stop(Status.STRATEGY_FAILED, "the subproblem is singular")


class Fixed:
    def __init__(self, t):
        self.t = t

    def search(self, line):
        return self.t


class Long:
    """Sound, but near the solution its full step is too long."""

    def propose(self, point, run):
        change = newton(point)
        return move(point, change * min(3, 0.9 * point[0] / abs(change[0])))


@pytest.mark.parametrize("line_search", [None, "backtracking", Backtracking(0.1)])
@pytest.mark.parametrize("direction", [Tangent(), Long()])
def test_sound_strategies_pass(direction, line_search):
    report = check_strategies(Parabola(), direction=direction, line_search=line_search, iterations=200)
    assert report.passed, str(report)
    assert report.status is Status.LOCAL
    assert str(report).startswith(f"passed: Reply, {type(direction).__name__}, Backtracking")


BROKEN = {
    "lazy": ({"restoration": Lazy()}, "the restoration Lazy", "h(w) <= r h(z)"),
    "costly": ({"restoration": Costly()}, "the restoration Costly", "f(w) <= f(z) + beta h(z)"),
    "out of bounds": ({"restoration": Mirrored()}, "the restoration Mirrored", "x >= 0"),
    "uphill": ({"direction": Uphill()}, "the direction Uphill", "descent"),
    "not tangent": ({"direction": Sideways()}, "the direction Sideways", "tangency"),
    "full step": ({"direction": Long(), "line_search": Fixed(1)}, "the line search Fixed", "merit"),
    "beyond 1": ({"line_search": Fixed(1.5)}, "the line search Fixed", "0 <= t <= 1"),
    "not a number": ({"line_search": Fixed(np.nan)}, "the line search Fixed", "0 <= t <= 1"),
}
SUBTLE = {
    "overwriting": ({"restoration": Overwriting()}, "the restoration Overwriting", "an unchanged input"),
    "scribbling": ({"direction": Scribbling()}, "the direction Scribbling", "an unchanged input"),
    "overshooting": ({"direction": Overshooting()}, "the direction Overshooting", "x >= 0"),
    "idle": ({"direction": Idle()}, "the direction Idle", "progress"),
    "standing": ({"direction": Standing()}, "the direction Standing", "progress"),
    "stateful": ({"direction": Forgetful()}, "keeps state", "reuse"),
    "resigning": ({"direction": Resigning()}, "a strategy", "the subproblem is singular"),
    "giving up": ({"line_search": Fixed(0)}, "the line search Fixed", "no giving up"),
    "timid": ({"line_search": Fixed(1e-6)}, "the line search Fixed", "no giving up"),
}


@pytest.mark.parametrize("fault", [*BROKEN, *SUBTLE])
def test_the_kit_names_the_culprit_and_the_condition(fault):
    parts, culprit, condition = (BROKEN | SUBTLE)[fault]
    report = check_strategies(Parabola(), **parts)
    assert not report.passed
    assert culprit in report.findings[0].culprit
    assert condition in report.findings[0].violation.condition


@pytest.mark.parametrize("fault", BROKEN)
def test_the_loop_stops_without_the_kit(fault):
    parts, culprit, _ = BROKEN[fault]
    outcome = Parabola().solve(choose(**parts))
    assert outcome.status is Status.STRATEGY_FAILED
    assert outcome.message.startswith(culprit)


def test_the_report_says_when_and_by_how_much():
    # h falls from 8 to 6, where r = 1/2 asks for 4.
    with pytest.raises(AssertionError) as failure:
        assert_conforms(Parabola(), restoration=Lazy())
    assert "at iteration 1, the restoration Lazy broke h(w) <= r h(z): 6 exceeds 4 by 2" in str(failure.value)


def test_settings_and_declared_relaxations_are_honoured():
    assert check_strategies(Parabola(), restoration=Lazy(), settings={"r": 0.8}, iterations=1).passed
    full = {"direction": Long(), "line_search": Fixed(1)}
    assert check_strategies(Parabola(allowance=100.0), **full).passed


def test_an_interrupted_check_does_not_pass():
    class Interrupted:
        def search(self, line):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        check_strategies(Parabola(), line_search=Interrupted())


@pytest.mark.parametrize(
    ("model", "options", "reason"),
    [
        ("beam.toml", {}, "not a str"),
        (Parabola(), {"iterations": 0}, "at least 1"),
        (Parabola(), {"direction": Reply()}, "no method 'propose'"),
        (Parabola(), {"line_search": "backtraking"}, "did you mean 'backtracking'"),
    ],
)
def test_misuse_is_refused(model, options, reason):
    with pytest.raises(SetupError, match=reason):
        check_strategies(model, **options)


def test_the_kit_needs_no_test_library():
    code = "import sys, irbilevel.testing; sys.exit(bool({'hypothesis', 'pytest'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
