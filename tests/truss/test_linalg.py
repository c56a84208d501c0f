"""One suite for all back ends."""

import os
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import trussproblem
from tests.problems import BRACKET_OPTIMUM, bracket, cantilever, certified, solved, stated
from trussproblem import ProblemError
from trussproblem.linalg import cholmod, indefinite, scipy_backend
from trussproblem.linalg.protocols import Pattern
from trussproblem.linalg.selection import select_backend


def system(block, shift):
    """Return a pattern, random blocks for it, and the same matrix in full."""
    ground, random = stated(cantilever((6, 5))).structure.ground, np.random.default_rng(block)
    pattern, edges = Pattern(ground.nodes, ground.bars, block), ground.count
    blocks = random.uniform(-1, 1, (block, block, edges + len(ground.nodes)))
    blocks[..., edges:] = shift * np.eye(block)[..., None]
    half = np.zeros((pattern.size, pattern.size))
    half[pattern.entries()] = blocks.ravel()
    return pattern, blocks, half + half.T - np.diag(np.diag(half))


def check_factorizations(name, block):
    chosen, (pattern, blocks, matrix) = select_backend(name)[0], system(block, 100)
    right = np.random.default_rng(0).normal(size=(3, pattern.size))
    with chosen.session():
        factorization = chosen.analyze(pattern)
        assert not factorization.factor(system(block, 0.1)[1])
        for scale in (1, 7):
            assert factorization.factor(scale * blocks)
            assert factorization.solve(right) == pytest.approx(np.linalg.solve(scale * matrix, right.T).T, abs=1e-12)


@pytest.mark.parametrize("block", [2, 4])
def test_a_pattern_is_factorised_again_and_again(backend, block):
    check_factorizations(backend, block)


@pytest.mark.parametrize(
    ("name", "module", "constants"),
    [
        ("scipy", scipy_backend, ["CHEAP_BAND", "SUPERLU_PENALTY"]),
        ("cholmod", cholmod, ["WORTH_ORDERING", "SCATTER_PENALTY"]),
    ],
)
def test_the_orderings_for_large_systems(name, module, constants, monkeypatch):
    for constant in constants:
        monkeypatch.setattr(module, constant, 0)
    check_factorizations(name, 2)


@pytest.mark.parametrize("banded", [True, False])
def test_indefinite_matrices(banded, monkeypatch):
    for constant in () if banded else ("CHEAP_BAND", "SUPERLU_PENALTY"):
        monkeypatch.setattr(indefinite, constant, 0)
    pattern, blocks, matrix = system(2, 0.1)
    factorization, right = indefinite.Indefinite(pattern), np.ones((1, pattern.size))
    assert factorization.factor(blocks)
    assert factorization.solve(right) @ matrix == pytest.approx(right)


def test_a_run_analyses_its_pattern_once_and_leaves_the_threads_as_they_were(monkeypatch):
    patterns, analyze = [], cholmod.CholmodBackend.analyze
    monkeypatch.setattr(cholmod.CholmodBackend, "analyze", lambda *both: patterns.append(both) or analyze(*both))
    before = {library["filepath"]: library["num_threads"] for library in threadpool_info()}
    result = solved(trussproblem.load("sloped-beam"), backend="cholmod")
    assert len(patterns) == 1
    assert result.details["factorizations"] <= 1.5 * result.iterations
    assert before.items() <= {library["filepath"]: library["num_threads"] for library in threadpool_info()}.items()


@pytest.mark.parametrize("name", ["sloped-beam", "ten-bar"])
def test_every_blas_runs_on_one_thread_without_being_told(name):
    code = (
        "import trussproblem, threadpoolctl;"
        "show = lambda row: print(max(each['num_threads'] for each in threadpoolctl.threadpool_info()"
        " if each['user_api'] == 'blas'));"
        f"trussproblem.optimize(trussproblem.load('{name}'), callback=show, max_iterations=1)"
    )
    environment = {key: value for key, value in os.environ.items() if not key.endswith("_NUM_THREADS")}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) == "1\n"


def test_without_cholmod_scipy_steps_in_with_a_hint(monkeypatch):
    monkeypatch.setitem(sys.modules, "trussproblem.linalg.cholmod", None)
    result = solved(bracket())
    assert (result.backend, result.objective) == ("scipy", certified(BRACKET_OPTIMUM))
    assert "pip install 'irbilevel[cholmod]'" in result.warnings[0]
    with pytest.raises(ProblemError, match=r"irbilevel\[cholmod\]"):
        solved(bracket(), backend="cholmod")
