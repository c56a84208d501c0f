"""Linear trusses as nonlinear programmes for IPOPT, with exact derivatives. It shares only our input data."""

import time
from typing import NamedTuple

import casadi
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from benchmarks.cone import ScaledTruss
from trussproblem.model.structure import Structure

OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-6,
    "mu_strategy": "adaptive",
    "max_iter": 3000,
    "bound_relax_factor": 0,
}


class NlpAnswer(NamedTuple):
    """What IPOPT reports. The seconds leave out building the derivatives."""

    objective: float
    status: str
    iterations: int
    seconds: float


def _matrix(matrix: sparse.csr_matrix) -> casadi.DM:
    return casadi.DM(sparse.csc_matrix(matrix))


def _solve(programme: dict, unit: float, time_limit: float, **data: np.ndarray) -> NlpAnswer:
    options = {"print_time": False, "ipopt": OPTIONS | {"max_wall_time": time_limit}}
    solver = casadi.nlpsol("truss", "ipopt", programme | {"g": casadi.densify(programme["g"])}, options)
    started = time.perf_counter()
    objective = float(solver(**data)["f"])
    seconds, statistics = time.perf_counter() - started, solver.stats()
    return NlpAnswer(objective * unit, statistics["return_status"], statistics["iter_count"], seconds)


def stiffest(structure: Structure, time_limit: float = 120) -> NlpAnswer:
    """Minimise the complementary energy over areas and forces, which is convex. One load case, no settlement."""
    truss = ScaledTruss(structure)
    counts = [len(truss.lengths), len(truss.lengths), len(truss.moves), len(truss.gaps)]
    unknowns = casadi.SX.sym("z", sum(counts))
    areas, forces, reactions, pushes = casadi.vertsplit(unknowns, np.cumsum([0, *counts]).tolist())
    balance = (
        _matrix(truss.compatibility.T) @ forces
        + _matrix(truss.contacts.T) @ pushes
        - _matrix(truss.supports.T) @ reactions
    )
    energy = casadi.dot(truss.lengths / (2 * truss.slopes), forces**2 / areas) + casadi.dot(truss.gaps, pushes)
    return _solve(
        {"x": unknowns, "f": energy, "g": casadi.vertcat(balance, casadi.dot(truss.lengths, areas))},
        truss.energy_unit,
        time_limit,
        x0=np.repeat([truss.volume / truss.lengths.sum(), 0, 0, 1], counts),
        lbx=np.repeat([truss.floor, -np.inf, -np.inf, 0], counts),
        ubx=np.concatenate([truss.ceilings, np.full(sum(counts[1:]), np.inf)]),
        lbg=np.append(truss.loads[0], 0),
        ubg=np.append(truss.loads[0], truss.volume),
    )


def lightest(structure: Structure, time_limit: float = 120) -> NlpAnswer:
    """Minimise the volume under stress limits, from equal areas that keep them. Supports must lie along the axes."""
    truss, limit = ScaledTruss(structure), float(structure.tension[0])
    length, force = float(np.ptp(structure.nodes, axis=0).max()), float(abs(structure.loads).max())
    area, free = force / limit, np.flatnonzero(abs(truss.supports).sum(axis=0).A1 == 0)
    # Displacements are in the unit that makes a bar's strain its stress over the limit.
    strains, equilibrium = (
        sparse.diags(1 / truss.lengths) @ truss.compatibility[:, free],
        truss.compatibility[:, free].T,
    )
    loads, bars = truss.loads[:, free], len(truss.lengths)
    moves = spsolve(sparse.csc_matrix(equilibrium @ strains), loads.T).T.reshape(loads.shape)
    first = 1.1 * abs(strains @ moves.T).max()

    areas, displacements = casadi.SX.sym("x", bars), casadi.SX.sym("u", len(free), len(loads))
    stresses = _matrix(strains) @ displacements
    balance = _matrix(equilibrium) @ (casadi.repmat(areas, 1, len(loads)) * stresses)
    rows = casadi.vertcat(casadi.vec(balance), casadi.vec(stresses))
    return _solve(
        {"x": casadi.vertcat(areas, casadi.vec(displacements)), "f": casadi.dot(truss.lengths, areas), "g": rows},
        area * length * float(structure.density[0]),
        time_limit,
        x0=np.concatenate([np.full(bars, first), moves.ravel() / first]),
        lbx=np.repeat([structure.min_area / area, -np.inf], [bars, moves.size]),
        ubx=np.repeat([structure.max_area / area, np.inf], [bars, moves.size]),
        lbg=np.concatenate([loads.ravel(), np.full(bars * len(loads), -float(structure.compression[0]) / limit)]),
        ubg=np.concatenate([loads.ravel(), np.ones(bars * len(loads))]),
    )
