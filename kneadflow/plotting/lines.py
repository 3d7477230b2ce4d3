"""A scan of one parameter: the orbit diagram of its events or its maxima, and its values."""

import re

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.types import Alphabet, Floats
from kneadflow.plotting.paintings import Painting
from kneadflow.plotting.planes import coordinate, fit_axis
from kneadflow.plotting.style import ORBIT_COLOUR, symbol_colours
from kneadflow.plotting.typesetting import escape_mathtext, notation, typeset_word
from kneadflow.scan.results import varying
from kneadflow.words.labelled import has_ranks, panel_dimension
from kneadflow.words.packing import to_text
from kneadflow.words.readings import Spread

_AT_REST_COLOUR = "0.25"
_MAXIMA_COLOUR = "0.1"
BRANCH_COLOURS = ("#1f5fa8", "#d9541e", "#2c8a3c", "#8a5cc2", "#b8960c", "#17a2b2", "#8c564b", "#d6249f")
_MOST_ON_LINEAR_SCALE = 16
_RIM = 1.8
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
            label = typeset_word(to_text([symbol], alphabet)) if symbol else "at rest"
            handles.append(_draw_dots(ax, places[own], heights[own], _dot_size(len(x)), colour, label))
    _add_legend(ax, handles)
    fit_axis(ax.xaxis, x)
    ax.set_ylabel(f"{notation(variable)} at the events")


def draw_bifurcation_diagram(ax: Axes, maxima: xr.DataArray, along: str) -> None:
    """Draw the observable's maxima, with a colour for each direction of a sweep or for each coexisting attractor."""
    x = coordinate(maxima, along).values
    size = _dot_size(len(x))
    if panel_dimension(maxima) == "direction":
        branches = {f"sweep {each}": maxima.sel(direction=each) for each in maxima["direction"].values}
    elif has_ranks(maxima):
        branches = {f"rank {each}": maxima.sel(rank=each) for each in maxima["rank"].values}
    else:
        branches = {"": maxima}
    handles = []
    for index, (label, branch) in enumerate(branches.items()):
        heights = branch.transpose(along, ...).values
        if (own := np.isfinite(heights)).any():
            places = np.broadcast_to(x[:, None], heights.shape)
            colour = BRANCH_COLOURS[index % len(BRANCH_COLOURS)] if label else _MAXIMA_COLOUR
            # Where both sweeps agree, the first shows as a rim around the second.
            own_size = size * _RIM if label == "sweep up" else size
            handles.append(_draw_dots(ax, places[own], heights[own], own_size, colour, label))
    _add_legend(ax, handles if len(branches) > 1 else [])
    fit_axis(ax.xaxis, x)
    observable = maxima.attrs.get("observable", "the observable")
    name = notation(observable) if observable.isidentifier() else escape_mathtext(observable)
    ax.set_ylabel(f"{maxima.attrs.get('long_name', 'maxima')} of {name}")


def _draw_dots(ax: Axes, x: Floats, y: Floats, size: float, colour: str, label: str) -> Line2D:
    """Draw many fine dots, and return a larger one for the legend."""
    ax.plot(x, y, ".", color=colour, markersize=size, markeredgewidth=0, rasterized=True)
    return Line2D([], [], marker="o", linestyle="none", markersize=4, color=colour, label=label)


def _add_legend(ax: Axes, handles: list[Line2D]) -> None:
    if handles:
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handletextpad=0)


def draw_values(ax: Axes, painting: Painting) -> None:
    """Draw a painting's numbers as dots, and its other values as bands of colour."""
    x = coordinate(painting.status, str(painting.status.dims[0]))
    banded = np.ones(len(x), bool)
    if painting.amounts and (np.isfinite(painting.amounts.values).any() or not painting.amounts.otherwise):
        banded = ~np.isfinite(painting.amounts.values)
        ax.plot(x, painting.amounts.values, ".", color=ORBIT_COLOUR, markersize=_dot_size(len(x)) + 1.5, mew=0)
        ax.set_ylabel(
            re.sub(r",? (?=of symbols|equalised|in a period|attractors|the starts)", "\n", painting.amounts.label),
            size="medium",
        )
        ax.grid(axis="y", color="0.9")
        ax.set_axisbelow(True)
        if painting.amounts.spread is Spread.COUNTED:
            _fit_counts(ax, np.nanmax(painting.amounts.values))
    else:
        ax.set_yticks([])
    bands = np.column_stack([painting.image, banded * 255]).astype(np.uint8)
    limits = ax.get_ylim()
    ax.pcolormesh(x, [0.25, 0.75], np.stack([bands] * 2), transform=ax.get_xaxis_transform(), rasterized=True, zorder=1)
    fit_axis(ax.xaxis, x.values)
    ax.set(ylim=limits, xlabel=_axis_label(painting.status, str(x.name)))


def _fit_counts(ax: Axes, greatest: float) -> None:
    """Give counts whole ticks. If doublings make some of them large, they get a logarithmic scale."""
    if greatest <= _MOST_ON_LINEAR_SCALE:
        ax.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        return
    ax.set_yscale("symlog", base=2, linthresh=1)
    ax.set_yticks([tick for tick in 4 ** np.arange(6) if tick <= greatest])
    ax.yaxis.set_major_formatter("{x:g}")


def _axis_label(status: xr.DataArray, name: str) -> str:
    """The name of the parameter along a line, with any others that change along it too."""
    others = [
        f"{notation(other)} from {status[other].values[0]:.4g} to {status[other].values[-1]:.4g}"
        for other in varying(status, list(map(str, status.dims)))
        if other != name
    ]
    return f"{notation(name)}, with {' and '.join(others)}" if others else notation(name)
