"""The fast strategies: bounds in a logarithmic barrier, so that an iteration costs one factorisation."""

from irbilevel import Settings
from trussproblem.strategies.barrier.direction import BarrierDirection
from trussproblem.strategies.barrier.problem import BarrierProblem
from trussproblem.strategies.barrier.restoration import BarrierRestoration
from trussproblem.strategies.formulation import Method

METHODS = {
    "barrier": Method(BarrierProblem, BarrierRestoration, BarrierDirection, Settings(penalty=0.5, max_iterations=1000))
}

__all__ = ["BarrierDirection", "BarrierRestoration"]
