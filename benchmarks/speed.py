"""The barrier method beside Clarabel and IPOPT, and member adding up to 30 million candidates."""

import sys

import numpy as np
from matplotlib.figure import Figure

import trussproblem
from benchmarks.runs import Run, problem, run
from benchmarks.tables import IMAGES, publish, seconds

SOLVERS = {"ours": "trussproblem", "clarabel": "Clarabel", "ipopt": "IPOPT"}
COLOURS = {"ours": "#0072b2", "clarabel": "#d55e00", "ipopt": "#009e73"}
IPOPT_UP_TO = 15_000
AGREEMENT = 1e-5


def _sized(name: str, nodes: list[int] | None = None) -> dict:
    content = problem(name)
    content["grid"]["nodes"] = nodes or content["grid"]["nodes"]
    return content


def _bars(content: dict) -> int:
    return trussproblem.TrussProblem.from_dict(content).structure.ground.count


def _plot(runs: dict[int, dict[str, Run]], adding: dict[int, Run]) -> None:
    figure = Figure((6.5, 3.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="candidate bars", ylabel="seconds")
    for solver, label in SOLVERS.items():
        points = [(bars, row[solver].seconds) for bars, row in runs.items() if solver in row]
        axes.plot(*zip(*points, strict=True), "o-", color=COLOURS[solver], label=f"{label}, gap 1e-6")
    times = [each.seconds for each in adding.values()]
    axes.plot(list(adding), times, "s--", color=COLOURS["ours"], label="trussproblem, member adding, gap 1e-4")
    axes.legend(frameon=False)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGES / "speed.png", dpi=130)


def main() -> int:
    """Print the tables and draw the plot; fail if an answer is wrong."""
    contents = [_sized("bench-14k", [21, 9]), _sized("bench-14k"), _sized("bench-58k", [61, 25]), _sized("bench-58k")]
    runs = {
        _bars(content): {
            solver: run(content, solver) for solver in SOLVERS if solver != "ipopt" or _bars(content) <= IPOPT_UP_TO
        }
        for content in contents
    }
    rows, sound = [], True
    for bars, row in runs.items():
        for solver, each in row.items():
            miss = each.objective / row["ours"].objective - 1
            sound &= each.holds and (solver != "clarabel" or abs(miss) <= AGREEMENT) and row["ours"].status == "optimal"
            work = (each.iterations, each.factorizations or "", f"{each.megabytes:.0f}", f"{each.objective:.7g}")
            rows.append(
                (
                    f"{bars:,}",
                    SOLVERS[solver],
                    seconds(each.seconds),
                    f"{each.seconds / row['ours'].seconds:.1f}",
                    *work,
                )
            )
    publish(
        "peers", ("bars", "solver", "seconds", "ratio", "iterations", "factorisations", "peak MB", "objective"), rows
    )

    sizes = np.log(list(runs))
    slopes = [
        np.polyfit(sizes, np.log([row[solver].seconds for row in runs.values()]), 1)[0]
        for solver in ("ours", "clarabel")
    ]
    publish(
        "growth",
        ("solver", "time grows as bars to the power"),
        zip(SOLVERS.values(), np.round(slopes, 2), strict=False),
    )

    large = {_bars(problem(name)): run(problem(name), tolerance=1e-4) for name in ("bench-860k", "bench-30m")}
    yardsticks = [(bars, runs[bars]["clarabel"].seconds) for bars in (_bars(contents[1]), _bars(contents[3]))]
    rows = [
        (
            f"{bars:,}",
            seconds(each.seconds),
            f"{each.seconds / time:.1f}, on {size:,} bars",
            each.iterations,
            each.factorizations,
            f"{each.megabytes:.0f}",
            f"{each.objective:.5g}",
        )
        for (bars, each), (size, time) in zip(large.items(), yardsticks, strict=True)
    ]
    publish(
        "adding",
        ("candidates", "seconds", "times Clarabel's", "iterations", "factorisations", "peak MB", "objective"),
        rows,
    )
    _plot(runs, large)
    return int(not (sound and all(each.holds and each.status == "optimal" for each in large.values())))


if __name__ == "__main__":
    sys.exit(main())
