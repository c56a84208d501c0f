"""Stiffness, equilibrium and the certificate."""
