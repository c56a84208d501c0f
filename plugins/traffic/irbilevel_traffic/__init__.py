"""Capacity and toll design over a traffic user equilibrium."""

from irbilevel_traffic.design import AssignmentRestoration, capacity_design, toll_design
from irbilevel_traffic.network import Network
from irbilevel_traffic.tntp import read_tntp

__all__ = ["AssignmentRestoration", "Network", "capacity_design", "read_tntp", "toll_design"]
