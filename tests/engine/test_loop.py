"""The loop's statuses, history and settings, on a problem that knows nothing of trusses."""

import math

import attrs
import numpy as np
import pytest

from irbilevel import Backtracking, Settings, Setup, SetupError, Status, Stop, run_loop
from tests.conformance.test_kit import Parabola, Reply, Tangent


def run(callback=None, line_search=None, direction=None, **settings):
    setup = Setup(Parabola(), Reply(), direction or Tangent(), line_search or Backtracking(), Settings(**settings))
    return run_loop(setup, callback)


def test_it_reaches_the_optimum_and_records_each_step():
    outcome = run()
    assert outcome.status is Status.LOCAL
    assert outcome.point == pytest.approx([1, 1], abs=1e-4)
    assert [row.iteration for row in outcome.history] == list(range(1, len(outcome.history) + 1))
    assert outcome.history[0].infeasibility == 8
    assert all(row.restored_infeasibility <= row.infeasibility / 2 for row in outcome.history)
    assert (np.diff([row.penalty for row in outcome.history]) <= 0).all()


def stop(record):
    raise Stop(Status.UNBOUNDED, "the caller knows")


def interrupt(record):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("options", "status", "iterations"),
    [
        ({"max_iterations": 2}, Status.ITERATION_LIMIT, 2),
        ({"time_limit": 1e-12}, Status.TIME_LIMIT, 1),
        ({"callback": lambda record: record.iteration == 2}, Status.INTERRUPTED, 2),
        ({"callback": interrupt}, Status.INTERRUPTED, 1),
        ({"callback": stop}, Status.UNBOUNDED, 1),
    ],
)
def test_a_stopped_run_keeps_its_point(options, status, iterations):
    outcome = run(**options)
    assert (outcome.status, len(outcome.history), status.success) == (status, iterations, False)
    assert outcome.point[0] < 3


def test_a_run_without_steps_stalls():
    class Idle:
        def propose(self, point, run):
            return None

    assert run(direction=Idle(), patience=3).status is Status.STALLED


@pytest.mark.parametrize(
    "wrong", [{"r": 1}, {"beta": 0}, {"tolerance": math.nan}, {"max_iterations": 1.5}, {"time_limit": "1"}]
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(SetupError, match=f"^{next(iter(wrong))} must be"):
        Settings(**wrong)


def test_settings_are_frozen_and_have_the_papers_defaults():
    settings = Settings()
    assert (settings.r, settings.beta) == (0.5, 10)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        settings.r = 0.1


def test_r_shrinks_near_the_end_only_on_request():
    assert (Settings().reduction(1e-4), Settings(shrink_r=True).reduction(1e-4)) == (0.5, 0.01)


@pytest.mark.parametrize(("restoration", "reason"), [(Reply, r"pass Reply\(\)"), (Tangent(), "no method 'restore'")])
def test_parts_that_do_not_fit_are_refused(restoration, reason):
    with pytest.raises(SetupError, match=reason):
        Setup(Parabola(), restoration, Tangent())
