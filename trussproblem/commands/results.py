"""The commands that read a result."""

from argparse import Namespace

import trussproblem
from trussproblem.api.result import DESIGN_STEM, result_path
from trussproblem.commands.exits import Exit


def verify(options: Namespace) -> Exit:
    """Check a result against its problem."""
    problem, result = trussproblem.load(options.file), trussproblem.load_result(options.result)
    verification = trussproblem.verify(problem, result, tolerance=options.tol)
    print(verification.message)
    return Exit.SOLVED if verification else Exit.STOPPED


def plot(options: Namespace) -> Exit:
    """Write a picture, a report or a file for another tool."""
    result = trussproblem.load_result(options.result)
    target = options.output or result_path(options.result).with_name(f"{DESIGN_STEM}.png")
    result.export(target, case=options.case, deformed=options.deformed)
    print(f"wrote {target}")
    return Exit.SOLVED
