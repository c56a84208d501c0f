"""A result in a few lines of text."""

from collections.abc import Iterator

import numpy as np

from trussproblem.model.solution import CaseSolution, Solution
from trussproblem.views import members
from trussproblem.views.wording import counted, number, objective_name, plain, quantity, unit_labels, verdict

LISTED = 100
"""An analysis with up to this many bars times cases is printed in full."""


def summary(solution: Solution) -> str:
    """Return the verdict and the main figures."""
    rows = [*_overall(solution), *(row for case in solution.cases[:LISTED] for row in _case(solution, case))]
    width = max(len(name) for name, _ in rows)
    lines = [plain(solution.title)] if solution.title else []
    lines += [f"  {name:{width}}  {value}" for name, value in rows]
    if solution.status == "analyzed" and len(solution.bars) * len(solution.cases) <= LISTED:
        lines += [line for case in solution.cases for line in _tables(solution, case)]
    elif solution.status == "analyzed":
        lines.append("Every force, displacement and reaction is in the result file; --export html,csv lists them.")
    return "\n".join(lines)


def _overall(solution: Solution) -> Iterator[tuple[str, str]]:
    units, details = unit_labels(solution), solution.details
    yield "status", verdict(solution) + ("" if solution.success else f": {solution.message}")
    yield objective_name(solution), quantity(solution.objective, units["objective"], 8)
    if solution.lower_bound is not None:
        yield "lower bound", quantity(solution.lower_bound, units["objective"], 8)
    yield "volume", quantity(solution.volume, units["volume"], 6)
    if solution.status != "analyzed":
        carrying = int((~members.thin_bars(solution)).sum())
        yield "bars", f"{carrying:,} of {details.get('candidates', len(solution.bars)):,} are more than hair-thin"
        work = counted(solution.iterations, "iteration")
        yield "work", f"{work} in {solution.seconds:.2f} s ({solution.method}, {solution.backend})"
    if "worst_limit" in details:
        yield "tightest limit", details["worst_limit"]
    if "cleaning" in details:
        yield "cleaning", details["cleaning"]["summary"]


def _case(solution: Solution, case: CaseSolution) -> Iterator[tuple[str, str]]:
    units = unit_labels(solution)
    real = np.ones(len(solution.bars), bool) if solution.status == "analyzed" else ~members.thin_bars(solution)
    moves = np.linalg.norm(case.displacements[solution.bars[real]], axis=2).max(initial=0)
    low, high = case.stresses[real].min(initial=0), case.stresses[real].max(initial=0)
    parts = [
        f"moves up to {quantity(moves, units['length'])}",
        f"stress {number(low)} to {quantity(high, units['stress'])}",
    ]
    if len(case.closed):
        parts.append(f"{case.closed.sum():,} of {counted(len(case.closed), 'contact')} closed")
    if case.buckling is not None:
        parts.append(f"buckling ratio up to {number(case.buckling[real].max(initial=0), 3)}")
    yield f"case {plain(case.name)[:30]}" if len(solution.cases) > 1 else "response", ", ".join(parts)


def _tables(solution: Solution, case: CaseSolution) -> Iterator[str]:
    def cells(values: np.ndarray, scale: float) -> str:
        return "".join(f"{value if abs(value) > 1e-10 * scale else 0:13.6g}" for value in values)

    axes = "xyz"[: solution.nodes.shape[1]]
    force, travel = max(abs(case.forces).max(), abs(case.loads).max()), abs(case.displacements).max()
    yield f"\ncase {plain(case.name)}" if len(solution.cases) > 1 else ""
    yield f"{'bar':>6}{'nodes':>11}{'force':>13}{'stress':>13}"
    for row, (bar, (start, end)) in enumerate(zip(members.bar_numbers(solution), solution.bars, strict=True)):
        stress = cells(case.stresses[row : row + 1], force / solution.areas[row])
        yield f"{bar:6}{f'{start}-{end}':>11}{cells(case.forces[row : row + 1], force)}{stress}"
    yield f"{'node':>6}" + "".join(f"{f'{kind} {axis}':>13}" for kind in ("move", "reaction") for axis in axes)
    for node in np.unique(solution.bars):
        closed = "  contact closed" if node in solution.contacts.nodes[case.closed] else ""
        yield f"{node:6}{cells(case.displacements[node], travel)}{cells(case.reactions[node], force)}{closed}"
