"""Bilevel truss design on frictionless contact."""
