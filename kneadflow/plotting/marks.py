"""Single curves and points on some axes, each in the style of its kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from scipy.interpolate import CubicSpline

from kneadflow.base.types import Floats
from kneadflow.bifurcations.diagram import Curve, Point
from kneadflow.bifurcations.kinds import CURVE_KINDS
from kneadflow.plotting.labels import Label
from kneadflow.plotting.style import holds_scan
from kneadflow.plotting.typesetting import notation, typeset_word

# Each kind of curve has the same style in every figure.
STYLES: dict[str, dict[str, Any]] = {name: dict(kind.style) for name, kind in CURVE_KINDS.items()}
STYLES["seam"] = {"color": "#d81b60", "linestyle": (0, (1, 1))}
_MARKERS = {"T-point": ("o", 4.5), "saddle": ("X", 8), "A=0": ("D", 3)}
_SAME_PLACE = 1e-9  # Points that are closer than this share of a curve's extent count as one.
_THIN_EDGE = 0.6  # points
_EDGE_ALPHA = 0.85
_SEAM_ALPHA = 0.7
_UNDER_LINES = 1.9  # Lines have the zorder 2.
_MOST_WORDS = 3


def is_special(point: Point) -> bool:
    """Tell whether a point is marked. A kind such as "sigma=10" only records where a curve crosses a value."""
    return "=" not in point.kind or point.kind == "A=0"


def draw_curve(ax: Axes, curve: Curve, axes: list[str], label: str | None = None, **style: Any) -> Label:
    """Draw a curve in the style of its kind, and return its label for `place_labels`."""
    vertices = np.column_stack([curve.columns[name] for name in axes])
    style = STYLES[curve.kind] | style
    _keep_scan_limits(ax)
    if holds_scan(ax):
        width = style.setdefault("linewidth", 0.9)
        style.setdefault("path_effects", [withStroke(linewidth=width + 1, foreground="white", alpha=_EDGE_ALPHA)])
    ax.plot(*smoothed(vertices).T, **style)
    if curve.name:
        default = notation(curve.name)
    elif curve.word:
        default = typeset_word(curve.word)
    else:
        default = curve.kind.replace("_", " ")
    return Label(label or default, vertices, style["color"])


def smoothed(vertices: Floats) -> Floats:
    """Return a spline through the computed points, which would show as a polygon in a close view."""
    extent = np.ptp(vertices, axis=0) + np.finfo(float).tiny
    chords = np.diff(vertices, axis=0) / extent
    along = np.append(0, np.cumsum(np.hypot(*chords.T)))
    distinct = np.append(True, np.diff(along) > _SAME_PLACE)
    if distinct.sum() < 4:
        return vertices
    finer = np.interp(np.arange(0, len(along) - 0.9, 0.25), np.arange(len(along)), along)
    return np.asarray(CubicSpline(along[distinct], vertices[distinct])(finer))


def draw_point(ax: Axes, point: Point, axes: list[str], label: str | None = None, **style: Any) -> Label:
    """Mark a special point, and return its label for `place_labels`."""
    place = np.array([[point.parameters[name] for name in axes]])
    marker, size = _MARKERS.get(point.kind, ("s", 4.5))
    _keep_scan_limits(ax)
    look: dict[str, Any] = {
        "marker": marker,
        "markersize": size,
        "color": "black",
        "markeredgecolor": "white",
        "markeredgewidth": 0.6,
    }
    ax.plot(*place.T, linestyle="none", zorder=5, **look | style)
    return Label(label or name_of(point), place)


def name_of(point: Point) -> str:
    if point.kind == "T-point" and point.word:
        return f"T {typeset_word(point.word)}"
    return point.kind.replace("_", " ")


def draw_branch(ax: Axes, x: Any, y: Any, stable: Any, **style: Any) -> None:
    """Draw a branch as a line that is solid where it is stable, and dashed elsewhere."""
    for wanted, linestyle in ((True, "-"), (False, (0, (4, 2)))):
        own = np.asarray(stable) == wanted
        ax.plot(x, np.where(own | np.append(False, own[:-1]), y, np.nan), linestyle=linestyle, **style)


def _keep_scan_limits(ax: Axes) -> None:
    """Fix the limits of axes that hold a scan, so that curves which leave its region do not widen them."""
    if holds_scan(ax):
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())


def draw_many_loops(ax: Axes, curves: Sequence[Curve], axes: list[str], own_colour: Any) -> list[Label]:
    """Draw curves the bolder the shorter their word, and return labels for the shortest words and the longest seam."""
    _keep_scan_limits(ax)
    is_over_scan = holds_scan(ax)
    longest: dict[str, Label] = {}
    shortest = min(len(each.word or "") for each in curves)
    for curve in sorted(curves, key=lambda each: (each.kind != "seam", len(each.word or ""))):
        vertices = np.column_stack([curve.columns[name] for name in axes])
        style = dict(STYLES[curve.kind])
        colour = "black" if is_over_scan else style["color"]
        if own_colour is not None:
            colour = own_colour
        is_seam = curve.kind == "seam"
        width = 1 if is_seam else 0.25 + 1.1 * 0.6 ** (len(curve.word or "") - shortest)
        style |= {"color": colour, "linewidth": width}
        if is_over_scan and is_seam:
            style |= {"color": "white", "alpha": _SEAM_ALPHA}
        elif is_over_scan:  # Where curves crowd, their edges must not hide one another's lines.
            edge = LineCollection([vertices], color="white", linewidth=width + _THIN_EDGE, alpha=_EDGE_ALPHA)
            ax.add_collection(edge, autolim=False).set_zorder(_UNDER_LINES)
        ax.plot(*vertices.T, **style)
        text = "seam" if is_seam else typeset_word(curve.word or "")
        if text not in longest or len(vertices) > len(longest[text].places):
            longest[text] = Label(text, vertices, colour)
    most_labels = _MOST_WORDS + 1 if "seam" in longest else _MOST_WORDS
    return list(longest.values())[:most_labels]
