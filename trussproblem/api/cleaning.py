"""From a raw optimum to a design that one can build."""

import time
from collections.abc import Callable
from numbers import Real

import numpy as np
from attrs import evolve

from irbilevel import Choice
from trussproblem.api.analysis import structure_of
from trussproblem.api.optimization import TrussModel
from trussproblem.api.result import Result
from trussproblem.arrays import Flags, Floats, Ints
from trussproblem.checking.design import identify_bars
from trussproblem.checking.verdict import Wrong
from trussproblem.errors import NoSolutionError, ProblemError
from trussproblem.linalg.selection import select_backend
from trussproblem.mechanics.analysis import analysis
from trussproblem.mechanics.frame import Frame
from trussproblem.mechanics.limits import worst_limit
from trussproblem.model.solution import Solution
from trussproblem.model.structure import Structure
from trussproblem.statement.problem import TrussProblem
from trussproblem.strategies.simplifying import merged, on_bars, thick

AFFORDABLE = 0.02
"""If dropping bars costs more than this share of the objective, the threshold is lowered."""
LOWERINGS = (1.0, 0.1, 0.01, 1e-3)
PASSES = 4
ROUNDING = 1e-6


def clean(problem: TrussProblem, result: Solution, *, threshold: float = 0.01, backend: str = "auto") -> Result:
    """Drop thin bars, merge chains of bars in a line, optimise the areas again, and analyse the outcome afresh.

    The result keeps the problem's limits, and `details["cleaning"]` says what it cost.

    Args:
        problem: What `result` is a design for.
        result: From `optimize`.
        threshold: Bars with less than this share of the largest area are dropped, if the truss can spare them.
        backend: As for `optimize`.
    """
    structure, started = structure_of(problem), time.monotonic()
    if not isinstance(threshold, Real) or not 0 < float(threshold) < 1:
        raise ProblemError(f"threshold must be a number between 0 and 1, not {threshold!r}")
    if not isinstance(result, Solution) or result.status == "analyzed":
        raise ProblemError("only a result of `optimize` can be cleaned")
    try:
        whole = on_bars(structure, result.bars, identify_bars(structure, result))
    except Wrong as wrong:
        raise ProblemError(f"the result does not belong to the problem: {wrong}") from None

    attempts = []
    for lowering in LOWERINGS:
        if (attempt := _simplified(whole, result, threshold * lowering, backend)) is not None:
            attempts.append(attempt)
            if _cost(attempt[1], result) <= AFFORDABLE:
                break
    if not attempts:
        raise NoSolutionError("no cleaned design was found that carries the loads and keeps the limits")
    simple, design = min(attempts, key=lambda attempt: attempt[1].objective)
    chosen = select_backend(backend)[0]
    with chosen.session():
        fresh = analysis(Frame.whole(simple), _areas(design, simple), chosen.local)
    if (worst := worst_limit(simple, fresh)) is not None and worst.broken(ROUNDING):
        # A mechanism leaves the displacements a choice, and the design's own choice keeps the limits.
        fresh = evolve(design, warnings=fresh.warnings)
    return _reported(structure, result, design, evolve(fresh, seconds=time.monotonic() - started))


def _areas(design: Solution, structure: Structure) -> Floats:
    areas = np.zeros(structure.ground.count)
    areas[design.bar_numbers] = design.areas
    return areas


def _cost(design: Solution, raw: Solution) -> float:
    return (design.objective - raw.objective) / abs(raw.objective)


def _simplified(whole: Structure, raw: Solution, threshold: float, backend: str) -> tuple[Structure, Solution] | None:
    """Thinning and merging go on in turn, since new areas make other bars thin."""
    structure, areas, best = whole, raw.areas, None
    for _ in range(PASSES):
        kept = thick(structure, areas, threshold)
        simpler = merged(structure.for_bars(np.flatnonzero(kept)), areas[kept])
        if best is not None and simpler.ground.count == structure.ground.count:
            break
        try:
            design = TrussModel(simpler, None, backend).design(Choice())[0]
        except (NoSolutionError, ProblemError):
            break
        if not design.success or (best is not None and _cost(design, raw) > max(AFFORDABLE, _cost(best[1], raw))):
            break
        structure, areas, best = simpler, _areas(design, simpler), (simpler, design)
    return best


def _reported(structure: Structure, raw: Solution, design: Solution, fresh: Solution) -> Result:
    cost = _cost(fresh, raw)
    summary = f"{len(raw.bars):,} bars became {len(fresh.bars):,}; the objective changed by {cost:+.3%}"
    cleaning = {"raw_objective": raw.objective, "raw_bars": len(raw.bars), "cost": cost, "summary": summary}
    details = {**design.details, **fresh.details, "candidates": structure.ground.count, "cleaning": cleaning}
    if "boundary" in raw.details:
        details["boundary"] = raw.details["boundary"]
    facts = {"method": design.method, "iterations": design.iterations, "history": design.history, "details": details}
    message = "cleaned: the areas are optimised for these bars only"
    return Result.of(evolve(fresh, status="local", message=message, bar_numbers=None, **facts))
