"""What every job does around its computation."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from irbilevel import Stop
from trussproblem.errors import ProblemError
from trussproblem.linalg.protocols import Backend


@contextmanager
def session(backend: Backend) -> Iterator[None]:
    """Set the back end up. Outside the loop there is no point to keep, so a solver that fails there is an error."""
    # Trial points may overflow. The loop rejects those, and no certificate accepts a NaN.
    with backend.session(), np.errstate(all="ignore"):
        try:
            yield
        except Stop as stop:
            raise ProblemError(f"the {backend.name} back end cannot handle this truss: {stop.message}") from None
