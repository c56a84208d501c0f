"""The commands that compute: `solve` and `analyze`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from attrs import evolve

import trussproblem
from trussproblem.commands import ranks
from trussproblem.commands.delivery import Delivery
from trussproblem.commands.exits import Exit
from trussproblem.commands.progress import Progress
from trussproblem.errors import NoSolutionError, ProblemError

CLEANED = "cleaned"


@contextmanager
def _about(file: str) -> Iterator[None]:
    try:
        yield
    except (ProblemError, NoSolutionError) as error:
        raise type(error)(f"{file}: {error}") from None


def solve(options: Namespace) -> Exit:
    """Design a truss. With `--clean`, `--json` prints the cleaned one."""
    problem = trussproblem.load(options.file)
    delivery, progress = Delivery(options, problem.structure), Progress(not options.quiet and ranks.is_first())
    with progress.running():
        try:
            with _about(options.file):
                result = trussproblem.optimize(
                    problem,
                    method=options.method,
                    backend=options.backend,
                    tolerance=options.tol,
                    max_iterations=options.max_iterations,
                    time_limit=options.time_limit,
                    callback=progress,
                )
        finally:
            progress.clear()
        if result.status == "interrupted":
            result = evolve(result, message="stopped by Ctrl-C or a signal")
        cleaning = options.clean and result.status != "interrupted"
        delivery.deliver(result, printed=not cleaning)
    if cleaning:
        _clean(problem, result, options, delivery)
    else:
        delivery.warn_of_leftover(CLEANED)
    return Exit.SOLVED if result.success else Exit.STOPPED


def _clean(
    problem: trussproblem.TrussProblem, raw: trussproblem.Result, options: Namespace, delivery: Delivery
) -> None:
    try:
        with _about(options.file):
            cleaned = trussproblem.clean(problem, raw, backend=options.backend)
    except (NoSolutionError, KeyboardInterrupt):
        # Without a folder, this is the only place where the raw design is kept.
        delivery.print_json(raw)
        raise
    delivery.deliver(cleaned, CLEANED)


def analyze(options: Namespace) -> Exit:
    """Analyse a truss."""
    problem = trussproblem.load(options.file)
    delivery = Delivery(options, problem.structure)
    with _about(options.file):
        result = trussproblem.analyze(problem, backend=options.backend)
    delivery.deliver(result)
    return Exit.SOLVED
