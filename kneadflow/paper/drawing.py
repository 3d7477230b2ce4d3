"""The helpers that the paper's figures share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from mpl_toolkits.mplot3d.proj3d import proj_transform

from kneadflow.base.errors import KneadflowError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.diagram import Diagram, Point
from kneadflow.plotting.labels import HALO, Label
from kneadflow.plotting.marks import draw_curve, draw_point
from kneadflow.plotting.style import label_axes
from kneadflow.plotting.subjects import Subject, note_subject
from kneadflow.plotting.typesetting import notation, typeset_word


def loop_name(word: str) -> str:
    return f"{{{typeset_word(word)}}}"


def letter(ax: Axes, name: str, title: str = "") -> None:
    """Give a panel its bold letter and its title."""
    ax.set_title(rf"$\mathbf{{{name}}}$   {title}")


def stated(values: Mapping[str, float], *names: str) -> str:
    """Return the named parameters and their values, typeset for a title."""
    return ", ".join(f"${notation(name).strip('$')} = {values[name]:g}$" for name in names)


def draw_curves(ax: Axes, diagram: Diagram, names: Mapping[str, str | None], **style: Any) -> list[Label]:
    """Draw the named curves, and return the labels of those to which `names` gives a text."""
    label_axes(ax, *diagram.axes)
    note_subject(ax, Subject(diagram.model, diagram.fixed))
    labels = []
    for name, text in names.items():
        for curve in diagram.only(name).curves:
            label = draw_curve(ax, curve, diagram.axes, text, **style)
            if text:
                labels.append(label)
    return labels


def special(diagram: Diagram, name: str, kind: str) -> Point:
    """The first special point of a kind on a named curve."""
    for point in diagram.only(name).points:
        if point.kind == kind:
            return point
    raise KneadflowError(f"the curve {name} has no point {kind!r}, which this figure marks; restore it in the config")


def mark(ax: Axes, diagram: Diagram, name: str, kind: str, label: str, **style: Any) -> Label:
    """Mark the first special point of a kind on a named curve, and return its label."""
    return draw_point(ax, special(diagram, name, kind), diagram.axes, label, **style)


def vertices(diagram: Diagram, name: str) -> Floats:
    return np.column_stack([diagram.only(name).curves[0].columns[axis] for axis in diagram.axes])


def crossings(one: Floats, other: Floats) -> Floats:
    """Return the points at which two polylines cross."""
    along = np.diff(one, axis=0)[:, None]
    across = np.diff(other, axis=0)[None]
    gap = other[None, :-1] - one[:-1, None]

    def cross(a: Floats, b: Floats) -> Floats:
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]

    with np.errstate(divide="ignore", invalid="ignore"):
        s = cross(gap, across) / cross(along, across)
        t = cross(gap, along) / cross(along, across)
        points = one[:-1, None] + s[..., None] * along
        is_on_both = (s >= 0) & (s < 1) & (t >= 0) & (t < 1)
        return np.asarray(points[is_on_both])


def until_return(orbit: xr.Dataset, symbols: int) -> xr.Dataset:
    """Cut a homoclinic orbit at its return to the saddle, after which rounding errors send it out again."""
    later = orbit.sel(time=slice(orbit["event_time"][symbols - 1].item(), None))
    nearest = later["time"][np.linalg.norm(later["state"] - orbit["saddle"], axis=-1).argmin()]
    return orbit.sel(time=slice(nearest.item())).isel(symbol=slice(symbols))


def hide_ticks_and_labels(ax: Axes) -> None:
    ax.set(xticks=[], yticks=[], xlabel="", ylabel="")


def tidy_3d(ax: Any, limits: Sequence[tuple[float, float]], elevation: float, azimuth: float) -> None:
    """Set the view and the limits of three-dimensional axes, with white panes, no grid and few ticks."""
    ax.view_init(elevation, azimuth)
    ax.set(xlim=limits[0], ylim=limits[1], zlim=limits[2])
    ax.set_box_aspect(None, zoom=1.08)
    ax.grid(False)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.labelpad = 5
        axis.set_pane_color("white")
        axis.pane.set_edgecolor("0.8")
        axis.get_major_locator().set_params(nbins=4)


def label_3d(ax: Any, text: str, place: Floats, offset: tuple[float, float], colour: str = "black") -> None:
    """Write a text beside a point in three dimensions. The view must be set already, as this projects the point."""
    x, y, _ = proj_transform(*place, ax.get_proj())
    look = {"ha": "center", "va": "center", "size": 13, "color": colour, "path_effects": HALO, "zorder": 20}
    ax.annotate(text, (x, y), offset, textcoords="offset points", **look)
