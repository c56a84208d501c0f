"""The `irbilevel` command, and plugins that are sound or broken."""

import sys

import pytest

from tests.problems import PAPER_OPTIMA, certified

SOURCE = """
from irbilevel import BilevelProblem, Level

def market(size=12, slope=2, least=0):
    print("chatter")
    leader = Level(
        lambda x, y: (x[0] + y[0] - size) * x[0],
        lambda x, y: least - y,
        bounds=(0, size),
        gradient=lambda x, y: (slope * x + y - size, x),
    )
    return BilevelProblem(leader, Level(lambda x, y: (x[0] + y[0] - size) * y[0]), [1], [1], starts=2)

def number():
    return 7
"""
ENTRIES = """
[irbilevel.problems]
market = sound_plugin:market
number = sound_plugin:number
broken = broken_plugin:problem

[irbilevel.line_searches]
broken = broken_plugin:Search
"""


@pytest.fixture(autouse=True)
def plugins(tmp_path, monkeypatch):
    (tmp_path / "sound_plugin.py").write_text(SOURCE)
    (tmp_path / "broken_plugin.py").write_text("raise RuntimeError('no licence server')")
    (record := tmp_path / "mine-1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (record / "entry_points.txt").write_text(ENTRIES)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sound_plugin", raising=False)


def test_listing_imports_no_plugin(bilevel_command):
    done = bilevel_command("list")
    assert done.status == 0
    assert {"market", "broken", "sloped-beam", "mirrlees-1999", "network-16", "cauchy"} <= set(done.out.split())
    assert "sound_plugin" not in sys.modules


def test_options_reach_the_problem_and_json_stands_alone(bilevel_command):
    done = bilevel_command("solve", "market", "--option", "size=20", "--line-search", "backtracking", "--json")
    assert (done.status, done.json["success"], done.json["status"]) == (0, True, "local")
    assert [*done.json["x"], *done.json["y"]] == pytest.approx([10, 5], rel=1e-4)
    assert [done.json["objective"], done.json["follower_objective"]] == pytest.approx([-50, -25], rel=1e-4)
    assert done.json["history"][0]["iteration"] == 1


def test_a_truss_is_a_problem_like_any_other(bilevel_command):
    done = bilevel_command("solve", "truss", "--option", "file=flat-foundation", "--json")
    assert (done.json["status"], done.json["objective"]) == ("optimal", certified(PAPER_OPTIMA["flat-foundation"]))
    assert bilevel_command("check", "sloped-beam", "--direction", "paper").status == 0


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["solve", "broken"], 2, "RuntimeError: no licence server"),
        (["solve", "market", "--line-search", "broken"], 2, "RuntimeError: no licence server"),
        (["solve", "number"], 2, "must be a BilevelProblem"),
        (["solve", "markt"], 2, "did you mean 'market'?"),
        (["solve", "market", "--option", "sise=1"], 2, "'sise'"),
        (["solve", "market", "--option", "size"], 2, "KEY=VALUE"),
        (["solve", "market", "--direction", "barrier"], 2, "cannot be the direction here"),
        (["solve", "market", "--option", "least=7"], 3, "infeasible"),
        (["solve", "sloped-beam", "--max-iterations", "1"], 1, "iteration_limit"),
        (["check", "market"], 0, "kept every condition"),
        (["check", "market", "--option", "slope=1"], 1, "the leader's gradient is wrong: by x[0]"),
    ],
)
def test_exit_statuses(arguments, status, message, bilevel_command):
    done = bilevel_command(*arguments)
    assert done.status == status
    assert message in done.out + done.err
