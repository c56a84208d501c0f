"""The usual remedy: the follower's KKT conditions, with complementarity relaxed after Scholtes, under IPOPT."""

import warnings
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
from irbilevel_classics import Classic
from irbilevel_classics.judging import Vector, box

warnings.filterwarnings("ignore", r"\s*casadi", FutureWarning)

RELAXATIONS = 10.0 ** -np.arange(0, 10)
"""The falling bounds on each product of a constraint and its multiplier. Each solve starts from the last."""
OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 500, "bound_relax_factor": 0},
}


class Reformulation:
    """A classic as one nonlinear programme, with exact derivatives."""

    def __init__(self, classic: Classic) -> None:
        leader, follower = classic.leader, classic.follower
        self.sizes = [len(part) for part in classic.solution]
        x, y = casadi.SX.sym("x", self.sizes[0]), casadi.SX.sym("y", self.sizes[1])

        def column(function: Callable[..., Any] | None) -> Any:
            if function is None:
                return casadi.SX(0, 1)
            values = function(*(np.array(casadi.vertsplit(symbols), dtype=object) for symbols in (x, y)))
            return casadi.vertcat(*values) if isinstance(values, list) else values

        (x_low, x_high), (y_low, y_high) = box(leader, self.sizes[0]), box(follower, self.sizes[1])
        bounds = casadi.vertcat(y_low - y, y - y_high)[np.flatnonzero(np.isfinite([y_low, y_high])).tolist(), 0]
        g, h = casadi.vertcat(column(follower.inequalities), bounds), column(follower.equalities)
        signed, free = casadi.SX.sym("signed", g.numel()), casadi.SX.sym("free", h.numel())
        lagrangian = column(follower.objective) + casadi.dot(signed, g) + casadi.dot(free, h)
        relaxation = casadi.SX.sym("relaxation")
        equalities = casadi.vertcat(column(leader.equalities), h, casadi.gradient(lagrangian, y))
        inequalities = casadi.vertcat(column(leader.inequalities), g, -signed * g - relaxation)
        programme = {
            "x": casadi.vertcat(x, y, signed, free),
            "p": relaxation,
            "f": column(leader.objective),
            "g": casadi.vertcat(equalities, inequalities),
        }
        self._solver = casadi.nlpsol("kkt", "ipopt", programme, OPTIONS)
        self._multipliers = np.ones(g.numel() + h.numel())
        self._limits = {
            "lbx": np.concatenate([x_low, y_low, np.zeros(g.numel()), np.full(h.numel(), -np.inf)]),
            "ubx": np.concatenate([x_high, y_high, np.inf * self._multipliers]),
            "lbg": np.repeat([0, -np.inf], [equalities.numel(), inequalities.numel()]),
            "ubg": 0,
        }

    def solve(self, x0: Vector, y0: Vector) -> tuple[Vector, Vector, bool]:
        """Return x, y and whether IPOPT reported success on the tightest relaxation."""
        point = np.concatenate([x0, y0, self._multipliers])
        for relaxation in RELAXATIONS:
            point = self._solver(x0=point, p=relaxation, **self._limits)["x"].full().ravel()
        x, y, _ = np.split(point, np.cumsum(self.sizes))
        return x, y, bool(self._solver.stats()["success"])
