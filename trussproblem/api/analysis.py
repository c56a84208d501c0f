"""Analysing a truss whose areas are given."""

import time
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from trussproblem.api.result import Result
from trussproblem.api.session import session
from trussproblem.errors import ProblemError
from trussproblem.linalg.selection import select_backend
from trussproblem.mechanics.analysis import analysis
from trussproblem.mechanics.frame import Frame
from trussproblem.mechanics.limits import worst_limit
from trussproblem.model.solution import Solution
from trussproblem.model.structure import Structure
from trussproblem.statement.problem import TrussProblem

LARGE_MOVE = 0.25
"""Displacements beyond this share of the truss's size deserve a warning."""


def structure_of(problem: TrussProblem) -> Structure:
    """Return a problem's arrays, or say what was passed in its place."""
    if not isinstance(problem, TrussProblem):
        raise ProblemError(f"expected a TrussProblem, not a {type(problem).__name__}; `load` reads one from a file")
    return problem.structure


def analyze(problem: TrussProblem, *, backend: str = "auto") -> Result:
    """Return the displacements, forces, stresses, reactions and closed contacts for the areas in `[truss]`.

    Raises:
        ProblemError: No areas are given.
        NoSolutionError: The loads drive a mechanism. The message names the nodes and the direction.
    """
    structure = structure_of(problem)
    if structure.areas is None:
        raise ProblemError("truss.areas: an analysis needs a [truss] with its areas; `solve` finds them")
    if not structure.areas.any():
        raise ProblemError("truss.areas: all are zero")
    chosen, hints = select_backend(backend)
    started = time.monotonic()
    with session(chosen):
        solution = analysis(Frame.whole(structure), structure.areas + np.zeros(structure.ground.count), chosen.local)
    warnings = (*hints, *solution.warnings, *_cautions(structure, solution))
    return Result.of(evolve(solution, seconds=time.monotonic() - started, warnings=warnings))


def _cautions(structure: Structure, solution: Solution) -> Iterator[str]:
    largest = max(abs(case.displacements).max() for case in solution.cases) / np.ptp(solution.nodes, axis=0).max()
    if largest > LARGE_MOVE:
        yield (
            f"A node moves {largest:.3g} times the truss's size, but the theory holds for small displacements. "
            "Check the units, and look for bars that are nearly in line."
        )
    if (worst := worst_limit(structure, solution)) is not None and worst.broken():
        yield f"A limit is broken: {worst}."
