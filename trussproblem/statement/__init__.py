"""A problem as its user states it, and its translation into a checked `Structure`."""
