"""The picture of a return map with its critical orbit."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kneadflow.base.errors import InputError
from kneadflow.kneading.critical.return_map import thickness_warning
from kneadflow.plotting.figures import panel
from kneadflow.plotting.style import ORBIT_COLOUR, WARNING_COLOUR
from kneadflow.plotting.subjects import Subject, note_subject
from kneadflow.plotting.typesetting import escape_mathtext, notation

_GRAPH_COLOUR = "#888888"
_COBWEB_RETURNS = 4


def plot_return_map(found: xr.Dataset, *, ax: Axes | None = None, out: str | Path | None = None) -> Axes:
    """Draw a return map, with its critical point and that point's orbit.

    Parameters
    ----------
    found : xarray.Dataset
        A result of `return_map`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default pyplot makes a figure.
    out : str or Path, optional
        A file to save the figure in, such as a .png, .pdf or .svg.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    The map is nearly one-dimensional if the orbit's dots lie on the graph. Otherwise the title says that it is not.

    Examples
    --------
    >>> kf.plot_return_map(kf.return_map("rossler", critical={"minimum": "y"})).get_xlabel()
    'minimum of $y$'
    """
    if not (isinstance(found, xr.Dataset) and {"value", "next_value", "orbit"} <= set(found.data_vars)):
        raise InputError("found: must be a result of kf.return_map")
    orbit = found["orbit"].values
    cobweb = orbit[: _COBWEB_RETURNS + 1].repeat(2)
    text = found.attrs["observable"]
    name = notation(text) if text.isidentifier() else escape_mathtext(text)
    extreme = found.attrs["extreme"]
    with panel(ax, out) as ax:
        note_subject(ax, Subject.of_point(found))
        ax.plot(found["value"], found["next_value"], color=_GRAPH_COLOUR, linewidth=1.2, label="map")
        limits = [np.nanmin(found["value"]), np.nanmax(found["value"])]
        ax.plot(limits, limits, color="black", linewidth=0.5, linestyle=(0, (4, 3)))
        ax.plot(cobweb[1:-1], cobweb[2:], color=WARNING_COLOUR, linewidth=0.5)
        ax.plot(orbit[1:-1], orbit[2:], ".", color=ORBIT_COLOUR, markersize=3, label="critical orbit")
        ax.plot(orbit[:1], orbit[1:2], "o", color=WARNING_COLOUR, markersize=5, label="critical point")
        if found.attrs["is_map"]:
            ax.set(xlabel=name, ylabel=f"next {name}")
        else:
            ax.set(xlabel=f"{extreme} of {name}", ylabel=f"next {extreme}")
        if thickness_warning(found):
            ax.set_title(f"not one-dimensional: {found['thickness'].item():.0%} thick", color=WARNING_COLOUR)
        ax.legend(frameon=False, fontsize="small")
    return ax
