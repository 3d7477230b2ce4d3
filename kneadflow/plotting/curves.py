"""The curves panel: bifurcation curves and special points, alone or over a scan."""

import textwrap
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import is_color_like
from matplotlib.patheffects import withStroke
from matplotlib.typing import ColorType
from scipy.interpolate import CubicSpline

from kneadflow.base.errors import InputError
from kneadflow.base.keywords import suggests_keywords
from kneadflow.base.types import Floats
from kneadflow.bifurcations.diagram import Curve, Diagram, Point, column_name, open_diagram
from kneadflow.bifurcations.kinds import CURVE_KINDS
from kneadflow.bifurcations.shortfalls import is_unfinished, missed_marks
from kneadflow.plotting.figures import panel
from kneadflow.plotting.labels import Label, place_labels
from kneadflow.plotting.style import label_axes
from kneadflow.plotting.subjects import PAINTED, PLANES, Subject, note_subject
from kneadflow.plotting.ticks import write_ticks_in_full
from kneadflow.plotting.typesetting import notation, typeset_word

# Each kind of curve has the same style in every figure.
STYLES: dict[str, dict[str, Any]] = {name: dict(kind.style) for name, kind in CURVE_KINDS.items()}
STYLES["seam"] = {"color": "#d81b60", "linestyle": (0, (1, 1))}
_MARKERS = {"T-point": ("o", 4.5), "saddle": ("X", 8), "A=0": ("D", 3)}
_SAME_PLACE = 1e-9  # Points that are closer than this share of a curve's extent count as one.
MANY_CURVES = 24  # With more curves than this, they are drawn thin and only the simplest are named.
_MOST_POINT_LABELS = 3  # This limit holds for each kind of point.
_MOST_WORDS = 3
_MANY_POINTS = 8
_SMALL_MARK = 3
_THIN_EDGE = 0.6  # points
_EDGE_ALPHA = 0.85
_SEAM_ALPHA = 0.7
_NOTE_WIDTH = 50  # characters
_WARNING_COLOUR = "#b3261e"
_UNDER_LINES = 1.9  # Lines have the zorder 2.

DiagramLike = Diagram | Point | str | Path


@suggests_keywords
def plot_curves(
    *diagrams: DiagramLike,
    ax: Axes | None = None,
    out: str | Path | None = None,
    labels: bool = True,
    colour: ColorType | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draw bifurcation curves and special points, alone or over a scan.

    Parameters
    ----------
    *diagrams : Diagram, Point, str or Path
        What to draw: diagrams or their files, or single points to mark on `ax`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default pyplot makes a figure.
    out : str or Path, optional
        A file to save the figure in, such as a .png, .pdf or .svg.
    labels : bool
        Name the curves and points.
    colour, color : matplotlib colour, optional
        Either gives one colour to all curves and points. By default each kind of curve has its own.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    If `ax` holds a scan, its limits are kept and the curves get a white edge, and a warning names any fixed parameter
    in which they differ from it. A branch of cycles is drawn as the extremes of the observable, dashed where it is
    unstable, and over a scan as the greatest value alone.

    Examples
    --------
    >>> hopf = kf.bifurcation_curve("lorenz", "hopf", x="r=20:30", y="sigma=8:12", near={"r": 25, "sigma": 10})
    >>> len(kf.plot_curves(hopf).lines)
    1
    """
    colour = color if colour is None else colour
    if colour is not None and not is_color_like(colour):
        raise InputError(f"colour: {colour!r} is none that matplotlib knows; give one such as 'k' or '#2456b3'")
    style = {} if colour is None else {"color": colour}
    with panel(ax, out) as ax:
        wanted: list[Label] = []
        missing: list[str] = []
        marks: list[str] = []
        for entry in diagrams:
            group = entry if isinstance(entry, list | tuple) else [entry]
            for each in group:
                diagram = _as_diagram(each, ax)
                wanted += _draw_diagram(ax, diagram, style)
                missing += diagram.missing
                marks += missed_marks(diagram)
        _name_what_lacks(ax, {"missing curve": missing, "missed mark": marks})
        if ax not in PAINTED:
            write_ticks_in_full(ax.xaxis)
            write_ticks_in_full(ax.yaxis)
        if labels:
            place_labels(ax, wanted)
    return ax


def _name_what_lacks(ax: Axes, lacks: Mapping[str, Sequence[str]]) -> None:
    lines = [f"{what}{'s' if len(names) > 1 else ''}: {', '.join(names)}" for what, names in lacks.items() if names]
    if not lines:
        return
    text = "\n".join(textwrap.fill(line, _NOTE_WIDTH) for line in lines)
    box = {"facecolor": "white", "edgecolor": _WARNING_COLOUR, "linewidth": 0.6}
    ax.text(0.02, 0.98, text, transform=ax.transAxes, va="top", size="small", color=_WARNING_COLOUR, bbox=box)


def _as_diagram(given: DiagramLike, ax: Axes) -> Diagram:
    if isinstance(given, Diagram):
        return given
    if not isinstance(given, Point):
        return open_diagram(given)
    axes = _shown_among(ax, given.parameters)
    if len(axes) != 2:
        raise InputError("ax: a single point needs the axes of a plane; pass those that plot_scan returned")
    fixed = {name: value for name, value in given.parameters.items() if name not in axes}
    model = PAINTED[ax].model if ax in PAINTED else None
    return Diagram(model or "", axes, fixed, points=[given])


def _shown_among(ax: Axes, names: Collection[str]) -> list[str]:
    """Return those of some parameters that lie along the axes, in the order x, y."""
    labels = map(notation, PLANES[ax]) if ax in PLANES else (ax.get_xlabel(), ax.get_ylabel())
    return [name for label in labels for name in names if notation(name) == label]


def overlay_diagrams(axes: Sequence[Axes], curves: Sequence[DiagramLike]) -> None:
    """Draw each diagram on the panels of a scan that have its fixed parameters, or on all if none has."""
    diagrams = [_as_diagram(each, axes[0]) for each in curves]
    targets = []
    for diagram in diagrams:
        matching = [ax for ax in axes if not _differences(diagram, ax)]
        targets.append(matching or axes)
    for ax in axes:
        plot_curves(*(diagram for diagram, panels in zip(diagrams, targets, strict=True) if ax in panels), ax=ax)


def _differences(diagram: Diagram, ax: Axes) -> list[str]:
    """List how a diagram differs from any scan on some axes."""
    return diagram.differences(PAINTED[ax].model, PAINTED[ax].fixed) if ax in PAINTED else []


def _draw_diagram(ax: Axes, diagram: Diagram, style: dict[str, Any]) -> list[Label]:
    """Draw a diagram's curves and points with any `style` over their own, and return their labels."""
    note_subject(ax, Subject(diagram.model, diagram.fixed))
    if differences := _differences(diagram, ax):
        warnings.warn(
            f"curves: they are for {' and '.join(differences)} as in the scan; compute them anew", stacklevel=4
        )
    if len(diagram.axes) == 1:
        return _draw_branches(ax, diagram, style)
    axes = _axes_on(ax, diagram.axes)
    if len(diagram.curves) > MANY_CURVES:
        labels = _draw_many(ax, diagram.curves, axes, style.get("color"))
    else:
        labels = _once_each([draw_curve(ax, each, axes, **style) for each in diagram.curves])
    return labels + _mark_unfinished(ax, diagram, axes) + _mark_points(ax, diagram.points, axes, style)


def _draw_branches(ax: Axes, diagram: Diagram, style: dict[str, Any]) -> list[Label]:
    """Draw branches of cycles as the extremes of the observable. A scan shows maxima, so it gets only the greatest."""
    (parameter,) = diagram.axes
    least, greatest, stable = (column_name(key, diagram.axes) for key in ("observable_min", "observable_max", "stable"))
    is_over_scan = ax in PAINTED
    if is_over_scan:
        ax.set_xlim(ax.get_xlim())
    else:
        ax.set(xlabel=notation(parameter), ylabel="extremes of the observable")
    for curve in diagram.curves:
        columns = curve.columns
        for heights in [greatest] if is_over_scan else [least, greatest]:
            draw_branch(ax, columns[parameter], columns[heights], columns[stable], **STYLES["cycles"] | style)
    points = [
        replace(point, parameters=point.parameters | {greatest: point.details["observable_max"]})
        for point in diagram.points
        if "observable_max" in point.details
    ]
    axes = [parameter, greatest]
    return _mark_unfinished(ax, diagram, axes) + _mark_points(ax, points, axes, style)


def is_special(point: Point) -> bool:
    """Tell whether a point is marked. A kind such as "sigma=10" only records where a curve crosses a value."""
    return "=" not in point.kind or point.kind == "A=0"


def _mark_points(ax: Axes, points: Sequence[Point], axes: list[str], style: dict[str, Any]) -> list[Label]:
    """Mark the special points, and return labels for the first few of each kind."""
    labels = []
    for kind in dict.fromkeys(point.kind for point in points if is_special(point)):
        own = [point for point in points if point.kind == kind]
        size = {"markersize": _SMALL_MARK} if len(own) > _MANY_POINTS else {}
        marks = [draw_point(ax, point, axes, None, **size | style) for point in own]
        labels += marks[:_MOST_POINT_LABELS] if kind != "A=0" else marks[:1]
    return labels


def _once_each(labels: Sequence[Label]) -> list[Label]:
    """Keep the first label of each text, since the curves that share a name also share a colour."""
    return list({label.text: label for label in reversed(labels)}.values())[::-1]


def _mark_unfinished(ax: Axes, diagram: Diagram, columns: list[str]) -> list[Label]:
    """Put a cross on each end at which a curve was given up, and return labels for the first few."""
    labels = []
    for curve in diagram.curves:
        for row, end in zip((0, -1), curve.ends, strict=False):
            if is_unfinished(end):
                place = np.array([[curve.columns[name][row] for name in columns]])
                ax.plot(*place.T, "X", color=_WARNING_COLOUR, markeredgecolor="white", markeredgewidth=0.6, zorder=6)
                labels.append(Label("unfinished", place, _WARNING_COLOUR))
    return labels[:_MOST_POINT_LABELS]


def _draw_many(ax: Axes, curves: Sequence[Curve], axes: list[str], own_colour: Any) -> list[Label]:
    """Draw curves the bolder the shorter their word, and return labels for the shortest words and the longest seam."""
    _keep_scan_limits(ax)
    is_over_scan = _holds_scan(ax)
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


def _axes_on(ax: Axes, names: list[str]) -> list[str]:
    """Return the parameters in the order in which the axes show them. Axes with no labels get these names."""
    if not (ax.get_xlabel() or ax in PLANES):
        label_axes(ax, *names)
    shown = _shown_among(ax, names)
    if sorted(shown) == sorted(names):
        return shown
    if ax.images or ax.collections:
        raise InputError(
            f"curves: they lie in the plane of {' and '.join(names)}, which the scan does not; leave them out"
        )
    return names


def draw_curve(ax: Axes, curve: Curve, axes: list[str], label: str | None = None, **style: Any) -> Label:
    """Draw a curve in the style of its kind, and return its label for `place_labels`."""
    vertices = np.column_stack([curve.columns[name] for name in axes])
    style = STYLES[curve.kind] | style
    _keep_scan_limits(ax)
    if _holds_scan(ax):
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


def _holds_scan(ax: Axes) -> bool:
    return bool(ax.images) or any(each.get_rasterized() for each in ax.collections)


def _keep_scan_limits(ax: Axes) -> None:
    """Fix the limits of axes that hold a scan, so that curves which leave its region do not widen them."""
    if _holds_scan(ax):
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
