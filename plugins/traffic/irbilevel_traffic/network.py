"""A road network and its demand, as plain data."""

from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray

from irbilevel import SetupError

Vector = NDArray[np.float64]
Numbers = NDArray[np.int64]

MAX_NODE = 2**53
"""Past this, a float no longer tells whole numbers apart."""


def vector(name: str, given: ArrayLike, size: int, least: float = 0.0, *, strict: bool = False) -> Vector:
    """Return `size` finite numbers of at least `least` (above it if `strict`), or say which one is wrong."""
    try:
        values = np.array(np.broadcast_to(np.asarray(given, dtype=float), size))
    except (TypeError, ValueError) as error:
        raise SetupError(f"{name} must be one number, or a list of {size}") from error
    for index in np.flatnonzero(~np.isfinite(values) | (values <= least if strict else values < least)):
        wanted = f"above {least:g}" if strict else f"at least {least:g}"
        raise SetupError(f"{name}[{index}] must be finite and {wanted}, not {values[index]:g}")
    values.flags.writeable = False
    return values


def whole_numbers(name: str, given: Any, size: int) -> Numbers:
    """Return `size` whole numbers that are not negative."""
    values = vector(name, given, size)
    for index in np.flatnonzero((values % 1 != 0) | (values > MAX_NODE)):
        raise SetupError(f"{name}[{index}] must be a whole number, not {values[index]:g}")
    return values.astype(np.int64)


@frozen(init=False, eq=False)
class Network:
    """One-way links whose travel time is `free_time + congestion * (flow / capacity) ** power`, and trips over them.

    Each link property is one number, or one for each link. Nodes are any whole numbers.

    Args:
        demand: Rows of (origin, destination, trips).
        toll: Charges already in place, in units of time. Drivers feel them; they are no cost to society.
        first_thru_node: Nodes numbered below this start and end trips, but no route passes through them.
    """

    tail: Numbers
    head: Numbers
    free_time: Vector
    congestion: Vector
    capacity: Vector
    power: Vector
    toll: Vector
    origins: Numbers
    destinations: Numbers
    trips: Vector
    first_thru_node: int

    def __init__(
        self,
        *,
        tail: ArrayLike,
        head: ArrayLike,
        free_time: ArrayLike,
        congestion: ArrayLike,
        capacity: ArrayLike,
        demand: ArrayLike,
        power: ArrayLike = 4.0,
        toll: ArrayLike = 0.0,
        first_thru_node: int = 0,
    ) -> None:
        links, rows = np.size(tail), np.asarray(demand, dtype=object)
        if rows.ndim != 2 or rows.shape[1] != 3:
            raise SetupError("demand must be rows of (origin, destination, trips)")
        origins = whole_numbers("the demand's origins", rows[:, 0], len(rows))
        destinations = whole_numbers("the demand's destinations", rows[:, 1], len(rows))
        trips = vector("the demand's trips", rows[:, 2], len(rows))
        travelled = (trips > 0) & (origins != destinations)
        if not travelled.any():
            raise SetupError("the demand has no trip from one node to another")
        self.__attrs_init__(
            whole_numbers("tail", tail, links),
            whole_numbers("head", head, links),
            vector("free_time", free_time, links),
            vector("congestion", congestion, links),
            vector("capacity", capacity, links, strict=True),
            vector("power", power, links, least=1),
            vector("toll", toll, links),
            origins[travelled],
            destinations[travelled],
            trips[travelled],
            first_thru_node,
        )
