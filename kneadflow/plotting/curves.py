"""The curves panel: bifurcation curves and special points, alone or over a scan."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from scipy.interpolate import CubicSpline

from kneadflow.base.errors import InputError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.diagram import Curve, Diagram, Point, open_diagram, own_name
from kneadflow.bifurcations.kinds import CURVE_KINDS
from kneadflow.plotting.labels import Label, place_labels
from kneadflow.plotting.style import PAINTED, label_axes, notation, panel, typeset_word

# One look for each kind of curve, in every figure.
STYLES: dict[str, dict[str, Any]] = {name: dict(kind.style) for name, kind in CURVE_KINDS.items()}
STYLES["seam"] = {"color": "#d81b60", "linestyle": (0, (1, 1))}
_MARKERS = {"T-point": ("o", 4.5), "saddle": ("X", 8), "A=0": ("D", 3)}
_SAME_PLACE = 1e-9  # of a curve's extent
MANY_CURVES = 24  # beyond which they are drawn thin, and only the simplest are named
_MOST_POINT_LABELS = 3  # of one kind
_MOST_WORDS = 3
_MANY_POINTS = 8
_SMALL_MARK = 3


def plot_curves(
    *diagrams: Diagram | Point | str | Path, ax: Axes | None = None, out: str | Path | None = None, labels: bool = True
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

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    If `ax` holds a scan, its limits are kept and the curves get a white edge, and a warning names any fixed parameter
    in which they differ from it. A branch of cycles is drawn as the
    extremes of the observable, dashed where it is unstable.

    Examples
    --------
    >>> hopf = kf.bifurcation_curve("lorenz", "hopf", x="r=20:30", y="sigma=8:12", near={"r": 25, "sigma": 10})
    >>> len(kf.plot_curves(hopf).lines)
    1
    """
    with panel(ax, out) as ax:
        given = [each for entry in diagrams for each in (entry if isinstance(entry, list | tuple) else [entry])]
        wanted = [label for each in given for label in _draw_diagram(ax, _as_diagram(each, ax))]
        if labels:
            place_labels(ax, wanted)
    return ax


def _as_diagram(given: Diagram | Point | str | Path, ax: Axes) -> Diagram:
    if not isinstance(given, Point):
        return given if isinstance(given, Diagram) else open_diagram(given)
    axes = [
        name for label in (ax.get_xlabel(), ax.get_ylabel()) for name in given.parameters if notation(name) == label
    ]
    if len(axes) != 2:
        raise InputError("ax: a single point needs the axes of a plane; pass those that plot_scan returned")
    fixed = {name: value for name, value in given.parameters.items() if name not in axes}
    return Diagram(PAINTED.get(ax, (None,))[0] or "", axes, fixed, points=[given])


def lay_over(axes: Sequence[Axes], diagrams: Sequence[Diagram]) -> None:
    """Each diagram on the panels of a scan that have its fixed parameters, or on all if none has."""
    homes = [[ax for ax in axes if not diagram.differences(*PAINTED[ax])] or axes for diagram in diagrams]
    for ax in axes:
        plot_curves(*(diagram for diagram, home in zip(diagrams, homes, strict=True) if ax in home), ax=ax)


def _draw_diagram(ax: Axes, diagram: Diagram) -> list[Label]:
    if len(diagram.axes) == 1:
        for curve in diagram.curves:
            for column in ("observable_min", "observable_max"):
                draw_branch(
                    ax,
                    curve.columns[diagram.axes[0]],
                    curve.columns[own_name(column, diagram.axes)],
                    curve.columns[own_name("stable", diagram.axes)],
                    **STYLES["cycles"],
                )
        ax.set(xlabel=notation(diagram.axes[0]), ylabel="extremes of the observable")
        return []
    axes = _axes_on(ax, diagram.axes)
    if ax in PAINTED and (differences := diagram.differences(*PAINTED[ax])):
        warnings.warn(
            f"curves: they are for {' and '.join(differences)} as in the scan; compute them anew", stacklevel=4
        )
    is_crowded = len(diagram.curves) > MANY_CURVES
    labels = (
        _draw_many(ax, diagram.curves, axes) if is_crowded else [draw_curve(ax, each, axes) for each in diagram.curves]
    )
    for kind in dict.fromkeys(point.kind for point in diagram.points if "=" not in point.kind or point.kind == "A=0"):
        own = [point for point in diagram.points if point.kind == kind]
        style = {"markersize": _SMALL_MARK} if len(own) > _MANY_POINTS else {}
        marks = [draw_point(ax, point, axes, None, **style) for point in own]
        labels += marks[:_MOST_POINT_LABELS] if kind != "A=0" else marks[:1]
    return labels


def _draw_many(ax: Axes, curves: Sequence[Curve], axes: list[str]) -> list[Label]:
    """The shorter a word, the bolder its line. Gives labels for the shortest words, and for the longest seam."""
    longest: dict[str, Label] = {}
    shortest = min(len(each.word or "") for each in curves)
    for curve in sorted(curves, key=lambda each: (each.kind != "seam", len(each.word or ""))):
        vertices = np.column_stack([curve.columns[name] for name in axes])
        style = dict(STYLES[curve.kind])
        colour = "black" if _holds_scan(ax) else style["color"]
        style["color"] = "white" if curve.kind == "seam" and _holds_scan(ax) else colour
        width = 1 if curve.kind == "seam" else 0.25 + 1.1 * 0.6 ** (len(curve.word or "") - shortest)
        ax.plot(*vertices.T, linewidth=width, **style)
        text = "seam" if curve.kind == "seam" else typeset_word(curve.word or "")
        if text not in longest or len(vertices) > len(longest[text].places):
            longest[text] = Label(text, vertices, colour)
    return list(longest.values())[: _MOST_WORDS + ("seam" in longest)]


def _axes_on(ax: Axes, names: list[str]) -> list[str]:
    """The parameters in the order in which the axes already show them."""
    if not ax.get_xlabel():
        label_axes(ax, *names)
    for order in (names, names[::-1]):
        if [ax.get_xlabel(), ax.get_ylabel()] == [notation(name) for name in order]:
            return order
    if ax.images or ax.collections:
        raise InputError(
            f"curves: they lie in the plane of {' and '.join(names)}, which the scan does not; leave them out"
        )
    return names


def draw_curve(ax: Axes, curve: Curve, axes: list[str], label: str | None = None, **style: Any) -> Label:
    vertices = np.column_stack([curve.columns[name] for name in axes])
    style = STYLES[curve.kind] | style
    if _holds_scan(ax):
        width = style.setdefault("linewidth", 0.9)
        style.setdefault("path_effects", [withStroke(linewidth=width + 1, foreground="white", alpha=0.85)])
    ax.plot(*smoothed(vertices).T, **style)
    default = (
        notation(curve.name) if curve.name else typeset_word(curve.word) if curve.word else curve.kind.replace("_", " ")
    )
    return Label(label or default, vertices, style["color"])


def smoothed(vertices: Floats) -> Floats:
    """A spline through the computed points, which would show as a polygon in a close view."""
    along = np.append(
        0, np.cumsum(np.hypot(*(np.diff(vertices, axis=0) / (np.ptp(vertices, axis=0) + np.finfo(float).tiny)).T))
    )
    distinct = np.append(True, np.diff(along) > _SAME_PLACE)
    if distinct.sum() < 4:
        return vertices
    finer = np.interp(np.arange(0, len(along) - 0.9, 0.25), np.arange(len(along)), along)
    return np.asarray(CubicSpline(along[distinct], vertices[distinct])(finer))


def draw_point(ax: Axes, point: Point, axes: list[str], label: str | None = None, **style: Any) -> Label:
    place = np.array([[point.parameters[name] for name in axes]])
    marker, size = _MARKERS.get(point.kind, ("s", 4.5))
    _holds_scan(ax)
    look: dict[str, Any] = {
        "marker": marker,
        "markersize": size,
        "color": "black",
        "markeredgecolor": "white",
        "markeredgewidth": 0.6,
    }
    ax.plot(*place.T, linestyle="none", zorder=5, **look | style)
    return Label(
        label or (f"T {typeset_word(point.word)}" if point.kind == "T-point" and point.word else point.kind), place
    )


def draw_branch(ax: Axes, x: Any, y: Any, stable: Any, **style: Any) -> None:
    """Solid where stable, and dashed where not."""
    for wanted, linestyle in ((True, "-"), (False, (0, (4, 2)))):
        own = np.asarray(stable) == wanted
        ax.plot(x, np.where(own | np.append(False, own[:-1]), y, np.nan), linestyle=linestyle, **style)


def _holds_scan(ax: Axes) -> bool:
    """If it does, its limits are also pinned, so that curves which run on do not widen it."""
    holds = bool(ax.images) or any(each.get_rasterized() for each in ax.collections)
    if holds:
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    return holds
