"""One small factorisation protocol, on CHOLMOD, PETSc or SciPy."""
