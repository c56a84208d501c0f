"""The schedule of bars, as CSV."""

import csv
import re
from io import StringIO

from trussproblem.arrays import Floats, Ints
from trussproblem.views import members
from trussproblem.views.request import Request
from trussproblem.views.wording import unit_labels

# No heading starts with the user's text, but a spreadsheet that splits at semicolons would start a cell inside it.
_FORMULA = re.compile(r'(?<=[;,])(?=[\s"]*[=+\-@])')
_ASCII_UNITS = str.maketrans({"²": "^2", "³": "^3"})


def encode(request: Request, suffix: str) -> bytes:
    """Return a row per listed bar, with every number at full precision."""
    columns = _columns(request)
    file = StringIO()
    writer = csv.writer(file)
    writer.writerow(_FORMULA.sub("'", heading) for heading in columns)
    writer.writerows(zip(*(values.tolist() for values in columns.values()), strict=True))
    content = file.getvalue()
    # Excel needs the byte-order mark to read UTF-8; other programs stumble on it, so it is left out where it can be.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _columns(request: Request) -> dict[str, Floats | Ints]:
    solution, lengths = request.solution, request.solution.lengths
    units = {kind: unit and f" [{unit.translate(_ASCII_UNITS)}]" for kind, unit in unit_labels(solution).items()}
    columns: dict[str, Floats | Ints] = {"bar": members.bar_numbers(solution)}
    columns |= {"start": solution.bars[:, 0], "end": solution.bars[:, 1]}
    for end, nodes in zip(("start", "end"), solution.bars.T, strict=True):
        coordinates = zip("xyz", solution.nodes[nodes].T, strict=False)
        columns |= {f"{end} {axis}{units['length']}": values for axis, values in coordinates}
    columns[f"length{units['length']}"] = lengths
    columns[f"area{units['area']}"] = solution.areas
    columns[f"volume{units['volume']}"] = solution.areas * lengths
    columns["thin"] = members.thin_bars(solution).astype(int)
    for tag, case in request.tagged_cases().items():
        for name, values in members.case_values(case).items():
            columns[f"{name}{tag}{units.get(name, '')}"] = values
    return columns
