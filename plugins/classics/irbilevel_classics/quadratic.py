"""The follower is a strictly convex quadratic programme."""

from irbilevel import Level
from irbilevel_classics.classic import NONNEGATIVE, Classic

aiyoshi_shimizu_1984_2 = Classic(
    source="Aiyoshi and Shimizu (1984), example 2",
    leader=Level(
        objective=lambda x, y: 2 * x[0] + 2 * x[1] - 3 * y[0] - 3 * y[1] - 60,
        inequalities=lambda x, y: [x[0] + x[1] + y[0] - 2 * y[1] - 40],
        bounds=(0, 50),
    ),
    follower=Level(
        objective=lambda x, y: (y[0] - x[0] + 20) ** 2 + (y[1] - x[1] + 20) ** 2,
        inequalities=lambda x, y: [2 * y[0] - x[0] + 10, 2 * y[1] - x[1] + 10],
        bounds=(-10, 20),
    ),
    best=0,
    solution=([0, 0], [-10, -10]),
    listed=5,  # A local minimum.
)

bard_1988_1 = Classic(
    source="Bard (1988), example 1",
    leader=Level(objective=lambda x, y: (x[0] - 5) ** 2 + (2 * y[0] + 1) ** 2, bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: (y[0] - 1) ** 2 - 1.5 * x[0] * y[0],
        inequalities=lambda x, y: [3 - 3 * x[0] + y[0], x[0] - y[0] / 2 - 4, x[0] + y[0] - 7],
        bounds=NONNEGATIVE,
    ),
    best=17,
    solution=([1], [0]),
)

bard_1988_2 = Classic(
    source="Bard (1988), example 2",
    leader=Level(
        objective=lambda x, y: (y[0] + y[2]) * (y[0] + y[2] - 200) + (y[1] + y[3]) * (y[1] + y[3] - 160),
        inequalities=lambda x, y: [x[0] + x[1] + x[2] + x[3] - 40],
        bounds=(0, [10, 5, 15, 20]),
    ),
    follower=Level(
        objective=lambda x, y: (y[0] - 4) ** 2 + (y[1] - 13) ** 2 + (y[2] - 35) ** 2 + (y[3] - 2) ** 2,
        inequalities=lambda x, y: [
            0.4 * y[0] + 0.7 * y[1] - x[0],
            0.6 * y[0] + 0.3 * y[1] - x[1],
            0.4 * y[2] + 0.7 * y[3] - x[2],
            0.6 * y[2] + 0.3 * y[3] - x[3],
        ],
        bounds=(0, [20, 20, 40, 40]),
    ),
    best=-6600,
    solution=([7, 3, 12, 18], [0, 10, 30, 0]),
)

clark_westerberg_1990_a = Classic(
    source="Clark and Westerberg (1990)",
    leader=Level(objective=lambda x, y: (x[0] - 3) ** 2 + (y[0] - 2) ** 2, bounds=(0, 8)),
    follower=Level(
        objective=lambda x, y: (y[0] - 5) ** 2,
        inequalities=lambda x, y: [y[0] - 2 * x[0] - 1, x[0] - 2 * y[0] + 2, x[0] + 2 * y[0] - 14],
    ),
    best=5,
    solution=([1], [3]),
)

de_silva_1978 = Classic(
    source="De Silva (1978)",
    leader=Level(objective=lambda x, y: x @ x - 2 * x[0] - 2 * x[1] + y @ y),
    follower=Level(objective=lambda x, y: (y - x) @ (y - x), bounds=(0.5, 1.5)),
    best=-1,
    solution=([0.5, 0.5], [0.5, 0.5]),
)

falk_liu_1995 = Classic(
    source="Falk and Liu (1995)",
    leader=Level(objective=lambda x, y: x @ x - 3 * x[0] - 3 * x[1] + y @ y),
    follower=Level(objective=lambda x, y: (y - x) @ (y - x), bounds=(0.5, 1.5)),
    best=-2.25,
    solution=([0.75, 0.75], [0.75, 0.75]),
    listed=-2.1962,
)

gumus_floudas_2001_4 = Classic(
    source="Gümüş and Floudas (2001), example 4",
    leader=Level(
        objective=lambda x, y: (x[0] - 3) ** 2 + (y[0] - 2) ** 2,
        inequalities=lambda x, y: [y[0] - 2 * x[0] - 1, x[0] - 2 * y[0] + 2, x[0] + 2 * y[0] - 14],
        bounds=(0, 8),
    ),
    follower=Level(objective=lambda x, y: (y[0] - 5) ** 2, bounds=(0, 10)),
    best=9,
    solution=([3], [5]),
)

hatz_2013 = Classic(
    source="Hatz et al. (2013)",
    leader=Level(objective=lambda x, y: 2 * y[0] + y[1] - x[0]),
    follower=Level(objective=lambda x, y: (x[0] - y[0]) ** 2 + y[1] ** 2, bounds=NONNEGATIVE),
    best=0,
    solution=([0], [0, 0]),
)

henderson_quandt_1958 = Classic(
    source="Henderson and Quandt (1958)",
    leader=Level(objective=lambda x, y: ((x[0] + y[0]) / 2 - 95) * x[0], bounds=(0, 200)),
    follower=Level(objective=lambda x, y: (y[0] + x[0] / 2 - 100) * y[0], bounds=NONNEGATIVE),
    best=-9800 / 3,
    solution=([280 / 3], [80 / 3]),
)

macal_hurter_1997 = Classic(
    source="Macal and Hurter (1997)",
    leader=Level(objective=lambda x, y: (x[0] - 1) ** 2 + (y[0] - 1) ** 2),
    follower=Level(objective=lambda x, y: y[0] ** 2 / 2 + 500 * y[0] - 50 * x[0] * y[0]),
    best=451**2 / 2501,
    solution=([25051 / 2501], [2050 / 2501]),
)

muu_quy_2003_1 = Classic(
    source="Muu and Quy (2003), example 1",
    leader=Level(objective=lambda x, y: x[0] ** 2 - 4 * x[0] + y @ y, bounds=(0, 2)),
    follower=Level(
        objective=lambda x, y: y[0] ** 2 + y[1] ** 2 / 2 + y[0] * y[1] + (1 - 3 * x[0]) * y[0] + (1 + x[0]) * y[1],
        inequalities=lambda x, y: [2 * y[0] + y[1] - 2 * x[0] - 1],
        bounds=NONNEGATIVE,
    ),
    best=-27 / 13,
    solution=([11 / 13], [10 / 13, 0]),
)

muu_quy_2003_2 = Classic(
    source="Muu and Quy (2003), example 2",
    leader=Level(
        objective=lambda x, y: 4 * x[1] - 7 * x[0] + y[0] ** 2 + y[2] ** 2 - y[0] * y[2] - 4 * y[1],
        inequalities=lambda x, y: [x[0] + x[1] - 1],
        bounds=NONNEGATIVE,
    ),
    follower=Level(
        objective=lambda x, y: (
            y[0] ** 2 + y[1] ** 2 / 2 + y[2] ** 2 / 2 + y[0] * y[1] + (1 - 3 * x[0]) * y[0] + (1 + x[1]) * y[1]
        ),
        inequalities=lambda x, y: [2 * y[0] + y[1] - y[2] + x[0] - 2 * x[1] + 2],
        bounds=NONNEGATIVE,
    ),
    best=23 / 36,
    solution=([11 / 18, 7 / 18], [0, 0, 11 / 6]),
)

outrata_cervinka_2009 = Classic(
    source="Outrata and Červinka (2009)",
    leader=Level(objective=lambda x, y: -2 * x[0] - x[1] / 2 - y[1], inequalities=lambda x, y: [x[0]]),
    follower=Level(
        objective=lambda x, y: y[0] - y[1] + x @ y + y @ y / 2,
        inequalities=lambda x, y: [y[1], y[1] - y[0], y[0] + y[1]],
    ),
    best=0,
    solution=([0, 0], [0, 0]),
)

shimizu_aiyoshi_1981_1 = Classic(
    source="Shimizu and Aiyoshi (1981), example 1",
    leader=Level(
        objective=lambda x, y: x[0] ** 2 + (y[0] - 10) ** 2, inequalities=lambda x, y: [y[0] - x[0]], bounds=(0, 15)
    ),
    follower=Level(
        objective=lambda x, y: (x[0] + 2 * y[0] - 30) ** 2, inequalities=lambda x, y: [x[0] + y[0] - 20], bounds=(0, 20)
    ),
    best=100,
    solution=([10], [10]),
)

shimizu_aiyoshi_1981_2 = Classic(
    source="Shimizu and Aiyoshi (1981), example 2",
    leader=Level(
        objective=lambda x, y: (x[0] - 30) ** 2 + (x[1] - 20) ** 2 - 20 * y[0] + 20 * y[1],
        inequalities=lambda x, y: [30 - x[0] - 2 * x[1], x[0] + x[1] - 25, x[1] - 15],
    ),
    follower=Level(objective=lambda x, y: (y - x) @ (y - x), bounds=(0, 10)),
    best=225,
    solution=([20, 5], [10, 5]),
)

sinha_malo_deb_2014_6 = Classic(
    source="Sinha, Malo and Deb (2014), problem 6",
    leader=Level(objective=lambda x, y: (x[0] - 1) ** 2 - 2 * x[0] + 2 * y[0], bounds=NONNEGATIVE),
    follower=Level(
        objective=lambda x, y: (2 * y[0] - 4) ** 2 + (2 * y[1] - 1) ** 2 + x[0] * y[0],
        inequalities=lambda x, y: [
            4 * x[0] + 5 * y[0] + 4 * y[1] - 12,
            4 - 4 * x[0] - 5 * y[0] + 4 * y[1],
            4 * x[0] - 4 * y[0] + 5 * y[1] - 4,
            4 * y[0] - 4 * x[0] + 5 * y[1] - 4,
        ],
        bounds=NONNEGATIVE,
    ),
    best=-98 / 81,
    solution=([17 / 9], [8 / 9, 0]),
)

yezza_1996_4_1 = Classic(
    source="Yezza (1996), example 4.1",
    leader=Level(objective=lambda x, y: ((y[0] - 2) ** 2 + (x[0] - y[0] - 2) ** 2) / 2),
    follower=Level(
        objective=lambda x, y: y[0] ** 2 / 2 + x[0] - y[0], inequalities=lambda x, y: [y[0] - x[0]], bounds=NONNEGATIVE
    ),
    best=0.5,
    solution=([3], [1]),
)
