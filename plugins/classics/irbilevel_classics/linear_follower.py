"""The follower is linear in y, so it has many optimal replies somewhere; the whole problem is not linear."""

import numpy as np

from irbilevel import Level
from irbilevel_classics.classic import NONNEGATIVE, Classic

bard_1991_1 = Classic(
    source="Bard (1991), example 1",
    leader=Level(objective=lambda x, y: x[0] + y[1], bounds=(2, 4)),
    follower=Level(
        objective=lambda x, y: 2 * y[0] + x[0] * y[1],
        inequalities=lambda x, y: [x[0] - y[0] - y[1] + 4],
        bounds=NONNEGATIVE,
    ),
    best=2,
    solution=([2], [6, 0]),
)

dempe_franke_2011_4_1 = Classic(
    source="Dempe and Franke (2011), example 4.1",
    leader=Level(objective=lambda x, y: x[0] + y @ y, bounds=(-1, [1, -1])),
    follower=Level(objective=lambda x, y: x @ y, inequalities=lambda x, y: [y[1] - 2 * y[0]], bounds=([-np.inf, 0], 2)),
    best=5,
    solution=([0, -1], [1, 2]),
)

dempe_franke_2011_4_2 = Classic(
    source="Dempe and Franke (2011), example 4.2",
    leader=Level(objective=lambda x, y: x[0] + (y[0] - 1) ** 2 + y[1] ** 2, bounds=(-1, [1, -1])),
    follower=Level(
        objective=lambda x, y: x @ y, inequalities=lambda x, y: [y[1] - y[0] - 1, y[0] + y[1] - 3.5, y[1] - 2]
    ),
    best=2.125,
    solution=([-1, -1], [2.25, 1.25]),
)

dempe_franke_2014_3_8 = Classic(
    source="Dempe and Franke (2014), example 3.8",
    leader=Level(objective=lambda x, y: 2 * x[0] + x[1] + 2 * y[0] - y[1], bounds=(-1, [1, -0.75])),
    follower=Level(objective=lambda x, y: x @ y, inequalities=lambda x, y: [y[1] - 2 * y[0]], bounds=([-np.inf, 0], 2)),
    best=-1,
    solution=([-1, -1], [2, 2]),
)

dempe_lohse_2011_3_1_a = Classic(
    source="Dempe and Lohse (2011), example 3.1",
    leader=Level(objective=lambda x, y: (x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2 - 3 * y[0] - 3 * y[1]),
    follower=Level(
        objective=lambda x, y: x @ y, inequalities=lambda x, y: [y[0] + y[1] - 2, y[1] - y[0]], bounds=NONNEGATIVE
    ),
    best=-5.75,
    solution=([0, 0.5], [2, 0]),
    listed=-5.5,
)

dempe_lohse_2011_3_1_b = Classic(
    source="Dempe and Lohse (2011), example 3.1",
    leader=Level(
        objective=lambda x, y: (x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2 + x[2] ** 2 - 3 * y[0] - 3 * y[1] - 6 * y[2]
    ),
    follower=Level(
        objective=lambda x, y: x @ y,
        inequalities=lambda x, y: [y[0] + y[1] + y[2] - 2, y[1] - y[0]],
        bounds=NONNEGATIVE,
    ),
    best=-12,
    solution=([0.5, 0.5, 0], [0, 0, 2]),
)

lampariello_sagratella_2017_3_3 = Classic(
    source="Lampariello and Sagratella (2017), example 3.3",
    leader=Level(objective=lambda x, y: x[0] ** 2 + (y[0] + y[1]) ** 2, bounds=(0.5, np.inf)),
    follower=Level(objective=lambda x, y: y[0], inequalities=lambda x, y: [1 - x[0] - y[0] - y[1]], bounds=NONNEGATIVE),
    best=0.5,
    solution=([0.5], [0, 0.5]),
)

lampariello_sagratella_2017_3_5 = Classic(
    source="Lampariello and Sagratella (2017), example 3.5",
    leader=Level(objective=lambda x, y: x[0] ** 2 + y[0] ** 2, bounds=(-1, 1)),
    follower=Level(objective=lambda x, y: -y[0], inequalities=lambda x, y: [2 * x[0] + y[0] - 2], bounds=(0, 1)),
    best=0.8,
    solution=([0.8], [0.4]),
)

lucchetti_1987 = Classic(
    source="Lucchetti et al. (1987)",
    leader=Level(objective=lambda x, y: (1 - x[0]) / 2 + x[0] * y[0], bounds=(0, 1)),
    follower=Level(objective=lambda x, y: (x[0] - 1) * y[0], bounds=(0, 1)),
    best=0,
    solution=([1], [0]),
)

morgan_patrone_2006_a = Classic(
    source="Morgan and Patrone (2006)",
    leader=Level(objective=lambda x, y: -x[0] - y[0], bounds=(-0.5, 0.5)),
    follower=Level(objective=lambda x, y: x[0] * y[0], bounds=(-1, 1)),
    best=-1,
    solution=([0], [1]),
)

toll_setting_5 = Classic(
    source="BOLIB, toll setting problem 5",
    leader=Level(objective=lambda x, y: -(y[1] + y[2]) * x[0]),
    follower=Level(
        objective=lambda x, y: 8 * y[0] + (3 + 2 * x[0]) * y[1] + (4 + 2 * x[0]) * y[2] + 6 * y[3],
        equalities=lambda x, y: [y[0] + y[1] - 1, y[2] + y[3] - 1],
        bounds=NONNEGATIVE,
    ),
    best=-2.5,
    solution=([2.5], [0, 1, 0, 1]),
)

tuy_2007 = Classic(
    source="Tuy et al. (2007)",
    leader=Level(objective=lambda x, y: x[0] ** 2 + y[0] ** 2, inequalities=lambda x, y: [-y[0]], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: -y[0],
        inequalities=lambda x, y: [3 * x[0] + y[0] - 15, x[0] + y[0] - 7, x[0] + 3 * y[0] - 15],
    ),
    best=22.5,
    solution=([4.5], [1.5]),
)

wan_wang_lv_2011 = Classic(
    source="Wan, Wang and Lv (2011)",
    leader=Level(
        objective=lambda x, y: (1 + x[0] - x[1] + 2 * y[1]) * (8 - x[0] - 2 * y[0] + y[1] + 5 * y[2]),
        bounds=NONNEGATIVE,
    ),
    follower=Level(
        objective=lambda x, y: 2 * y[0] - y[1] + y[2],
        inequalities=lambda x, y: [
            y[1] + y[2] - y[0] - 1,
            2 * x[0] - y[0] + 2 * y[1] - y[2] / 2 - 1,
            2 * x[1] + 2 * y[0] - y[1] - y[2] / 2 - 1,
        ],
        bounds=NONNEGATIVE,
    ),
    best=7.5,
    solution=([0.5, 0.5], [0, 0, 0]),
    listed=10.62,
)

yezza_1996_3_1 = Classic(
    source="Yezza (1996), example 3.1",
    leader=Level(objective=lambda x, y: (3 - 4 * x[0]) * y[0] + 2 * x[0] + 1, bounds=(0, 1)),
    follower=Level(objective=lambda x, y: (4 * x[0] - 1) * y[0] - 2 * x[0] - 2, bounds=(0, 1)),
    best=1.5,
    solution=([0.25], [0]),
)
