"""Both levels are linear."""

import numpy as np

from irbilevel import Level
from irbilevel_classics.classic import NONNEGATIVE, Classic

anandalingam_white_1990 = Classic(
    source="Anandalingam and White (1990)",
    leader=Level(objective=lambda x, y: -x[0] - 3 * y[0], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: -x[0] + 3 * y[0],
        inequalities=lambda x, y: [
            10 - x[0] - 2 * y[0],
            x[0] - 2 * y[0] - 6,
            2 * x[0] - y[0] - 21,
            x[0] + 2 * y[0] - 38,
            2 * y[0] - x[0] - 18,
        ],
        bounds=NONNEGATIVE,
    ),
    best=-49,
    solution=([16], [11]),
)

bard_1984_a = Classic(
    source="Bard (1984)",
    leader=Level(objective=lambda x, y: x[0] + y[0], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: -5 * x[0] - y[0],
        inequalities=lambda x, y: [2 - x[0] - y[0] / 2, y[0] - x[0] / 4 - 2, x[0] + y[0] / 2 - 8, x[0] - 2 * y[0] - 4],
        bounds=NONNEGATIVE,
    ),
    best=28 / 9,
    solution=([8 / 9], [20 / 9]),
)

bard_1991_2 = Classic(
    source="Bard (1991), example 2",
    leader=Level(objective=lambda x, y: -x[0] + 10 * y[0] - y[1], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: -y[0] - y[1],
        inequalities=lambda x, y: [x[0] + y[0] - 1, x[0] + y[1] - 1, y[0] + y[1] - 1],
        bounds=NONNEGATIVE,
    ),
    best=-1,
    solution=([0], [0, 1]),
)

bard_falk_1982_2 = Classic(
    source="Bard and Falk (1982), example 2",
    leader=Level(objective=lambda x, y: -2 * x[0] + x[1] + y[0] / 2, bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: x[0] + x[1] - 4 * y[0] + y[1],
        inequalities=lambda x, y: [2.5 - 2 * x[0] + y[0] - y[1], x[0] - 3 * x[1] + y[1] - 2, x[0] + x[1] - 2],
        bounds=NONNEGATIVE,
    ),
    best=-3.25,
    solution=([2, 0], [1.5, 0]),
)

ben_ayed_blair_1990_a = Classic(
    source="Ben-Ayed and Blair (1990)",
    leader=Level(objective=lambda x, y: -1.5 * x[0] - 6 * y[0] - y[1], bounds=(0, 1)),
    follower=Level(
        objective=lambda x, y: -y[0] - 5 * y[1],
        inequalities=lambda x, y: [x[0] + 3 * y[0] + y[1] - 5, 2 * x[0] + y[0] + 3 * y[1] - 5],
        bounds=NONNEGATIVE,
    ),
    best=-2.5,
    solution=([1], [0, 1]),
    start=0.0,
)

ben_ayed_blair_1990_b = Classic(
    source="Ben-Ayed and Blair (1990)",
    leader=Level(objective=lambda x, y: -x[0] - y[0], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: y[0],
        inequalities=lambda x, y: [19 - 4 * x[0] - 3 * y[0], x[0] + 2 * y[0] - 11, 3 * x[0] + y[0] - 13],
        bounds=NONNEGATIVE,
    ),
    best=-6,
    solution=([1], [5]),
)

bialas_karwan_1984_a = Classic(
    source="Bialas and Karwan (1984)",
    leader=Level(objective=lambda x, y: -x[0] - y[1], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: -y[1],
        inequalities=lambda x, y: [
            x[0] + y[0] + y[1] - 3,
            1 - x[0] - y[0] + y[1],
            y[0] + y[1] - x[0] - 1,
            x[0] - y[0] + y[1] - 1,
        ],
        bounds=(0, [np.inf, 0.5]),
    ),
    best=-2,
    solution=([1.5], [1, 0.5]),
)

candler_townsley_1982 = Classic(
    source="Candler and Townsley (1982)",
    leader=Level(objective=lambda x, y: -8 * x[0] - 4 * x[1] + 4 * y[0] - 40 * y[1] - 4 * y[2], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: x[0] + 2 * x[1] + y[0] + y[1] + 2 * y[2],
        inequalities=lambda x, y: [
            y[1] + y[2] - y[0] - 1,
            2 * x[0] - y[0] + 2 * y[1] - y[2] / 2 - 1,
            2 * x[1] + 2 * y[0] - y[1] - y[2] / 2 - 1,
        ],
        bounds=NONNEGATIVE,
    ),
    best=-29.2,
    solution=([0, 0.9], [0, 0.6, 0.4]),
)

clark_westerberg_1988 = Classic(
    source="Clark and Westerberg (1988)",
    leader=Level(objective=lambda x, y: x[0] - 4 * y[0]),
    follower=Level(
        objective=lambda x, y: y[0],
        inequalities=lambda x, y: [y[0] - 2 * x[0], 2 * x[0] + 5 * y[0] - 108, 2 * x[0] - 3 * y[0] + 4],
    ),
    best=-37,
    solution=([19], [14]),
)

clark_westerberg_1990_b = Classic(
    source="Clark and Westerberg (1990)",
    leader=Level(objective=lambda x, y: -x[0] - 3 * y[0] + 2 * y[1], bounds=(0, 8)),
    follower=Level(
        objective=lambda x, y: -y[0],
        inequalities=lambda x, y: [
            y[0] + 4 * y[1] - 2 * x[0] - 16,
            8 * x[0] + 3 * y[0] - 2 * y[1] - 48,
            12 - 2 * x[0] + y[0] - 3 * y[1],
        ],
        bounds=([0, -np.inf], [4, np.inf]),
    ),
    best=-13,
    solution=([5], [4, 2]),
)

glackin_2009 = Classic(
    source="Glackin et al. (2009)",
    leader=Level(
        objective=lambda x, y: -2 * x[0] + 4 * x[1] + 3 * y[0],
        inequalities=lambda x, y: [x[0] - x[1] + 1],
        bounds=NONNEGATIVE,
    ),
    follower=Level(
        objective=lambda x, y: -y[0],
        inequalities=lambda x, y: [x[0] + x[1] + y[0] - 4, 2 * x[0] + 2 * x[1] + y[0] - 6],
        bounds=NONNEGATIVE,
    ),
    best=6,
    solution=([1, 2], [0]),
)

haurie_savard_white_1990 = Classic(
    source="Haurie, Savard and White (1990)",
    leader=Level(objective=lambda x, y: x[0] + 5 * y[0]),
    follower=Level(
        objective=lambda x, y: -y[0],
        inequalities=lambda x, y: [
            2 * y[0] - 3 * x[0] - 6,
            3 * x[0] + 4 * y[0] - 48,
            2 * x[0] - 5 * y[0] - 9,
            8 - x[0] - y[0],
        ],
    ),
    best=27,
    solution=([12], [3]),
)

lan_wen_shih_lee_2007 = Classic(
    source="Lan, Wen, Shih and Lee (2007)",
    leader=Level(objective=lambda x, y: 2 * x[0] - 11 * y[0], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: x[0] + 3 * y[0],
        inequalities=lambda x, y: [
            x[0] - 2 * y[0] - 4,
            2 * x[0] - y[0] - 24,
            3 * x[0] + 4 * y[0] - 96,
            x[0] + 7 * y[0] - 126,
            5 * y[0] - 4 * x[0] - 65,
            8 - x[0] - 4 * y[0],
        ],
        bounds=NONNEGATIVE,
    ),
    best=-936 / 11,
    solution=([192 / 11], [120 / 11]),
)

liu_hart_1994 = Classic(
    source="Liu and Hart (1994)",
    leader=Level(objective=lambda x, y: -x[0] - 3 * y[0], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: y[0],
        inequalities=lambda x, y: [y[0] - x[0] - 3, x[0] + 2 * y[0] - 12, 4 * x[0] - y[0] - 12],
        bounds=NONNEGATIVE,
    ),
    best=-16,
    solution=([4], [4]),
)

mersha_dempe_2006_2 = Classic(
    source="Mersha and Dempe (2006), example 2",
    leader=Level(
        objective=lambda x, y: -x[0] - 2 * y[0], inequalities=lambda x, y: [3 * y[0] - 2 * x[0] - 12, x[0] + y[0] - 14]
    ),
    follower=Level(objective=lambda x, y: -y[0], inequalities=lambda x, y: [y[0] - 3 * x[0] + 3, 3 * x[0] + y[0] - 30]),
    best=-20,
    solution=([8], [6]),
)
