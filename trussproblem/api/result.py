"""The result that users hold: a solution that can draw and save itself."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import fields, frozen

from trussproblem import views
from trussproblem.files.result import write_result
from trussproblem.files.result_reading import read_result
from trussproblem.model.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RESULT_NAME = "result.json"
DESIGN_STEM = "design"


@frozen(kw_only=True, eq=False)
class Result(Solution):
    """A design or an analysis. Its attributes are the keys of the result file, with NumPy arrays for lists."""

    @classmethod
    def of(cls, solution: Solution) -> "Result":
        """Return a solution as a result."""
        return cls(**{field.name: getattr(solution, field.name) for field in fields(Solution)})

    def plot(self, *, case: str | None = None, deformed: bool = False, ax: "Axes | None" = None) -> "Figure":
        """Draw the truss and return the matplotlib figure.

        Args:
            case: The load case to show; all of them if left out.
            deformed: Show the displaced shape, magnified.
            ax: Plane axes to draw in; a new figure if left out.
        """
        return views.figure(self, case=case, deformed=deformed, ax=ax)

    def export(self, path: str | PathLike[str], *, case: str | None = None, deformed: bool = False) -> None:
        """Write a picture, a report or a file for another tool, as the suffix of `path` says."""
        views.export(self, path, case=case, deformed=deformed)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write `result.json`, then `design.png`, into a folder that is made if need be. Return the former's path."""
        path = Path(folder) / RESULT_NAME
        write_result(self, path)
        self.export(path.with_name(f"{DESIGN_STEM}.png"))
        return path

    def _repr_html_(self) -> str:
        return views.notebook_html(self)


def load_result(path: str | PathLike[str]) -> Result:
    """Read a result file, or the `result.json` in a folder. A file that is no result raises `ProblemError`."""
    return Result.of(read_result(result_path(path)))


def result_path(path: str | PathLike[str]) -> Path:
    """Return the result file that a path to it, or to its folder, stands for."""
    return Path(path) / RESULT_NAME if Path(path).is_dir() else Path(path)
