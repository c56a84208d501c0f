"""One HTML file that shows a solution and needs nothing else."""

import json
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from string import Template

import numpy as np

from trussproblem.views import convergence
from trussproblem.views.markup import element, fact_table, remarks, table, text
from trussproblem.views.report_data import viewer_data
from trussproblem.views.request import Request
from trussproblem.views.scene import Stage
from trussproblem.views.wording import certificate, number, unit_labels, verdict

_SCRIPTS = ("camera.js", "painter.js", "probe.js", "controls.js")


def encode(request: Request, suffix: str) -> bytes:
    """Return the page. Its policy lets the browser run our script alone, and fetch nothing."""
    solution = request.solution
    stage = Stage.of(solution)
    script = '"use strict";\n' + "\n".join(_asset(name) for name in _SCRIPTS)
    data = json.dumps(viewer_data(stage, request), separators=(",", ":"))
    page = Template(_asset("report.html")).substitute(
        title=text(solution.title) or "Truss",
        verdict=text(verdict(solution)),
        standing="stopped" if not solution.success else "unproven" if solution.gap is None else "proven",
        certificate=text(certificate(solution)),
        remarks=remarks(solution),
        facts=fact_table(solution),
        cases=_case_table(stage, request),
        convergence=_convergence(request),
        style=_asset("report.css"),
        # Inside a script element, only "<" can end the data early.
        data=data.replace("<", r"\u003c"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    return page.encode()


def _asset(name: str) -> str:
    return (files("trussproblem.views") / "page" / name).read_text(encoding="utf-8")


def _case_table(stage: Stage, request: Request) -> str:
    """Return each case's extremes over the drawn bars: those of thin bars mean nothing."""
    solution, units = request.solution, unit_labels(request.solution)
    rows = []
    for case in request.cases:
        stresses = case.stresses[stage.drawn]
        values = {
            ("weight", ""): case.weight,
            ("compliance", units["work"]): case.compliance,
            ("largest displacement", units["length"]): stage.largest_move(case),
            ("largest tension", units["stress"]): stresses.max(initial=0),
            ("largest compression", units["stress"]): np.abs(stresses.min(initial=0)),
        }
        if case.buckling is not None:
            values["largest buckling ratio", ""] = case.buckling[stage.drawn].max(initial=0)
        row = {f"{name} [{unit}]" if unit else name: number(value) for (name, unit), value in values.items()}
        if len(solution.contacts):
            row["contacts closed"] = f"{case.closed.sum():,} of {len(case.closed):,}"
        rows.append({"case": case.name} | row)
    return table([list(row.values()) for row in rows], list(rows[0]))


def _convergence(request: Request) -> str:
    images = [
        f'<img alt="{text(caption)}" src="data:image/svg+xml;base64,{b64encode(chart).decode()}">'
        for caption, chart in convergence.charts(request.solution).items()
    ]
    return element("section", "<h2>Convergence</h2>", '<div id="charts">', *images, "</div>") if images else ""
