"""A scan of one parameter: the orbit diagram of its events, and its values."""

import re

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.types import Alphabet
from kneadflow.plotting.orbits import ORBIT_COLOUR
from kneadflow.plotting.paintings import Painting
from kneadflow.plotting.planes import coordinate, fit_axis
from kneadflow.plotting.style import notation, symbol_colours, typeset_word
from kneadflow.scan.results import varying
from kneadflow.words.packing import to_text

_AT_REST_COLOUR = "0.25"
_TOTAL_DOT_WIDTH = 150  # The dots of a row share a width, so that more values of the parameter give finer dots.


def _dot_size(count: int) -> float:
    return float(np.clip(_TOTAL_DOT_WIDTH * 8 / count, 0.6, 4))


def draw_orbit_diagram(ax: Axes, events: xr.Dataset, alphabet: Alphabet, variable: str | None) -> None:
    """Draw one variable at each stored event, in the colour of the event's symbol."""
    names = events["variable"].values.tolist()
    variable = variable or events["event_state"].attrs["usual"]
    if variable not in names:
        raise InputError(f"variable: the model has no {variable!r}; {suggestion(variable, names)}")
    heights = events["event_state"].sel(variable=variable).values
    symbols = events["event_symbol"].values
    x = coordinate(events["status"], str(events["status"].dims[0])).values
    places = np.broadcast_to(x[:, None], heights.shape)
    handles = []
    for symbol, colour in (symbol_colours(alphabet) | {0: _AT_REST_COLOUR}).items():
        if (own := (symbols == symbol) & np.isfinite(heights)).any():
            dots = {"markersize": _dot_size(len(x)), "markeredgewidth": 0, "rasterized": True}
            ax.plot(places[own], heights[own], ".", color=colour, **dots)  # type: ignore[arg-type]
            label = typeset_word(to_text([symbol], alphabet)) if symbol else "at rest"
            handles.append(Line2D([], [], marker="o", linestyle="none", markersize=4, color=colour, label=label))
    if handles:
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handletextpad=0)
    fit_axis(ax.xaxis, x)
    ax.set_ylabel(f"{notation(variable)} at the events")


def draw_values(ax: Axes, painting: Painting) -> None:
    """Draw a painting's numbers as dots, and its other values as bands of colour."""
    x = coordinate(painting.status, str(painting.status.dims[0]))
    banded = np.ones(len(x), bool)
    if painting.amounts:
        banded = ~np.isfinite(painting.amounts.values)
        ax.plot(x, painting.amounts.values, ".", color=ORBIT_COLOUR, markersize=_dot_size(len(x)) + 1.5, mew=0)
        ax.set_ylabel(re.sub(r",? (?=of symbols|equalised)", "\n", painting.amounts.label), size="medium")
        ax.grid(axis="y", color="0.9")
    else:
        ax.set_yticks([])
    bands = np.column_stack([painting.image, banded * 255]).astype(np.uint8)
    limits = ax.get_ylim()
    ax.pcolormesh(x, [0.25, 0.75], np.stack([bands] * 2), transform=ax.get_xaxis_transform(), rasterized=True, zorder=0)
    fit_axis(ax.xaxis, x.values)
    ax.set(ylim=limits, xlabel=_axis_label(painting.status, str(x.name)))


def _axis_label(status: xr.DataArray, name: str) -> str:
    """The name of the parameter along a line, with any others that change along it too."""
    others = [
        f"{notation(other)} from {status[other].values[0]:.4g} to {status[other].values[-1]:.4g}"
        for other in varying(status, list(map(str, status.dims)))
        if other != name
    ]
    return f"{notation(name)}, with {' and '.join(others)}" if others else notation(name)
