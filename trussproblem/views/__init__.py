"""Pictures, reports and exports of a solution. Each format's library is imported when it is first used."""

from trussproblem.views.outputs import SUFFIXES, export, figure, notebook_html

__all__ = ["SUFFIXES", "export", "figure", "notebook_html"]
