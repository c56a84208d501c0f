"""Control of the numerical libraries' threads, for the length of a run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

THREADED_OPERATIONS = 5e9
"""BLAS threads only pay in a factorisation with more operations than this."""


class Threads:
    """One thread everywhere, except in the factorisations that are large enough to share."""

    def __init__(self) -> None:
        self._libraries = ThreadpoolController()
        self._blas = self._libraries.select(user_api="blas")
        self._allowed = max((library["num_threads"] for library in self._blas.info()), default=1)

    @contextmanager
    def single(self) -> Iterator[None]:
        """Run on one thread."""
        with ExitStack() as undo:
            undo.enter_context(self._blas.limit(limits=1))
            # SuiteSparse 5 asks OpenMP for a fixed number of threads, so only forbidding parallel regions stops it.
            for library in self._libraries.select(user_api="openmp").lib_controllers:
                if hasattr(library.dynlib, "omp_set_max_active_levels"):
                    undo.callback(library.dynlib.omp_set_max_active_levels, library.dynlib.omp_get_max_active_levels())
                    library.dynlib.omp_set_max_active_levels(0)
            yield

    @contextmanager
    def suited_to(self, operations: float) -> Iterator[None]:
        """Give BLAS back the threads that the user allowed it, if the work is large."""
        with ExitStack() as undo:
            if operations > THREADED_OPERATIONS:
                undo.enter_context(self._blas.limit(limits=self._allowed))
            yield
