"""The command's exit statuses."""

from enum import IntEnum


class Exit(IntEnum):
    """What a script learns from the command."""

    SOLVED = 0
    STOPPED = 1
    """Also a result that `verify` rejects."""
    BAD_INPUT = 2
    NO_SOLUTION = 3
