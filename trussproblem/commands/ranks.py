"""Running under `mpiexec`: one process speaks, and all end together. MPI is imported only there."""

import sys
import time
import traceback
from importlib.util import find_spec
from typing import Any

from trussproblem.commands.exits import Exit
from trussproblem.launcher import launched_rank, launched_size

GRACE = 5.0
"""Seconds for which a process that has failed waits for the others to fail too."""


def is_first() -> bool:
    """Return whether this process prints and writes."""
    return launched_rank() == 0


def _world() -> Any:
    if launched_size() == 1 or find_spec("mpi4py") is None:
        return None
    from mpi4py import MPI

    return MPI.COMM_WORLD


def conclude(status: int, message: str) -> int:
    """Print any message once, and return the status that all processes exit with."""
    if (world := _world()) is not None:
        # The solver talks on a communicator of its own, so this barrier cannot be mistaken for one of its calls.
        everyone, deadline = world.Ibarrier(), time.monotonic() + GRACE
        while not everyone.Test():
            if message and time.monotonic() > deadline:
                print(f"trussproblem, rank {world.rank}: {message}", file=sys.stderr, flush=True)
                world.Abort(status)
            time.sleep(0.005)
        status, message = max(world.allgather((status, message)))
    if message and is_first():
        print(f"trussproblem: {message}", file=sys.stderr, flush=True)
    if world is not None:
        world.Barrier()
    return status


def abort_with_traceback() -> None:
    """After a fault in the program, keep the other processes from waiting for this one for ever."""
    if (world := _world()) is not None:
        traceback.print_exc()
        world.Abort(Exit.STOPPED)
