"""Everything on the docs' page about the paper: pictures, bar counts, convergence, and the methods side by side."""

import sys

from matplotlib.figure import Figure

import trussproblem
from benchmarks.tables import IMAGES, publish, seconds

EXAMPLES = ("sloped-beam", "sloped-beam-2", "flat-foundation", "single-contact")
TOLERANCES = {"barrier": 1e-6, "paper": 1e-4, "linearized": 1e-3, "cauchy": 5e-2}
MAY_STALL = {("single-contact", "cauchy")}
"""The page names these runs."""
GRIDS = ([21, 9], [10, 10], [50, 50], [100, 100])
CONNECTIVITIES = (1, 2, 3, 4, "full")


def _count(nodes: list[int], connectivity: int | str) -> str:
    grid = trussproblem.Grid(size=[1, 1], nodes=nodes, connectivity=connectivity)
    return f"{trussproblem.TrussProblem(material={'E': 1}, grid=grid).structure.ground.count:,}"


def main() -> int:
    """Write the page's tables and pictures; fail if a result does not hold, or a run ends short of its tolerance."""
    counts = [(" x ".join(map(str, nodes)), *(_count(nodes, each) for each in CONNECTIVITIES)) for nodes in GRIDS]
    publish("counts", ("grid", *(f"c = {each}" for each in CONNECTIVITIES[:-1]), "full"), counts)
    figure, rows, sound = Figure((8, 5.5), layout="constrained"), [], True
    for name, axes in zip(EXAMPLES, figure.subplots(2, 2, sharey=True).flat, strict=True):
        problem = trussproblem.load(name)
        for method, tolerance in TOLERANCES.items():
            result = trussproblem.optimize(problem, method=method, tolerance=tolerance)
            ended = result.success or (result.status == "stalled" and (name, method) in MAY_STALL)
            sound &= ended and bool(trussproblem.verify(problem, result))
            if method == "barrier":
                result.export(IMAGES / f"{name}.png")
            axes.semilogy(range(1, result.iterations + 1), [row["gap"] for row in result.history], label=method)
            work = (result.iterations, result.details["factorizations"], seconds(result.seconds))
            rows.append((f"`{name}`", f"`{method}`", *work, f"{result.objective:.7g}", f"{result.gap:.0e}"))
        axes.set(title=name, xlabel="iteration", ylabel="proven gap")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(IMAGES / "convergence.png", dpi=110)
    publish("methods", ("example", "method", "iterations", "factorisations", "seconds", "objective", "gap"), rows)
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
