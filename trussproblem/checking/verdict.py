"""What a check finds."""

from attrs import frozen


class Wrong(Exception):
    """A result does not hold. The message says what is wrong with it."""


def require(holds: object, complaint: str) -> None:
    """Raise `Wrong` unless a condition holds."""
    if not holds:
        raise Wrong(complaint)


@frozen
class Verification:
    """The verdict on a result. It is true if the result holds."""

    holds: bool
    message: str
    objective: float | None = None
    """Recomputed from the result's areas and forces."""
    lower_bound: float | None = None
    """Recomputed from the certificate, over every candidate bar; None without one."""

    def __bool__(self) -> bool:
        return self.holds
