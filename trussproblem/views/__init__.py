"""Pictures, reports and exports of a solution. Each format's library is imported when it is first used."""

from trussproblem.views.outputs import SUFFIXES, export, figure, notebook_html, writer_for

__all__ = ["SUFFIXES", "export", "figure", "notebook_html", "writer_for"]
