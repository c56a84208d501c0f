"""PETSc across processes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import trussproblem
from benchmarks.runs import MPIEXEC
from tests.problems import PAPER_OPTIMA, cantilever, certified

ROOT = Path(__file__).parents[2]


def launch(ranks, *arguments, **options):
    command = [*MPIEXEC, str(ranks), sys.executable, *map(str, arguments)]
    # MPI leaves variables in the environment of a process that has used it, but not in `os.environ`.
    return subprocess.run(command, env=dict(os.environ), capture_output=True, text=True, timeout=240, **options)


def solve(ranks, *arguments):
    return launch(ranks, "-m", "trussproblem", "solve", *arguments, "--backend", "petsc")


@pytest.mark.parametrize("ranks", [2, 3])
def test_one_rank_prints_and_writes(ranks, scratch):
    done = solve(ranks, "sloped-beam", "--json", "--out", "o")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["objective"] == certified(PAPER_OPTIMA["sloped-beam"])
    assert trussproblem.verify(trussproblem.load("sloped-beam"), trussproblem.load_result("o"))


def test_the_suite_of_the_back_ends_passes_on_two_ranks():
    files = [f"tests/truss/test_{name}.py" for name in ("optima", "adding", "sizing")]
    done = launch(2, "-m", "pytest", "-qx", "-p", "no:cacheprovider", "-k", "petsc", *files, cwd=ROOT)
    assert done.returncode == 0, done.stdout


def test_petscs_options_reach_the_solver(scratch):
    Path("mine.json").write_text(json.dumps(cantilever(design={"volume": 1, "min_area": 0.003})))
    done = solve(2, "mine.json", "--tol", "1e-4", "-ksp_type", "cg", "-pc_type", "gamg", "-ksp_view")
    assert done.returncode == 0, done.stderr
    assert all(words in done.stdout for words in ("type: gamg", "attached near null space", "optimal, proven gap"))


def test_an_iterative_solver_that_fails_says_so(scratch):
    done = solve(1, "sloped-beam", "--json", "-ksp_type", "cg", "-pc_type", "jacobi", "-ksp_max_it", "3")
    assert (done.returncode, "iterative solver failed" in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_mumps_gets_more_workspace_when_it_runs_short(scratch):
    code = (
        "from trussproblem.linalg import petsc; petsc.MARGINS = (1, 3200); from trussproblem.commands import main;"
        f"exit(main(['solve', '{ROOT}/benchmarks/problems/bench-860k.toml', '--tol', '1e-4', '--json']))"
    )
    assert json.loads(launch(3, "-c", code).stdout)["objective"] == pytest.approx(0.0027905, rel=1e-4)


@pytest.mark.parametrize(
    ("content", "folder", "status", "message"),
    [
        (cantilever(material={"E": -1}), "o", 2, "material.E"),
        (cantilever(supports=[]), "o", 3, "has no supports"),
        # Only the rank that writes finds this out.
        (cantilever(), "mine.json/below", 2, "cannot be written"),
    ],
    ids=["bad input", "no solution", "one rank"],
)
def test_an_error_ends_all_ranks_with_one_message(content, folder, status, message, scratch):
    Path("mine.json").write_text(json.dumps(content))
    done = solve(2, "mine.json", "--out", folder)
    assert (done.returncode, done.stderr.count(message), "Traceback" in done.stderr) == (status, 1, False)
