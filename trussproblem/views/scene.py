"""All that one picture of a truss shows, in the truss's own coordinates and for any format."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from trussproblem.arrays import Flags, Floats, Ints
from trussproblem.model.solution import CaseSolution, Solution
from trussproblem.views import members
from trussproblem.views.marks import Marks, shapes
from trussproblem.views.obstacles import obstacle_marks
from trussproblem.views.symbols import domain_marks, load_marks, support_marks
from trussproblem.views.wording import counted, number, quantity, unit_labels

# How large things are drawn, relative to the truss's extent.
DRAWN_DISPLACEMENT = 0.08
DRAWN_GAP = 0.04
WIDEST_GAP = 0.15
MOST_DRAWN = 20_000  # bars: more would only blot the picture, and slow it


@frozen(kw_only=True, eq=False)
class Scene:
    """The truss under one load case, or under several at once."""

    positions: Floats
    """Of all nodes."""
    roles: Ints
    """Per drawn bar, an index into `members.ROLES`."""
    marks: tuple[Marks, ...]


@frozen(kw_only=True, eq=False)
class Stage:
    """What all scenes of a solution share, so that they can be compared."""

    solution: Solution
    extent: float
    """The longest side of the box around the nodes."""
    drawn: Ints
    widths: Floats
    used: Flags
    """Which nodes a drawn bar joins. The displacements of the others mean nothing."""

    @classmethod
    def of(cls, solution: Solution, most: int = MOST_DRAWN) -> "Stage":
        """Choose the bars to draw and their widths."""
        extent = float(np.ptp(solution.nodes, axis=0).max())
        drawn = members.drawn_bars(solution, most)
        used = np.zeros(len(solution.nodes), bool)
        used[solution.bars[drawn]] = True
        widths = members.widths(solution, drawn, extent)
        return cls(solution=solution, extent=extent, drawn=drawn, widths=widths, used=used)

    @property
    def bars(self) -> Ints:
        """The two nodes of each drawn bar."""
        return self.solution.bars[self.drawn]

    def largest_move(self, case: CaseSolution) -> float:
        """Return the largest displacement of a node that is drawn."""
        return float(np.linalg.norm(case.displacements[self.used], axis=1).max(initial=0))

    def magnification(self, deformed: bool) -> float:
        """Return the factor on gaps and displacements. They share it, so that a closed contact is seen to touch."""
        gap = float(np.abs(self.solution.contacts.values).max(initial=0)) / self.extent
        if not deformed:
            return max(1.0, _round_down(DRAWN_GAP / gap)) if gap else 1.0
        move = max(self.largest_move(case) for case in self.solution.cases) / self.extent
        demand = max(move / DRAWN_DISPLACEMENT, gap / WIDEST_GAP)
        return _round_down(1 / demand) if demand else 1.0

    def scene(self, cases: Sequence[CaseSolution], magnification: float, deformed: bool) -> Scene:
        """Return the picture of these cases. If it is deformed, there must be just one."""
        solution, positions = self.solution, self.solution.nodes
        marks = domain_marks(solution)
        if deformed:
            (case,) = cases
            marks = [Marks("undeformed", positions[self.bars])]
            positions = positions + magnification * np.where(self.used[:, None], case.displacements, 0)
        touching = solution.contacts.nodes[np.any([case.closed for case in cases], axis=0)]
        clear = np.setdiff1d(solution.contacts.nodes, touching)
        cables = np.intersect1d(self.drawn, np.array(solution.details.get("cables") or (), int))
        marks += [
            Marks("cable", positions[solution.bars[cables]]),
            *obstacle_marks(solution, magnification, self.extent),
            *support_marks(solution, positions, self.extent),
            *load_marks(solution, np.array([case.loads for case in cases]), positions, self.extent),
            shapes("open contact", positions[clear[self.used[clear]]]),
            shapes("closed contact", positions[touching[self.used[touching]]]),
        ]
        roles = members.roles(solution, cases)[self.drawn]
        return Scene(positions=positions, roles=roles, marks=tuple(each for each in marks if len(each.points)))

    def notes(self, deformed: bool) -> str:
        """Return what a reader must know of the picture's scales, and of what it leaves out."""
        solution, units = self.solution, unit_labels(self.solution)
        sides = " \N{MULTIPLICATION SIGN} ".join(number(side) for side in np.ptp(solution.nodes, axis=0))
        notes = [
            f"Size {sides} {units['length']}".rstrip(),
            f"Width ∝ √area, up to {quantity(solution.areas.max(initial=0), units['area'], 3)}",
        ]
        factor = self.magnification(deformed)
        gaps = solution.contacts.values.any()
        if deformed or factor != 1:
            magnified = ("Displacements and gaps" if gaps else "Displacements") if deformed else "Gaps"
            notes.append(f"{magnified} \N{MULTIPLICATION SIGN}{number(factor)}")
        return ". ".join(filter(None, [*notes, self.omissions()])) + "."

    def omissions(self) -> str:
        """Return how many bars are left out, and their share of the volume; nothing if all are drawn."""
        hidden = len(self.solution.bars) - len(self.drawn)
        if not hidden:
            return ""
        volumes = self.solution.areas * self.solution.lengths
        share = 100 * np.delete(volumes, self.drawn).sum() / volumes.sum()
        percent = "under 0.01" if share < 0.01 else number(share, 2)
        return f"Not drawn: {counted(hidden, 'thin bar')}, {percent}% of the volume"


def _round_down(value: float) -> float:
    """Return the nearest of 1, 2, 5, 10, 20 and so on that is not greater."""
    # Rounding first keeps a change of units from tipping the choice.
    mantissa, exponent = f"{value:.6e}".split("e")
    return float(f"{max(step for step in (1, 2, 5) if step <= float(mantissa))}e{exponent}")
