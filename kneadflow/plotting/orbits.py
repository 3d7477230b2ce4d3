"""The phase portrait and time series panels."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.status import Status
from kneadflow.kneading.tracing.orbit import checked_orbit
from kneadflow.plotting.figures import panel
from kneadflow.plotting.return_maps import plot_return_map
from kneadflow.plotting.saving import save
from kneadflow.plotting.style import ORBIT_COLOUR, line_style, new_figure, symbol_colours
from kneadflow.plotting.subjects import Subject, note_subject
from kneadflow.plotting.typesetting import escape_mathtext, notation, typeset_word
from kneadflow.words.labelled import alphabet_of
from kneadflow.words.packing import to_text

_LINE: dict[str, Any] = {"color": ORBIT_COLOUR, "linewidth": 0.9}
_DOTS: dict[str, Any] = {"color": ORBIT_COLOUR, "linestyle": "none", "marker": ".", "markersize": 2}
_MOST_LETTERS = 60
_ITERATES_IN_SERIES = _MOST_LETTERS  # Each then gets its sign.


def plot_orbit(
    orbit: xr.Dataset,
    variables: Sequence[str] | None = None,
    *,
    ax: Axes | None = None,
    out: str | Path | None = None,
    events: bool = True,
    **style: Any,
) -> Axes:
    """Draw the phase portrait of an orbit.

    Parameters
    ----------
    orbit : xarray.Dataset
        A result of `orbit`.
    variables : sequence of str, optional
        Two or three variables. By default they are the first and the last.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default pyplot makes a figure.
    out : str or Path, optional
        A file to save the figure in, such as a .png, .pdf or .svg.
    events : bool
        Put a dot where each symbol is written.
    **style
        Properties of the orbit's line, such as `color` and `linewidth`, for matplotlib's `plot`.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    The saddle is a black dot. Three variables need axes with the projection "3d".

    Examples
    --------
    >>> kf.plot_orbit(kf.orbit("lorenz", length=10), ["x", "y"], linewidth=0.5).get_ylabel()
    '$y$'
    """
    known = checked_orbit(orbit)["variable"].values.tolist()
    names = [known[0], known[-1]] if variables is None else list(map(str, variables))
    for name in names:
        if name not in known:
            raise InputError(f"variables: the orbit has no {name!r}; {suggestion(name, known)}")
    if len(names) not in (2, 3):
        raise InputError("variables: a portrait has two or three; name that many")
    if isinstance(ax, Axes) and len(names) == 3 and ax.name != "3d":
        raise InputError("ax: three variables need axes with projection='3d'; make such, or leave ax out")
    orbit = _with_own_events(orbit)

    def coordinates(states: xr.DataArray) -> Any:
        return np.array([states.sel(variable=name).values for name in names])

    with panel(ax, out, projection="3d" if len(names) == 3 else None) as ax:
        note_subject(ax, Subject.of_point(orbit))
        usual_style = _DOTS if orbit.attrs.get("is_map") else _LINE
        ax.plot(*coordinates(orbit["state"]), **line_style(usual_style, style))
        ax.plot(*coordinates(orbit["saddle"])[:, None], "o", color="black", markersize=3.5, zorder=6)
        if events:
            for symbol, colour in symbol_colours(alphabet_of(orbit)).items():
                marks = coordinates(orbit["event_state"])[:, orbit["symbols"].values == symbol]
                ax.plot(*marks, "o", color=colour, markersize=3.5, zorder=5)
        ax.set(**{f"{axis}label": notation(name) for axis, name in zip("xyz", names, strict=False)})
    return ax


def plot_time_series(orbit: xr.Dataset, *, ax: Axes | None = None, out: str | Path | None = None, **style: Any) -> Axes:
    """Draw an orbit's observable against time, with its symbols.

    Parameters
    ----------
    orbit : xarray.Dataset
        A result of `orbit`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default pyplot makes a figure.
    out : str or Path, optional
        A file to save the figure in, such as a .png, .pdf or .svg.
    **style
        Properties of the orbit's line, such as `color` and `linewidth`, for matplotlib's `plot`.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    Each symbol is a dot, which also gets its sign if there are at most 60.

    Examples
    --------
    >>> len(kf.plot_time_series(kf.orbit("lorenz", length=10)).texts)
    10
    """
    orbit = _with_own_events(checked_orbit(orbit))
    with panel(ax, out) as ax:
        note_subject(ax, Subject.of_point(orbit))
        ax.axhline(0, color="0.7", linewidth=0.6)
        usual_style = _DOTS if orbit.attrs.get("is_map") else _LINE
        ax.plot(orbit["time"], orbit["observable"], **line_style(usual_style, style))
        heights = np.asarray(np.interp(orbit["event_time"], orbit["time"], orbit["observable"]))
        for symbol, colour in symbol_colours(alphabet_of(orbit)).items():
            own = orbit["symbols"].values == symbol
            ax.plot(orbit["event_time"][own], heights[own], "o", color=colour, markersize=3.5)
            if len(heights) <= _MOST_LETTERS:
                for place in zip(orbit["event_time"].values[own], heights[own], strict=True):
                    look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center", "size": 12}
                    text = typeset_word(to_text([symbol], alphabet_of(orbit)))
                    ax.annotate(text, place, (0, 8 * np.sign(symbol)), color=colour, **look)
        ax.margins(x=0.01, y=0.14)
        ax.set(
            xlabel="$n$" if orbit.attrs.get("is_map") else "$t$",
            ylabel=notation(orbit.attrs.get("observable", "observable")),
        )
    return ax


def _with_own_events(orbit: xr.Dataset) -> xr.Dataset:
    """Return the orbit without the events that lie outside its selected stretch of time."""
    times = orbit["time"].values
    events = orbit["event_time"].values
    return orbit.isel(symbol=(times.min() <= events) & (events <= times.max()))


def save_orbit(
    orbit: xr.Dataset, out: str | Path, variables: Sequence[str] | None = None, return_map: xr.Dataset | None = None
) -> None:
    """Save a figure with an orbit's phase portrait, its time series and any return map side by side."""
    if orbit["status"] == Status.ESCAPED:
        orbit = before_escape(orbit)
    ratios = [1, 1.7] if return_map is None else [1, 1.7, 1]
    with new_figure((4.07 * sum(ratios), 4.2)) as figure:
        portrait, series, *others = figure.subplots(1, len(ratios), width_ratios=ratios)
        if return_map is not None:
            plot_return_map(return_map, ax=others[0])
        is_map = orbit.attrs.get("is_map")
        if is_map and orbit.sizes["variable"] == 1:
            _plot_successive_iterates(orbit, portrait)
        else:
            plot_orbit(orbit, variables, ax=portrait)
        plot_time_series(orbit.isel(time=slice(_ITERATES_IN_SERIES)) if is_map else orbit, ax=series)
        values = ", ".join(f"{notation(name)} = {value:.6g}" for name, value in orbit.attrs["parameters"].items())
        portrait.set_title(escape_mathtext(orbit.attrs["model"]))
        series.set_title(values, wrap=True)
    save(figure, out)


def _plot_successive_iterates(orbit: xr.Dataset, ax: Axes) -> None:
    values = orbit["state"].values[:, 0]
    name = notation(orbit["variable"].item())
    ax.plot(values[:-1], values[1:], **_DOTS)
    ax.set(xlabel=name, ylabel=f"next {name}")


def before_escape(orbit: xr.Dataset) -> xr.Dataset:
    """Return an escaping orbit without its final growth, on whose scale all before it would look flat."""
    reach = np.maximum.accumulate(abs(orbit["state"] - orbit["saddle"]).max("variable").values)
    times = orbit["time"].values
    end = times[np.searchsorted(reach, 4 * np.interp(0.75 * times[-1], times, reach)) - 1]
    return orbit.sel(time=slice(end))
