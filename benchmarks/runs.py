"""One solve in a process of its own, so that its peak memory is its own. Our answers are checked from scratch."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import trussproblem

PROBLEMS = Path(__file__).parent / "problems"
MPIEXEC = ("mpiexec", "--oversubscribe", "--allow-run-as-root", "-n")
REPEAT_BELOW = 3.0
"""A run shorter than this many seconds is made three times, and the fastest counts. That holds for every solver."""


class Run(NamedTuple):
    """What a solve took. Seconds run from the parsed problem, or for a peer from its built model, to the answer."""

    status: str
    objective: float
    seconds: float
    iterations: int
    megabytes: float
    factorizations: int | None = None
    holds: bool = True


def problem(name: str) -> dict:
    """Return a benchmark problem or an example, as the content of a file."""
    file = PROBLEMS / f"{name}.toml"
    return trussproblem.load(file if file.exists() else name).to_dict()


def run(content: dict, solver: str = "ours", ranks: int = 1, petsc_options: str = "", **options: object) -> Run:
    """Solve with "ours", "clarabel" or "ipopt"."""
    command = [*((*MPIEXEC, str(ranks)) if ranks > 1 else ()), sys.executable, "-m", __name__]
    environment = os.environ | {"PETSC_OPTIONS": petsc_options, "BENCHMARK": json.dumps([content, solver, options])}
    output = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout
    return Run(*json.loads(output.splitlines()[-1]))


def _megabytes() -> float:
    # getrusage would also count the peak of the process that started this one.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _once(stated: trussproblem.TrussProblem, solver: str, options: dict) -> Run:
    if solver == "ours":
        result = trussproblem.optimize(stated, **options)
        figures = (result.seconds, result.iterations, _megabytes(), result.details.get("factorizations"))
        return Run(result.status, result.objective, *figures, bool(trussproblem.verify(stated, result)))
    if solver == "clarabel":
        from benchmarks.cone import solve_cone as peer
    elif stated.structure.goal == "weight":
        from benchmarks.nlp import lightest as peer
    else:
        from benchmarks.nlp import stiffest as peer
    answer = peer(stated.structure)
    return Run(answer.status, answer.objective, answer.seconds, answer.iterations, _megabytes())


def _main() -> None:
    content, solver, options = json.loads(os.environ["BENCHMARK"])
    runs = [_once(trussproblem.TrussProblem.from_dict(content), solver, options)]
    longest, megabytes, speaks = runs[0].seconds, runs[0].megabytes, True
    if options.get("backend") == "petsc":
        from mpi4py.MPI import COMM_WORLD

        longest, megabytes, speaks = (
            max(COMM_WORLD.allgather(longest)),
            max(COMM_WORLD.allgather(megabytes)),
            not COMM_WORLD.rank,
        )
    if longest < REPEAT_BELOW:
        runs += [_once(trussproblem.TrussProblem.from_dict(content), solver, options) for _ in range(2)]
    if speaks:
        print(json.dumps(min(runs, key=lambda each: each.seconds)._replace(megabytes=megabytes)))


if __name__ == "__main__":
    _main()
