"""Outrata's family: the leader steers a strictly convex follower towards y = (3, 4)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from irbilevel import Level
from irbilevel_classics.classic import NONNEGATIVE, Classic


def _miss(y: NDArray[np.float64]) -> Any:
    return ((y[0] - 3) ** 2 + (y[1] - 4) ** 2) / 2


def _pull(x: NDArray[np.float64], y: NDArray[np.float64]) -> Any:
    return (3 + 1.333 * x[0]) * y[0] + x[0] * y[1]


def _wedge(_: NDArray[np.float64], y: NDArray[np.float64]) -> list[float]:
    return [y[1] - 0.333 * y[0] - 2, y[0] - 0.333 * y[1] - 2]


outrata_1990_1_a = Classic(
    source="Outrata (1990), example 1",
    leader=Level(objective=lambda x, y: x @ x / 10 + _miss(y) - 12.5),
    follower=Level(
        objective=lambda x, y: (y[0] ** 2 - 4 * y[0] * y[1] + 5 * y[1] ** 2) / 2 - x @ y,
        inequalities=_wedge,
        bounds=NONNEGATIVE,
    ),
    best=-8.917203,
    solution=([1.03155, 3.097805], [2.597048, 1.792937]),
)

outrata_1990_1_b = Classic(
    source="Outrata (1990), example 1",
    leader=Level(objective=lambda x, y: x @ x + _miss(y) - 12.5),
    follower=Level(
        objective=lambda x, y: (y[0] ** 2 - 4 * y[0] * y[1] + 5 * y[1] ** 2) / 2 - x @ y,
        inequalities=_wedge,
        bounds=NONNEGATIVE,
    ),
    best=-7.578456,
    solution=([0.278848, 0.474788], [2.343816, 1.032484]),
    listed=-7.56,
)

outrata_1990_1_c = Classic(
    source="Outrata (1990), example 1",
    leader=Level(objective=lambda x, y: _miss(y) - 12.5),
    follower=Level(
        objective=lambda x, y: (y[0] ** 2 + 6 * y[0] * y[1] + 10 * y[1] ** 2) / 2 - x @ y,
        inequalities=_wedge,
        bounds=NONNEGATIVE,
    ),
    best=-11.9985,
    solution=([21.264098, 42.765017], [2.998501, 2.998501]),
)

outrata_1990_1_d = Classic(
    source="Outrata (1990), example 1",
    leader=Level(objective=lambda x, y: x @ x / 10 + _miss(y) - 12.5),
    follower=Level(
        objective=lambda x, y: (y[0] ** 2 + 6 * y[0] * y[1] + 10 * y[1] ** 2) / 2 - x @ y,
        inequalities=_wedge,
        bounds=NONNEGATIVE,
    ),
    best=-3.6,
    solution=([2, 0], [2, 0]),
)

outrata_1990_1_e = Classic(
    source="Outrata (1990), example 1",
    leader=Level(objective=lambda x, y: x @ x / 10 + _miss(y) - 12.5),
    follower=Level(
        objective=lambda x, y: (
            (y[0] ** 2 + 6 * y[0] * y[1] + 10 * y[1] ** 2) / 2 - (2 * x[1] - x[0]) * y[0] - 3 * (x[0] - x[1]) * y[1]
        ),
        inequalities=_wedge,
        bounds=NONNEGATIVE,
    ),
    best=-3.92,
    solution=([-0.4, 0.8], [2, 0]),
    listed=-3.15,  # A local minimum.
)

outrata_1990_2_a = Classic(
    source="Outrata (1990), example 2",
    leader=Level(objective=lambda x, y: _miss(y), bounds=NONNEGATIVE),
    follower=Level(objective=lambda x, y: y @ y / 2 - _pull(x, y), inequalities=_wedge, bounds=NONNEGATIVE),
    best=0.5015015,
    solution=([2.22525], [2.998501, 2.998501]),
)

outrata_1990_2_c = Classic(
    source="Outrata (1990), example 2",
    leader=Level(objective=lambda x, y: _miss(y), bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: ((1 + x[0]) * y[0] ** 2 + (1 + x[0] / 10) * y[1] ** 2) / 2 - _pull(x, y),
        inequalities=_wedge,
        bounds=NONNEGATIVE,
    ),
    best=1.860463,
    solution=([3.456162], [1.707089, 2.56846]),
)

outrata_1994_3_1 = Classic(
    source="Outrata (1994), example 3.1",
    leader=Level(objective=lambda x, y: _miss(y), bounds=(0, 10)),
    follower=Level(
        objective=lambda x, y: ((1 + x[0] / 5) * y[0] ** 2 + (1 + x[0] / 10) * y[1] ** 2) / 2 - _pull(x, y),
        inequalities=lambda x, y: [y[1] - 0.333 * y[0] + x[0] / 10 - 1, y @ y - x[0] / 10 - 9],
        bounds=NONNEGATIVE,
    ),
    best=3.2077,
    solution=([4.060406], [2.682244, 1.487147]),
)
