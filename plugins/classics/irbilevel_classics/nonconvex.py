"""Other problems whose follower is not convex."""

import numpy as np

from irbilevel import Level
from irbilevel_classics.classic import NONNEGATIVE, Classic

calvete_gale_1999_1 = Classic(
    source="Calvete and Galé (1999), problem 1",
    leader=Level(objective=lambda x, y: -8 * x[0] - 4 * x[1] + y[0] - 40 * y[1] - 4 * y[2], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: (1 + x[0] + x[1] + 2 * y[0] - y[1] + y[2]) / (6 + 2 * x[0] + y[0] + y[1] - 3 * y[2]),
        inequalities=lambda x, y: [
            y[1] + y[2] - y[0] - 1,
            2 * x[0] - y[0] + 2 * y[1] - y[2] / 2 - 1,
            2 * x[1] + 2 * y[0] - y[1] - y[2] / 2 - 1,
        ],
        bounds=NONNEGATIVE,
    ),
    best=-29.2,
    solution=([0, 0.9], [0, 0.6, 0.4]),
    convex=False,
)

gumus_floudas_2001_5 = Classic(
    source="Gümüş and Floudas (2001), example 5",
    leader=Level(objective=lambda x, y: x[0], bounds=(0.1, 10)),
    follower=Level(
        objective=lambda x, y: 0.5864 * y[0] ** 0.67 - y[0],
        inequalities=lambda x, y: [
            0.0332333 / y[1] + y[0] / 10 - 1,
            (4 * x[0] + 2 * x[0] ** -0.71) / y[1] + 0.0332333 * x[0] ** -1.3 - 1,
        ],
        bounds=(0.1, 10),
    ),
    best=0.193616,
    solution=([0.193616], [9.9667667, 10]),
    convex=False,
)

kleniati_adjiman_2014_3 = Classic(
    source="Kleniati and Adjiman (2014), example 3",
    leader=Level(objective=lambda x, y: x[0] - y[0], bounds=(-1, 1)),
    follower=Level(objective=lambda x, y: x[0] * y[0] ** 2 / 2 - x[0] * y[0] ** 3, bounds=(-1, 1)),
    best=-1,
    solution=([0], [1]),
    convex=False,
)

kleniati_adjiman_2014_4 = Classic(
    source="Kleniati and Adjiman (2014), example 4",
    leader=Level(
        objective=lambda x, y: -x @ x - y @ y,
        inequalities=lambda x, y: [y[0] * y[1] - x[0], x[0] - np.exp(x[1]) + y[2], x[1] * y[0] ** 2],
        bounds=(-1, 1),
    ),
    follower=Level(
        objective=lambda x, y: (
            y[0] ** 3 + (x[0] + x[1]) * y[1] ** 2 + y[2] / 10 + (y[3] ** 2 + y[4] ** 2) * x[2] * x[3] * x[4]
        ),
        inequalities=lambda x, y: [x[0] - 0.2 - y[2] ** 2],
        bounds=(-1, 1),
    ),
    best=-10,
    solution=([-1, -1, -1, -1, -1], [-1, 1, -1, -1, -1]),
    convex=False,
)

lampariello_sagratella_2017_2_3 = Classic(
    source="Lampariello and Sagratella (2017), example 2.3",
    leader=Level(objective=lambda x, y: x[0], bounds=(-1, 1)),
    follower=Level(
        objective=lambda x, y: (x[0] - y[0]) ** 2 + (y[1] + 1) ** 2, inequalities=lambda x, y: [y[0] ** 3 - y[1], -y[1]]
    ),
    best=-1,
    solution=([-1], [-1, 0]),
    convex=False,
)

mirrlees_1999 = Classic(
    source="Mirrlees (1999)",
    leader=Level(objective=lambda x, y: (x[0] - 2) ** 2 + (y[0] - 1) ** 2),
    follower=Level(
        objective=lambda x, y: -x[0] * np.exp(-((y[0] + 1) ** 2)) - np.exp(-((y[0] - 1) ** 2)), bounds=(-2, 2)
    ),
    best=1.001806,
    solution=([1.0], [0.957504]),
    convex=False,
)

nie_wang_ye_2017_3_4 = Classic(
    source="Nie, Wang and Ye (2017), example 3.4",
    leader=Level(objective=lambda x, y: x[0] + y[0] + y[1], bounds=(2, 3)),
    follower=Level(
        objective=lambda x, y: x[0] * (y[0] + y[1]),
        inequalities=lambda x, y: [y[1] ** 2 - y[0] ** 2 + (y @ y) ** 2, -y[0]],
    ),
    best=2,
    solution=([2], [0, 0]),
    convex=False,
)

nie_wang_ye_2017_5_2 = Classic(
    source="Nie, Wang and Ye (2017), example 5.2",
    leader=Level(
        objective=lambda x, y: x[0] * y[0] + x[1] * y[1] + x[0] * x[1] * y[0] * y[1] * y[2],
        inequalities=lambda x, y: [y[0] * y[1] - x[0] ** 2],
        bounds=(-1, 1),
    ),
    follower=Level(
        objective=lambda x, y: x[0] * y[0] ** 2 + x[1] ** 2 * y[1] * y[2] - y[0] * y[2] ** 2,
        inequalities=lambda x, y: [1 - y @ y, y @ y - 2],
    ),
    best=-1.709509,
    solution=([-1.0, -1.0], [1.109712, 0.314333, -0.818372]),
    convex=False,
)

nie_wang_ye_2017_6_1 = Classic(
    source="Nie, Wang and Ye (2017), example 6.1",
    leader=Level(
        objective=lambda x, y: y[0] ** 3 * (x[0] ** 2 - 3 * x[0] * x[1]) - y[0] ** 2 * y[1] + y[1] * x[1] ** 3,
        inequalities=lambda x, y: [-y[1] - y[0] * (1 - x[0] ** 2)],
        bounds=(-1, 1),
    ),
    follower=Level(
        objective=lambda x, y: y[0] * y[1] ** 2 - y[1] ** 3 - y[0] ** 2 * (x[1] - x[0] ** 2),
        inequalities=lambda x, y: [y @ y - 1],
    ),
    best=-1.021939,
    solution=([0.571246, -1.0], [-0.163837, 0.986487]),
    convex=False,
)

paulavicius_adjiman_2017_a = Classic(
    source="Paulavičius and Adjiman (2017)",
    leader=Level(objective=lambda x, y: x[0] ** 2 + y[0] ** 2, bounds=(-1, 1)),
    follower=Level(objective=lambda x, y: x[0] * y[0] ** 2 - y[0] ** 4 / 2, bounds=(-1, 1)),
    best=0.25,
    solution=([0.5], [0]),
    convex=False,
)

paulavicius_adjiman_2017_b = Classic(
    source="Paulavičius and Adjiman (2017)",
    leader=Level(objective=lambda x, y: x[0] + y[0], bounds=(-1, 1)),
    follower=Level(objective=lambda x, y: x[0] * y[0] ** 2 / 2 - x[0] ** 3 * y[0], bounds=(-1, 1)),
    best=-2,
    solution=([-1], [-1]),
    convex=False,
)

vogel_2012 = Classic(
    source="Vogel (2012)",
    leader=Level(objective=lambda x, y: (y[0] + 1) ** 2, bounds=(-3, 2)),
    follower=Level(objective=lambda x, y: y[0] ** 3 - 3 * y[0], inequalities=lambda x, y: [x[0] - y[0]]),
    best=1,
    solution=([-2], [-2]),
    convex=False,
)

ye_zhu_2010_4_2 = Classic(
    source="Ye and Zhu (2010), example 4.2",
    leader=Level(objective=lambda x, y: (x[0] - 1) ** 2 + y[0] ** 2, bounds=(-3, 2)),
    follower=Level(objective=lambda x, y: y[0] ** 3 - 3 * y[0], inequalities=lambda x, y: [x[0] - y[0]]),
    best=1,
    solution=([1], [1]),
    convex=False,
    start=-1.0,
)
