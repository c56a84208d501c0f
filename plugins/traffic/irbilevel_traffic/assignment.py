"""Origin-based traffic assignment: Newton steps on the arcs in use, which shortest-path searches extend."""

import numpy as np
import piqp
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.sparse import block_array, csc_array, diags_array, eye_array

from irbilevel_traffic.delays import Delays
from irbilevel_traffic.network import Vector
from irbilevel_traffic.routes import Routes

GAP = 1e-10
"""The share of all costs that drivers may still save by changing routes."""
MAX_ROUNDS = 60
ROUNDING = 1e-11
"""A flow or a detour this small, relative to a typical one, is zero."""
BALANCE = 1e-9
"""Vehicles may go missing at a node up to this share of a typical flow."""


def assign(routes: Routes, delays: Delays, guess: Vector) -> Vector:
    """Return the arc flows at user equilibrium. The guess need not meet the demand."""
    unit = routes.trips.sum() / len(routes.sources)
    arcs = np.clip(guess, 0, routes.trips.sum(axis=1)[routes.arc_origin])
    for _ in range(MAX_ROUNDS):
        flows = routes.totals @ arcs
        costs = delays.cost(flows)
        detours, least = routes.detours(costs)
        balanced = np.abs(routes.conservation @ arcs - routes.arrivals).max() <= BALANCE * unit
        if balanced and arcs @ detours <= GAP * least:
            break
        price = max(least, costs @ flows) / routes.trips.sum() or 1.0
        bush = (arcs > 0) | (detours <= ROUNDING * price)
        target = np.zeros_like(arcs)
        slopes = delays.slope(flows) * unit / price
        target[bush] = unit * _newton(routes, bush, flows / unit, detours / price, slopes, unit)
        step = (
            _step(delays, flows, routes.totals @ (target - arcs), float(detours @ (target - arcs))) if balanced else 1.0
        )
        if step == 0:
            break
        arcs = arcs + step * (target - arcs)
    return arcs


def _newton(
    routes: Routes, bush: NDArray[np.bool_], flows: Vector, detours: Vector, slopes: Vector, unit: float
) -> Vector:
    """Return the flows on the bush that minimise the potential's quadratic model, all scaled to be near one."""
    links, arcs = len(flows), int(bush.sum())
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = ROUNDING / 10
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 0
    solver.settings.max_iter = 50
    # The unknowns are the arc flows and the links' changes. Detours differ from costs by a constant on this set.
    solver.setup(
        csc_array(diags_array(np.r_[np.zeros(arcs), slopes])),
        np.r_[detours[bush], np.zeros(links)],
        block_array([[routes.conservation[:, bush], None], [routes.totals[:, bush], -eye_array(links)]], format="csc"),
        np.r_[routes.arrivals / unit, flows],
        x_l=np.r_[np.zeros(arcs), np.full(links, -np.inf)],
    )
    solver.solve()
    found = solver.result.x[:arcs]
    return np.where(found > ROUNDING, found, 0.0)


def _step(delays: Delays, flows: Vector, change: Vector, first_slope: float) -> float:
    """Return the share of the change that minimises the potential."""
    before = delays.delay(flows)

    def slope(step: float) -> float:
        return first_slope + float((delays.delay(flows + step * change) - before) @ change)

    if first_slope >= 0:
        return 0.0
    return 1.0 if slope(1) <= 0 else float(brentq(slope, 0, 1))
