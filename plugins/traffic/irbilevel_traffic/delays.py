"""What a link costs a driver, as a function of its flow."""

import numpy as np
from attrs import frozen

from irbilevel_traffic.network import Network, Vector


@frozen(eq=False)
class Delays:
    """The links' costs under one design.

    Delays are continued as odd functions, so that the potential stays convex where a trial step makes a flow negative.
    """

    network: Network
    capacity: Vector
    toll: Vector

    def delay(self, flows: Vector) -> Vector:
        """Return the time lost to congestion."""
        return self.slope(flows) * flows / self.network.power

    def slope(self, flows: Vector) -> Vector:
        """Return the delay's derivative by the flow."""
        power = self.network.power
        return self.network.congestion * power / self.capacity * np.abs(flows / self.capacity) ** (power - 1)

    def time(self, flows: Vector) -> Vector:
        """Return the travel time."""
        return self.network.free_time + self.delay(flows)

    def cost(self, flows: Vector) -> Vector:
        """Return the travel time and the toll."""
        return self.time(flows) + self.toll

    def potential(self, flows: Vector) -> float:
        """Return Beckmann's sum of the costs' integrals, whose minimum is the user equilibrium."""
        return float(flows @ (self.network.free_time + self.toll + self.delay(flows) / (self.network.power + 1)))
