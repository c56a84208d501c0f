"""Tables, drawings and other tools' models. Each holds the 3-4-5 bracket, whose bars carry -4 and 5."""

import json
from pathlib import Path

import ezdxf
import pytest

import trussproblem
from tests.files.samples import BARS, NODES, SLIENTRUSS, TABLES, TOPOPT
from trussproblem import ProblemError


def analysed(name):
    (case,) = trussproblem.analyze(trussproblem.load(name)).cases
    return [*case.forces, case.displacements[2, 0]]


ANSWER = pytest.approx([-4, 5, -4 * 4 / (1000 * 2.5)])


@pytest.mark.parametrize("model", [TOPOPT, SLIENTRUSS], ids=["TopOpt.jl", "slientruss3d"])
def test_another_tools_model_is_recognised_by_content(model, truss_command):
    Path("model.dat").write_text(json.dumps(model))
    assert truss_command("convert", "model.dat", "-o", "mine.toml").status == 0
    assert analysed("model.dat") == analysed("mine.toml") == ANSWER
    # A design may use the model's own volume: 4 * 2.5 + 5 * 1.
    assert truss_command("solve", "model.dat", "--json").json["objective"] == pytest.approx(41**2 / 30000, rel=2e-6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (TOPOPT | {"materials": [{"E": 1000, "E_unit": "kN/cm2"}]}, "the other units call for 'kN/m2'"),
        (TOPOPT | {"cross_secs": TOPOPT["cross_secs"][:1]}, r"elements\[1\]: no entry of cross_secs"),
        (TOPOPT | {"loadcases": {"0": {"eloads": [1]}}}, "only point loads"),
        (SLIENTRUSS | {"joint": [[[0, 0], "GLUE"]]}, r"joint\[0\]"),
    ],
)
def test_what_cannot_be_carried_over_is_refused(model, message, scratch):
    Path("model.json").write_text(json.dumps(model))
    with pytest.raises(ProblemError, match=message):
        trussproblem.load("model.json")


def with_tables(nodes, bars, encoding="utf-8"):
    for name, text in {"nodes.csv": nodes, "bars.csv": bars, "mine.toml": TABLES}.items():
        Path(name).write_bytes(text.encode(encoding))
    return "mine.toml"


SAVED = {
    "clean": str,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: text.replace("2.5", '"2,5"').replace("4.0", '"4,0"'),
    "tabs": lambda text: text.replace(",", "\t"),
    "a title": lambda text: "Träger, 2 bars\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\r\n,,\r\n\r\n"),
    "capitals and spaces": lambda text: text.upper().replace(",", " , "),
    "units in the header": lambda text: text.replace("x,y", "x [m],y (m)"),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_tables_as_people_save_them(saved, encoding, scratch):
    assert analysed(with_tables(SAVED[saved](NODES), SAVED[saved](BARS), encoding)) == ANSWER


def test_nodes_may_have_labels(scratch):
    assert analysed(with_tables("Node number,y,x\nA,0,0\nB,3,0\nC,0,4\n", "from,to,area\nA,C,2.5\nb,c,1\n")) == ANSWER


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("x;y\n0;0\n0;3.000\n4.000;0\n", "line 4, column 'x'.*may mark decimals or thousands"),
        ("x;y\n0;0\n0;3,5\n4.5;0\n", "has a decimal point, but"),
        ("x,y\n0,0\n0,3,5\n4,0\n", "line 3: has more cells"),
        ("x,y\n0,0\n0,\n4,0\n", "line 3, column 'y': the cell is empty"),
        ("Knoten,x,y\n0,0,0\n2,4,0\n1,0,3\n", "the column 'Knoten' may hold labels"),
        ("x [m],y [mm]\n0,0\n0,3\n4,0\n", "the column 'y' is in mm, but the column 'x' is in m"),
        ("a,b,c\n0,0,0\n", "needs a header row"),
        ("id,x,y\n1,0,0\n2,0,3\n3,4,0\n", "the node table has no node '0'"),
    ],
)
def test_a_doubtful_table_is_never_guessed_at(nodes, message, scratch):
    with pytest.raises(ProblemError, match=message):
        trussproblem.load(with_tables(nodes, BARS))


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_a_drawing_gives_nodes_and_bars_and_says_what_it_did(form, truss_command):
    drawing = ezdxf.new(units=4)
    space = drawing.modelspace()
    space.add_lwpolyline([(0, 0), (4, 0), (2, 3)], close=True)
    space.add_polyline2d([(4, 0), (8, 0), (6, 3)], close=True)
    space.add_line((2.0001, 3), (6, 3))
    space.add_line((8, 0), (0, 0))
    space.add_circle((0, 0), 1)
    drawing.layers.add("sketch").off()
    space.add_line((0, 0), (9, 9), dxfattribs={"layer": "sketch"})
    drawing.saveas("drawing", fmt=form)

    done = truss_command("convert", "drawing", "-o", "mine.json")
    content = json.loads(Path("mine.json").read_text())
    assert content["truss"]["nodes"] == [[0, 0], [2, 3], [4, 0], [6, 3], [8, 0]]
    assert content["truss"]["bars"] == [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3], [2, 4], [3, 4]]
    assert content["units"] == {"length": "mm"}
    for words in ("1 CIRCLE", "1 on hidden layers", "1 ends", "2 repeated edges", "add [material], [[supports]]"):
        assert words in done.err

    refused = truss_command("analyze", "drawing")
    assert (refused.status, "trussproblem convert" in refused.err) == (2, True)
