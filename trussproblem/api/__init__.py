"""The jobs that users call, from a stated problem to a result."""
