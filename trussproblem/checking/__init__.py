"""Checking a result against its problem from scratch. Nothing here uses an optimiser."""
