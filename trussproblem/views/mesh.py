"""The truss as a mesh of lines for ParaView, in VTK's legacy and XML formats."""

from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import meshio
import numpy as np

from trussproblem.arrays import Floats, Ints
from trussproblem.views import members
from trussproblem.views.camera import in_space
from trussproblem.views.request import Request

LONGEST_LEGACY_NAME = 255  # VTK's reader takes no more


def encode(request: Request, suffix: str) -> bytes:
    """Return all nodes and listed bars, with their values in each load case."""
    solution = request.solution
    at_nodes, at_bars = _fields(request)
    spell, file_format = (_legacy_name, "vtk42") if suffix == ".vtk" else (_xml_name, "vtu")
    mesh = meshio.Mesh(
        in_space(solution.nodes),
        [("line", solution.bars)],
        point_data={spell(name): values for name, values in at_nodes.items()},
        cell_data={spell(name): [values] for name, values in at_bars.items()},
    )
    # meshio writes to named files only.
    with TemporaryDirectory() as folder:
        path = Path(folder, f"truss{suffix}")
        meshio.write(path, mesh, file_format=file_format)
        return path.read_bytes()


def _fields(request: Request) -> tuple[dict[str, Floats | Ints], dict[str, Floats | Ints]]:
    """Return the values at the nodes and those in the bars."""
    solution = request.solution
    at_nodes: dict[str, Floats | Ints] = {}
    at_bars: dict[str, Floats | Ints] = {
        "bar": members.bar_numbers(solution),
        "area": solution.areas,
        "thin": members.thin_bars(solution).astype(int),
    }
    for tag, case in request.tagged_cases(_shortened).items():
        vectors = {"displacement": case.displacements, "load": case.loads, "reaction": case.reactions}
        at_nodes |= {name + tag: in_space(values) for name, values in vectors.items()}
        if len(solution.contacts):
            closed = np.isin(np.arange(len(solution.nodes)), solution.contacts.nodes[case.closed])
            at_nodes[f"closed{tag}"] = closed.astype(int)
        at_bars |= {name + tag: values for name, values in members.case_values(case).items()}
    # ParaView's Tube filter varies its radius by a value at the points, so it needs a converted copy of this one.
    at_bars["radius"] = np.sqrt(solution.areas / np.pi)
    return at_nodes, at_bars


def _shortened(name: str) -> str:
    """Return as much of a case's name as fits in a field's name, beside the longest word and a number."""
    room = LONGEST_LEGACY_NAME - len(_legacy_name("displacement ( #9999)"))
    name = name[:room]
    while len(_legacy_name(name)) > room:
        name = name[:-1]
    return name


def _legacy_name(name: str) -> str:
    """Return the name with the percent escapes that VTK's reader undoes."""
    return quote(name, safe="()")


def _xml_name(name: str) -> str:
    """Return the name as an XML attribute, since meshio neither escapes it nor chooses an encoding."""
    return escape(name).encode("ascii", "xmlcharrefreplace").decode()
