"""The curves panel: bifurcation curves and special points, alone or over a scan."""

import textwrap
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.typing import ColorType

from kneadflow.base.errors import InputError
from kneadflow.base.keywords import suggests_keywords
from kneadflow.bifurcations.diagram import Diagram, Point, column_name, open_diagram
from kneadflow.bifurcations.shortfalls import is_unfinished, missed_marks
from kneadflow.plotting.figures import panel
from kneadflow.plotting.labels import Label, place_labels
from kneadflow.plotting.marks import STYLES, draw_branch, draw_curve, draw_many_loops, draw_point, is_special
from kneadflow.plotting.style import WARNING_COLOUR, label_axes
from kneadflow.plotting.subjects import PAINTED, SCANNED, Subject, note_subject
from kneadflow.plotting.ticks import write_ticks_in_full
from kneadflow.plotting.typesetting import notation

MANY_CURVES = 24  # With more loops than this, they are drawn thin and only the simplest are named.
_MOST_POINT_LABELS = 3  # This limit holds for each kind of point.
_MANY_POINTS = 8
_SMALL_MARK = 3
_NOTE_WIDTH = 50  # characters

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
    box = {"facecolor": "white", "edgecolor": WARNING_COLOUR, "linewidth": 0.6}
    ax.text(0.02, 0.98, text, transform=ax.transAxes, va="top", size="small", color=WARNING_COLOUR, bbox=box)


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
    labels = map(notation, SCANNED[ax]) if ax in SCANNED else (ax.get_xlabel(), ax.get_ylabel())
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
    if ax in SCANNED and set(map(notation, SCANNED[ax])) != set(map(notation, diagram.axes)):
        raise InputError(_elsewhere(diagram.axes))
    note_subject(ax, Subject(diagram.model, diagram.fixed))
    if differences := _differences(diagram, ax):
        warnings.warn(
            f"curves: they are for {' and '.join(differences)} as in the scan; compute them anew", stacklevel=4
        )
    if len(diagram.axes) == 1:
        return _draw_branches(ax, diagram, style)
    axes = _axes_on(ax, diagram.axes)
    loops = [each for each in diagram.curves if each.word or each.kind == "seam"]
    are_many = len(loops) > MANY_CURVES
    others = [each for each in diagram.curves if not (each.word or each.kind == "seam")] if are_many else diagram.curves
    labels = draw_many_loops(ax, loops, axes, style.get("color")) if are_many else []
    labels += _once_each([draw_curve(ax, each, axes, **style) for each in others])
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
                ax.plot(*place.T, "X", color=WARNING_COLOUR, markeredgecolor="white", markeredgewidth=0.6, zorder=6)
                labels.append(Label("unfinished", place, WARNING_COLOUR))
    return labels[:_MOST_POINT_LABELS]


def _axes_on(ax: Axes, names: list[str]) -> list[str]:
    """Return the parameters in the order in which the axes show them. Axes with no labels get these names."""
    if not (ax.get_xlabel() or ax in SCANNED):
        label_axes(ax, *names)
    shown = _shown_among(ax, names)
    if sorted(shown) == sorted(names):
        return shown
    if ax.images or ax.collections:
        raise InputError(_elsewhere(names))
    return names


def _elsewhere(axes: Sequence[str]) -> str:
    place = f"in the plane of {' and '.join(axes)}" if len(axes) > 1 else f"along {axes[0]} alone"
    return f"curves: they lie {place}, which the scan does not; leave them out"
