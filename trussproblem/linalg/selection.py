"""Choosing a back end. Each is imported only when it is chosen."""

from trussproblem.errors import ProblemError
from trussproblem.launcher import launched_size
from trussproblem.linalg.protocols import Backend

BACKENDS = ("auto", "cholmod", "petsc", "scipy")
GET_CHOLMOD = "install SuiteSparse (apt: libsuitesparse-dev), then pip install 'irbilevel[cholmod]'"
GET_PETSC = "install PETSc (apt: petsc-dev), then pip install 'irbilevel[petsc]'; in a checkout, `make setup` does both"


def _cholmod() -> Backend | None:
    try:
        from trussproblem.linalg.cholmod import CholmodBackend
    except ImportError:
        return None
    return CholmodBackend()


def _petsc() -> Backend:
    try:
        from trussproblem.linalg.petsc import PetscBackend
    except (ImportError, RuntimeError) as error:
        raise ProblemError(f"the petsc back end cannot be loaded ({str(error).splitlines()[0]}): {GET_PETSC}") from None
    return PetscBackend.on_all_processes()


def select_backend(name: str = "auto") -> tuple[Backend, tuple[str, ...]]:
    """Return the back end of this name, and any hints for the user."""
    if name not in BACKENDS:
        raise ProblemError(f"there is no back end '{name}'; choose from {', '.join(BACKENDS)}")
    if name == "petsc" or (name == "auto" and launched_size() > 1):
        return _petsc(), ()
    if name != "scipy" and (backend := _cholmod()):
        return backend, ()
    if name == "cholmod":
        raise ProblemError(f"the cholmod back end is not installed: {GET_CHOLMOD}")
    from trussproblem.linalg.scipy_backend import ScipyBackend

    hints = () if name == "scipy" else (f"Using SciPy. For large problems CHOLMOD is faster: {GET_CHOLMOD}",)
    return ScipyBackend(), hints
