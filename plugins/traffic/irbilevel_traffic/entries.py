"""The problems that `irbilevel solve` knows by name. Their arguments are its `--option` keys."""

from typing import Any

from irbilevel import BilevelProblem, SetupError
from irbilevel_traffic.design import capacity_design, toll_design
from irbilevel_traffic.network import Network
from irbilevel_traffic.tntp import read_tntp


def capacity(net: str, trips: str, cost: Any, max_added: Any, **options: Any) -> BilevelProblem:
    """Capacity design on a network in TNTP files."""
    return capacity_design(read_tntp(net, trips), cost, max_added, **options)


def tolls(net: str, trips: str, max_toll: Any, **options: Any) -> BilevelProblem:
    """Toll design on a network in TNTP files."""
    return toll_design(read_tntp(net, trips), max_toll, **options)


def network_16(case: int = 1) -> BilevelProblem:
    """Capacity design on Harker and Friesz's network of 16 links. Case 2 doubles the demand and the limits."""
    if case not in (1, 2):
        raise SetupError(f"case must be 1 or 2, not {case!r}")
    network = Network(
        tail=[1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6],
        head=[2, 3, 1, 3, 4, 1, 2, 5, 2, 5, 6, 3, 4, 6, 4, 5],
        free_time=[1, 2, 3, 4, 5, 2, 1, 1, 2, 3, 9, 4, 4, 2, 5, 6],
        congestion=[10, 5, 3, 20, 50, 20, 10, 1, 8, 3, 2, 10, 25, 33, 5, 1],
        capacity=[3, 10, 9, 4, 3, 2, 1, 10, 45, 3, 2, 6, 44, 20, 1, 4.5],
        demand=[(1, 6, 5 * case), (6, 1, 10 * case)],
    )
    return capacity_design(network, cost=[2, 3, 5, 4, 9, 1, 4, 3, 2, 5, 6, 8, 5, 3, 6, 1], max_added=10 * case)
