"""The follower is convex, but neither linear nor a strictly convex quadratic programme."""

import numpy as np

from irbilevel import Level
from irbilevel_classics.classic import NONNEGATIVE, Classic

allende_still_2013 = Classic(
    source="Allende and Still (2013)",
    leader=Level(
        objective=lambda x, y: (x - 1) @ (x - 1) + y @ y,
        inequalities=lambda x, y: [-y[0], -y[1]],
        bounds=(0, [2, np.inf]),
    ),
    follower=Level(
        objective=lambda x, y: y @ y - 2 * x @ y,
        inequalities=lambda x, y: [(y[0] - 1) ** 2 - 0.25, (y[1] - 1) ** 2 - 0.25],
    ),
    best=1,
    solution=([0.5, 0.5], [0.5, 0.5]),
)

bard_1988_3 = Classic(
    source="Bard (1988), example 3",
    leader=Level(
        objective=lambda x, y: y[1] ** 2 - x[0] ** 2 - 3 * x[1] - 4 * y[0],
        inequalities=lambda x, y: [x[0] ** 2 + 2 * x[1] - 4],
        bounds=NONNEGATIVE,
    ),
    follower=Level(
        objective=lambda x, y: 2 * x[0] ** 2 + y[0] ** 2 - 5 * y[1],
        inequalities=lambda x, y: [2 * x[0] - x @ x + 2 * y[0] - y[1] - 3, 4 - x[1] - 3 * y[0] + 4 * y[1]],
        bounds=NONNEGATIVE,
    ),
    best=-12983 / 1024,
    solution=([0, 2], [15 / 8, 29 / 32]),
)

colson_2002_1 = Classic(
    source="Colson (2002), BIPA 1",
    leader=Level(
        objective=lambda x, y: (10 - x[0]) ** 3 + (10 - y[0]) ** 3,
        inequalities=lambda x, y: [y[0] - x[0]],
        bounds=(0, 5),
    ),
    follower=Level(
        objective=lambda x, y: (x[0] + 2 * y[0] - 15) ** 4, inequalities=lambda x, y: [x[0] + y[0] - 20], bounds=(0, 20)
    ),
    best=250,
    solution=([5], [5]),
)

colson_2002_3 = Classic(
    source="Colson (2002), BIPA 3",
    leader=Level(
        objective=lambda x, y: (x[0] - 5) ** 4 + (2 * y[0] + 1) ** 4,
        inequalities=lambda x, y: [x[0] + y[0] - 4],
        bounds=NONNEGATIVE,
    ),
    follower=Level(
        objective=lambda x, y: np.exp(y[0] - x[0]) + (x[0] + y[0]) ** 2 + 2 * x[0] + 6 * y[0],
        inequalities=lambda x, y: [y[0] - x[0] - 2],
        bounds=NONNEGATIVE,
    ),
    best=2,
    solution=([4], [0]),
)

colson_2002_4 = Classic(
    source="Colson (2002), BIPA 4",
    leader=Level(
        objective=lambda x, y: x[0] ** 2 + (y[0] - 10) ** 2,
        inequalities=lambda x, y: [x[0] + 2 * y[0] - 6],
        bounds=NONNEGATIVE,
    ),
    follower=Level(
        objective=lambda x, y: x[0] ** 3 - x[0] ** 2 + x[0] + 2 * y[0] ** 3 - 2 * y[0],
        inequalities=lambda x, y: [2 * y[0] - x[0] - 3],
        bounds=NONNEGATIVE,
    ),
    best=(10 - 3**-0.5) ** 2,
    solution=([0], [3**-0.5]),
)

colson_2002_5 = Classic(
    source="Colson (2002), BIPA 5",
    leader=Level(objective=lambda x, y: (x[0] - y[1]) ** 4 + (y[0] - y[1]) ** 2 + (y[0] - 1) ** 2, bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: 2 * x[0] + np.exp(y[0]) + y[0] ** 2 + 4 * y[0] + 2 * y[1] ** 2 - 6 * y[1],
        inequalities=lambda x, y: [6 * x[0] + y[0] ** 2 + np.exp(y[1]) - 15, 5 * x[0] + y[0] ** 4 - y[1] - 25],
        bounds=(0, [4, 2]),
    ),
    best=2.749768,
    solution=([1.940529], [0.0, 1.210996]),
)

dempe_1992_b = Classic(
    source="Dempe (1992)",
    leader=Level(objective=lambda x, y: (x[0] - 3.5) ** 2 + (y[0] + 4) ** 2),
    follower=Level(objective=lambda x, y: (y[0] - 3) ** 2, inequalities=lambda x, y: [y[0] ** 2 - x[0]]),
    best=28.25,
    solution=([0], [0]),
    listed=31.25,  # An inflection point.
    start=2.0,
)

dempe_dutta_2012_2_4 = Classic(
    source="Dempe and Dutta (2012), example 2.4",
    leader=Level(objective=lambda x, y: (x[0] - 1) ** 2 + y[0] ** 2),
    follower=Level(objective=lambda x, y: x[0] ** 2 * y[0], inequalities=lambda x, y: [y[0] ** 2]),
    best=0,
    solution=([1], [0]),
    start=2.0,
)

dempe_dutta_2012_3_1 = Classic(
    source="Dempe and Dutta (2012), example 3.1",
    leader=Level(objective=lambda x, y: -y[1], equalities=lambda x, y: [y[0] * y[1]], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: y[0] ** 2 + (y[1] + 1) ** 2,
        inequalities=lambda x, y: [
            (y[0] - x[0]) ** 2 + (y[1] - x[0] - 1) ** 2 - 1,
            (y[0] + x[1]) ** 2 + (y[1] - x[1] - 1) ** 2 - 1,
        ],
    ),
    best=-2,
    solution=([1, 1], [0, 2]),
    listed=-1,  # At the better point the follower has one feasible reply.
    start=0.5,
)

floudas_zlobec_1998 = Classic(
    source="Floudas and Zlobec (1998)",
    leader=Level(objective=lambda x, y: x[0] ** 3 * y[0] + y[1], bounds=(0, 1)),
    follower=Level(
        objective=lambda x, y: -y[1],
        inequalities=lambda x, y: [x[0] * y[0] - 10, y[0] ** 2 + x[0] * y[1] - 1],
        bounds=([-1, 0], [1, 100]),
    ),
    best=1,
    solution=([1], [0, 1]),
)

gumus_floudas_2001_1 = Classic(
    source="Gümüş and Floudas (2001), example 1",
    leader=Level(
        objective=lambda x, y: 16 * x[0] ** 2 + 9 * y[0] ** 2,
        inequalities=lambda x, y: [y[0] - 4 * x[0]],
        bounds=(0, 12.5),
    ),
    follower=Level(
        objective=lambda x, y: (x[0] + y[0] - 20) ** 4, inequalities=lambda x, y: [4 * x[0] + y[0] - 50], bounds=(0, 50)
    ),
    best=2250,
    solution=([11.25], [5]),
)
