"""The answer to a bilevel problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from irbilevel.records import Record
from irbilevel.status import Status


@frozen(kw_only=True, eq=False)
class Result:
    """The best point found, and what is known of it."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    objective: float
    follower_objective: float
    status: Status
    message: str
    history: tuple[Record, ...] = field(repr=False)
    evidence: Mapping[str, Any] = field(factory=dict)
    """What was proven or checked, by name."""

    @property
    def success(self) -> bool:
        """Whether the point is a solution: feasible, with the follower at its optimum."""
        return self.status.success
