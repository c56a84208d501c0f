"""`analyze`, against statics by hand."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import trussproblem
from tests.problems import bracket, stated
from trussproblem import NoSolutionError, ProblemError

CASES = json.loads((Path(__file__).parents[1] / "data" / "analysis.json").read_text())


@pytest.mark.parametrize("name", CASES)
def test_the_command_gives_the_known_answers(name, backend, truss_command):
    content, expected = CASES[name]["problem"], dict(CASES[name]["expect"])
    Path("truss.json").write_text(json.dumps(content))
    done = truss_command("analyze", "truss.json", "--json", "--out", "out", "--backend", backend)
    assert done.status == expected.pop("exit")
    for key, values in expected.items():
        assert done.json["cases"][0][key] == pytest.approx(np.array(values), abs=1e-6 * np.abs(values).max())
    if not done.status:
        assert truss_command("verify", "truss.json", "out").status == 0


def turned(content, angle, length, force):
    """Return a plane problem rotated, and in other units."""
    rotation = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    structure = stated(content).structure

    def rows(each):
        return zip(each.nodes, each.directions @ rotation, each.values * length, strict=True)

    return rotation, {
        "material": {"E": content["material"]["E"] * force / length**2},
        "truss": content["truss"] | {"nodes": structure.nodes @ rotation * length, "areas": length**2},
        "supports": [{"node": node, "fix": [way], "move": [move]} for node, way, move in rows(structure.supports)],
        "contacts": [{"node": node, "toward": way, "gap": gap} for node, way, gap in rows(structure.contacts)],
        "loads": [load | {"force": force * (load["force"] @ rotation)} for load in content.get("loads", [])],
    }


@pytest.mark.parametrize("name", ["gap_open", "gap_closed", "inclined_roller", "king_post", "stop_below", "settlement"])
@pytest.mark.parametrize(("angle", "length", "force"), [(0.7, 1e-3, 1e7), (2.0, 1e4, 1e-5)])
def test_any_direction_and_any_units(name, angle, length, force):
    rotation, content = turned(CASES[name]["problem"], angle, length, force)
    (case,), expected = trussproblem.analyze(stated(content)).cases, CASES[name]["expect"]
    assert case.forces / force == pytest.approx(expected["forces"], abs=1e-5)
    assert case.displacements / length == pytest.approx(expected["displacements"] @ rotation, abs=1e-7)


@pytest.mark.parametrize("name", ["sway", "no_supports"])
def test_a_mechanism_is_found_at_any_angle(name):
    with pytest.raises(NoSolutionError, match="move"):
        trussproblem.analyze(stated(turned(CASES[name]["problem"], 0.7, 1e3, 1e-4)[1]))


@pytest.mark.parametrize(
    ("name", "words"), [("sway", r"nodes 2, 3 move along \+x"), ("flat_in_3d_loaded_across", r"node 0 moves along \+y")]
)
def test_a_driven_mechanism_is_put_into_words(name, words):
    with pytest.raises(NoSolutionError, match=words):
        trussproblem.analyze(stated(CASES[name]["problem"]))


@pytest.mark.parametrize(("name", "warned"), [("flat_in_3d_loaded_in_plane", True), ("king_post", False)])
def test_an_idle_mechanism_gives_a_warning(name, warned):
    warnings = trussproblem.analyze(stated(CASES[name]["problem"])).warnings
    assert any("mechanism" in warning for warning in warnings) == warned


@pytest.mark.parametrize(("name", "closed"), [("gap_open", False), ("gap_closed", True)])
def test_closed_contacts_are_reported(name, closed):
    assert trussproblem.analyze(stated(CASES[name]["problem"])).cases[0].closed.tolist() == [closed]


def sized(areas=2, **changes):
    content = bracket(**changes)
    return stated(content | {"truss": content["truss"] | {"areas": areas}})


@pytest.mark.parametrize(
    ("design", "inertia"),
    [
        ({"section": "round"}, 4 / (4 * math.pi)),
        ({"section": "square"}, 4 / 12),
        ({"section": "tube", "wall_ratio": 0.25}, 4 * 1.25 / (4 * math.pi * 0.75)),
        ({"section": 0.5}, 2),
    ],
)
def test_the_buckling_ratio_is_eulers(design, inertia):
    (case,) = trussproblem.analyze(sized(design=design)).cases
    assert case.buckling == pytest.approx([4 / (math.pi**2 * 1000 * inertia / 4**2), 0])
    assert case.stresses == pytest.approx([-2, 2.5])


@pytest.mark.parametrize(("brace", "length"), [(1e-6, 6), (1, 3)])
def test_bars_in_a_line_buckle_as_one_unless_they_are_braced(brace, length):
    content = bracket(
        truss={"nodes": [[0, 0], [0, 3], [3, 0], [6, 0]], "bars": [[0, 2], [2, 3], [1, 2]], "areas": [1, 1, brace]},
        supports=[{"nodes": [0, 1], "fix": ["x", "y"]}, {"node": 3, "fix": ["y"]}],
        loads=[{"node": 3, "force": [-2, 0]}],
        design={"section": 0.5},
    )
    ratios = trussproblem.analyze(stated(content)).cases[0].buckling
    assert ratios[:2] == pytest.approx([2 * length**2 / (math.pi**2 * 500)] * 2)


@pytest.mark.parametrize(
    ("material", "words"),
    [
        ({"E": 1000, "density": 1, "gravity": [0, -9.81]}, "its size is not used"),
        ({"curve": [[0, 0], [0.01, 10], [1, 11]]}, "its first slope goes on"),
    ],
)
def test_a_likely_slip_gives_a_warning(material, words):
    assert words in trussproblem.analyze(sized(material=material)).warnings[0]


def test_a_curve_is_followed_past_its_bend():
    curve = [[-1, -1000], [0, 0], [0.001, 1], [0.011, 2]]
    (case,) = trussproblem.analyze(sized(material={"curve": curve})).cases
    assert case.displacements[2] @ np.array([[1, 0], [0.8, -0.6]]).T == pytest.approx([-0.002 * 4, 0.016 * 5])


def test_a_cable_cannot_push():
    with pytest.raises(NoSolutionError, match="node 2"):
        trussproblem.analyze(sized(material={"curve": [[-1, 0], [0, 0], [1, 1000]]}))


def test_an_analysis_needs_areas():
    with pytest.raises(ProblemError, match=r"truss\.areas"):
        trussproblem.analyze(stated(bracket()))
