"""Small truss problems that several tests share, as the content of files."""

import pytest

import trussproblem
from trussproblem import TrussProblem

PAPER_OPTIMA = {
    "sloped-beam": 3.5975539,
    "sloped-beam-2": 1.1149675,
    "flat-foundation": 0.014053524,
    "single-contact": 0.26438569,
}
"""From an independent cone solver."""


def bracket(**changes):
    """Bars of lengths 4 and 5 hold a load of 3 with the forces -4 and 5, so W = sum |force| length = 41."""
    return {
        "material": {"E": 1000},
        "truss": {"nodes": [[0, 0], [0, 3], [4, 0]], "bars": [[0, 2], [1, 2]]},
        "design": {"volume": 2},
        "supports": [{"nodes": [0, 1], "fix": ["x", "y"]}],
        "loads": [{"node": 2, "force": [0, -3]}],
    } | changes


BRACKET_OPTIMUM = 41**2 / (2 * 1000 * 2)


def cantilever(nodes=(7, 5), connectivity=2, **changes):
    return {
        "material": {"E": 1000},
        "grid": {"size": [3, 2], "nodes": list(nodes), "connectivity": connectivity},
        "design": {"volume": 1},
        "supports": [{"line": [[0, 0], [0, 2]], "fix": ["x", "y"]}],
        "loads": [{"at": [3, 1], "force": [0, -1]}],
    } | changes


def stated(content):
    return content if isinstance(content, TrussProblem) else TrussProblem.from_dict(content)


def solved(content, status="optimal", **options):
    """Return the design, which must have this status and pass the check from scratch."""
    problem = stated(content)
    result = trussproblem.optimize(problem, **options)
    assert result.status == status, result.message
    verification = trussproblem.verify(problem, result)
    assert verification, verification.message
    return result


def certified(value):
    return pytest.approx(value, rel=2e-6)
