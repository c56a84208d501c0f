"""A scene drawn in matplotlib axes, and its legend."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from trussproblem.arrays import Floats
from trussproblem.views.camera import project
from trussproblem.views.lettering import literal
from trussproblem.views.marks import INK, MUTED, ROLE_COLOURS, ROLE_LABELS, STYLES, Marks
from trussproblem.views.members import ROLES
from trussproblem.views.request import Request
from trussproblem.views.scene import Scene, Stage
from trussproblem.views.wording import quantity, unit_labels

MARGIN = 0.015  # of the truss's extent
TRIAD = 0.06  # of the truss's extent
FINEST_LINE = 0.3  # points
DOT_SIZE = 4.5  # points
HALO = 1.2  # points: in space, a white edge shows which of two crossing bars is in front
FARTHEST_FADE = 0.5
BAR_LEVEL = 2


def window(stage: Stage, scenes: Sequence[Scene]) -> Floats:
    """Return the lower left and upper right corners of the least view that holds all these scenes."""
    dimension = stage.solution.nodes.shape[1]
    points = [marks.points.reshape(-1, dimension) for scene in scenes for marks in scene.marks]
    points += [scene.positions[stage.used] for scene in scenes]
    flat = project(np.concatenate(points))[:, :2]
    margin = MARGIN * stage.extent
    beside = 2 * TRIAD * stage.extent * (dimension == 3)
    return np.array([flat.min(axis=0) - margin - (beside, 0), flat.max(axis=0) + margin])


def draw(axes: Axes, stage: Stage, scene: Scene, view: Floats) -> None:
    """Draw the scene so that the window `view` fills the axes."""
    axes.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal")
    axes.set_axis_off()
    inches = axes.get_position(original=True).size * axes.figure.bbox.size / axes.figure.dpi
    points_per_length = 72 * float((inches / (view[1] - view[0])).min())
    _draw_bars(axes, stage, scene, np.maximum(stage.widths * points_per_length, FINEST_LINE))
    # Symbols shrink with a small panel, and so must their strokes.
    weight = float(np.clip(stage.extent * points_per_length / 350, 0.6, 1))
    for marks in scene.marks:
        _draw_marks(axes, marks, weight)
    if scene.positions.shape[1] == 3:
        _draw_triad(axes, view[0] + 0.6 * TRIAD * stage.extent, TRIAD * stage.extent)


def _draw_bars(axes: Axes, stage: Stage, scene: Scene, widths: Floats) -> None:
    ends = project(scene.positions)[stage.bars]
    colours = to_rgba_array([ROLE_COLOURS[role] for role in ROLES])[scene.roles]
    segments, nearness = ends[..., :2], ends[..., 2].mean(axis=1)
    order = np.lexsort((scene.roles > 0, nearness))
    segments, colours, widths = segments[order], colours[order], widths[order]
    if nearness.any():
        fade = np.interp(nearness[order], (ends[..., 2].min(), ends[..., 2].max()), (FARTHEST_FADE, 0))
        colours += fade[:, None] * (1 - colours)
        # Each halo stops short of the joints, where it would cut into the bars that meet there.
        halos = 0.8 * segments + 0.2 * segments[:, ::-1]
        segments = np.stack([halos, segments], axis=1).reshape(-1, 2, 2)
        colours = np.stack([np.ones_like(colours), colours], axis=1).reshape(-1, 4)
        widths = np.stack([widths + np.minimum(HALO, widths / 2), widths], axis=1).ravel()
    bars = LineCollection(list(segments), colors=colours, linewidths=widths, capstyle="round", zorder=BAR_LEVEL)
    bars.set(gid="bars", snap=False)
    axes.add_collection(bars, autolim=False)


def _draw_marks(axes: Axes, marks: Marks, weight: float) -> None:
    style, points = marks.style, project(marks.points)[..., :2]
    common = {
        "zorder": BAR_LEVEL + (1 if style.above_bars else -1),
        "gid": marks.layer.replace(" ", "-"),
        "snap": False,
    }
    if style.shape == "dot":
        artist: Artist = _symbol(marks.layer, "o", DOT_SIZE * weight, points[:, 0])
    else:
        # One path for the whole layer leaves no seams between its shapes.
        artist = PathPatch(
            _polygons(points) if style.shape == "polygon" else _polylines(points),
            edgecolor=style.stroke or "none",
            facecolor=style.fill or "none",
            linewidth=style.width * weight,
            joinstyle="round",
            capstyle="round",
        )
    artist.set(**common)
    axes.add_artist(artist)


def _polygons(points: Floats) -> Path:
    """Return one path of polygons, all turning the same way so that their overlaps stay filled."""
    x, y = np.moveaxis(points - points[:, :1], 2, 0)
    clockwise = (x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)).sum(axis=1) < 0
    return Path.make_compound_path_from_polys(np.where(clockwise[:, None, None], points[:, ::-1], points))


def _polylines(points: Floats) -> Path:
    codes = np.full(points.shape[:2], Path.LINETO)
    codes[:, 0] = Path.MOVETO
    return Path(points.reshape(-1, 2), codes.ravel())


def _symbol(layer: str, marker: str, size: float, points: Floats | None = None) -> Line2D:
    """Return markers in a layer's colours: at these points, or nowhere for a legend."""
    x, y = ([], []) if points is None else points.T
    style = STYLES[layer]
    return Line2D(x, y, linestyle="", marker=marker, markersize=size, mfc=style.fill, mec=INK, mew=0.6)


def _draw_triad(axes: Axes, origin: Floats, length: float) -> None:
    for name, way in zip("xyz", project(np.eye(3))[:, :2], strict=True):
        x, y = np.transpose([origin, origin + length * way])
        axes.add_line(Line2D(x, y, color=MUTED, linewidth=0.6))
        x, y = origin + length * (way + 0.3 * way / np.linalg.norm(way))
        axes.text(x, y, name, color=MUTED, size=7, ha="center", va="center", **literal(name))


def legend_entries(request: Request, scenes: Sequence[Scene]) -> dict[str, Artist]:
    """Return the labels and samples of what these scenes show."""
    present = np.unique(np.concatenate([scene.roles for scene in scenes]))
    entries: dict[str, Artist] = {
        ROLE_LABELS.get(role, role): Line2D([], [], color=ROLE_COLOURS[role], linewidth=3, solid_capstyle="round")
        for role in (*ROLES[1:], ROLES[0])
        if ROLES.index(role) in present
    }
    sizes = np.linalg.norm([case.loads for case in request.cases], axis=2)
    largest = quantity(sizes.max(), unit_labels(request.solution)["force"], 3)
    equal = np.allclose(sizes[sizes > 0], sizes.max(), rtol=1e-3, atol=0)
    samples = {
        "load": (f"load {largest}" if equal else f"loads to {largest}", _symbol("load", "v", 4.5)),
        "pin": ("pin", _symbol("pin", "^", 6)),
        "support": ("roller", _symbol("support", "^", 6)),
        "obstacle": ("obstacle", Patch(facecolor=STYLES["obstacle"].fill, edgecolor=MUTED, linewidth=0.5)),
        "closed contact": ("contact closed", _symbol("closed contact", "o", DOT_SIZE)),
        "open contact": ("open", _symbol("open contact", "o", DOT_SIZE)),
    }
    layers = {marks.layer for scene in scenes for marks in scene.marks}
    return entries | dict(sample for layer, sample in samples.items() if layer in layers)
