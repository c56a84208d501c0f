"""What the conformance kit found."""

from attrs import frozen

from irbilevel.records import Violation
from irbilevel.status import Status


@frozen
class Finding:
    """One broken condition, and who broke it."""

    culprit: str
    """Such as "the direction Steepest"."""
    iteration: int
    violation: Violation

    def __str__(self) -> str:
        return f"at iteration {self.iteration}, {self.culprit} broke {self.violation}"


@frozen
class Report:
    """The verdict on one set of strategies and one problem."""

    strategies: tuple[str, ...]
    """The names of the restoration, the direction and the line search."""
    iterations: int
    """How many iterations were completed."""
    status: Status
    """How the checked run ended. It need not reach a solution to pass."""
    findings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        """Whether every condition held at every iterate."""
        return not self.findings

    def __str__(self) -> str:
        names = ", ".join(self.strategies)
        if self.passed:
            plural = "" if self.iterations == 1 else "s"
            return f"passed: {names} kept every condition in {self.iterations} iteration{plural}"
        return "\n  ".join([f"FAILED: {names}", *map(str, self.findings)])
