"""The back ends on the same problems, and PETSc on several processes and with multigrid."""

import sys

from benchmarks.runs import problem, run
from benchmarks.tables import publish, seconds

MULTIGRID = "-ksp_type cg -pc_type gamg"
WAYS = {
    "CHOLMOD": {"backend": "cholmod"},
    "SciPy": {"backend": "scipy"},
    "PETSc, 1 rank": {"backend": "petsc"},
    "PETSc, 2 ranks": {"backend": "petsc", "ranks": 2},
    "PETSc, 3 ranks": {"backend": "petsc", "ranks": 3},
}
PROBLEMS = {"bench-14k": 1e-6, "bench-58k": 1e-6, "bench-860k": 1e-4}
MULTIGRID_SECONDS = 60


def _multigrid() -> None:
    """Areas that differ little suit multigrid, and a design in which they vanish does not."""
    block = problem("block-3d")
    block["grid"] |= {"nodes": [25, 13, 13], "connectivity": 1}
    bounded = block | {"design": {"min_area": 0.3, "max_area": 3.0, "volume_fraction": 1 / 3}}
    options, rows = {"backend": "petsc", "tolerance": 1e-4, "time_limit": MULTIGRID_SECONDS}, []
    for label, content in (
        ("3D grid, areas within a factor of 10", bounded),
        ("3D grid, no bounds on the areas", block),
        ("`bench-14k`", problem("bench-14k")),
    ):
        runs = (run(content, petsc_options=each, **options) for each in ("", MULTIGRID))
        rows.append((label, *(f"{each.status}, {seconds(each.seconds)} s, {each.megabytes:.0f} MB" for each in runs)))
    publish("multigrid", ("problem", "MUMPS", "CG with GAMG"), rows)


def main() -> int:
    """Print the tables; fail unless every back end proves the same optimum."""
    runs = {
        way: [run(problem(name), tolerance=each, **options) for name, each in PROBLEMS.items()]
        for way, options in WAYS.items()
    }
    rows = [
        (way, *(f"{seconds(each.seconds)} s, {each.megabytes:.0f} MB" for each in row)) for way, row in runs.items()
    ]
    publish("backends", ("back end", *(f"`{name}`" for name in PROBLEMS)), rows)
    _multigrid()
    trios = (trio for row in runs.values() for trio in zip(row, runs["CHOLMOD"], PROBLEMS.values(), strict=True))
    return int(
        not all(
            each.holds and each.status == "optimal" and abs(each.objective / first.objective - 1) <= tolerance
            for each, first, tolerance in trios
        )
    )


if __name__ == "__main__":
    sys.exit(main())
