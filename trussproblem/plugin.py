"""The trusses as problems for the `irbilevel` command."""

from functools import partial

import trussproblem
from irbilevel import Model


def truss(file: str = "sloped-beam", method: str | None = None, backend: str = "auto") -> Model:
    """Return a problem file or an example, with a method's strategies as its defaults."""
    return trussproblem.as_bilevel(trussproblem.load(str(file)), method=method, backend=backend)


sloped_beam = partial(truss, "sloped-beam")
sloped_beam_2 = partial(truss, "sloped-beam-2")
flat_foundation = partial(truss, "flat-foundation")
single_contact = partial(truss, "single-contact")
