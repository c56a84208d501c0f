"""The two ways in which a truss job is refused."""


class ProblemError(ValueError):
    """The input is wrong or cannot be handled. The message names the cause and the place."""


class NoSolutionError(Exception):
    """The problem is well stated but has no solution: its loads cannot be carried, or its limits cannot be met."""


def missing_extra(task: str, library: str, extra: str) -> ProblemError:
    """Return the error for an optional library that is not installed."""
    return ProblemError(f"{task} needs {library}: pip install 'irbilevel[{extra}]'")
