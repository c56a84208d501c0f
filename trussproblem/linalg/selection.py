"""Choosing a back end. Each is imported only when it is chosen."""

from trussproblem.errors import ProblemError
from trussproblem.linalg.protocols import Backend

BACKENDS = ("auto", "cholmod", "petsc", "scipy")
GET_CHOLMOD = "install SuiteSparse (apt: libsuitesparse-dev), then run `pip install '.[cholmod]'` in the checkout"


def _cholmod() -> Backend | None:
    try:
        from trussproblem.linalg.cholmod import CholmodBackend
    except ImportError:
        return None
    return CholmodBackend()


def select_backend(name: str = "auto", bars: int = 0) -> tuple[Backend, tuple[str, ...]]:
    """Return the back end of this name, and any hints for the user."""
    if name not in BACKENDS:
        raise ProblemError(f"there is no back end '{name}'; choose from {', '.join(BACKENDS)}")
    if name != "scipy" and (backend := _cholmod()):
        return backend, ()
    if name == "cholmod":
        raise ProblemError(f"the cholmod back end is not installed: {GET_CHOLMOD}")
    from trussproblem.linalg.scipy_backend import ScipyBackend

    return ScipyBackend(), () if name == "scipy" else (
        f"Using SciPy. For large problems CHOLMOD is faster: {GET_CHOLMOD}",
    )
