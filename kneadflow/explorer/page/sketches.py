"""The lines and dots of the orbit's three plots: its portrait, its time series and its return map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from kneadflow.base.types import Floats
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.view_state import ViewState
from kneadflow.kneading.tracing.orbit import local_maxima
from kneadflow.limit_sets.paths import AttractorPath
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.saddles import observed
from kneadflow.parser.names import in_greek
from kneadflow.plotting.lines import BRANCH_COLOURS
from kneadflow.plotting.style import ORBIT_COLOUR, symbol_colours
from kneadflow.words.labelled import alphabet_of

_MOST_SAMPLES = 5000  # The browser takes long to draw more samples of an orbit than this.
_ITERATES_IN_SERIES = 60
_FEW_DOTS = 64  # So few distinct dots are drawn larger.
_LONGEST_LABEL = 24
_FAINT = "#c3c8d0"
_GUIDE = "#8a919c"


class Mark(NamedTuple):
    """Some points in one colour. They are joined by a line unless they have a `size` as dots."""

    x: Floats
    y: Floats
    colour: str
    size: float = 0


@dataclass
class Sketch:
    """What one plot shows. A `note` says why it is empty."""

    x_label: str
    y_label: str
    marks: list[Mark] = field(default_factory=list)
    note: str = ""


class Sketches(NamedTuple):
    """What the three plots show."""

    portrait: Sketch
    series: Sketch
    returns: Sketch


@dataclass(frozen=True)
class _Path:
    """The drawn quantities along some orbit, as (sample, quantity): across, up, and that of the series."""

    times: Floats
    values: Floats
    colour: str
    jumps: Sequence[int] = ()  # Before these samples, an angle has gone round.


def drawn_quantities(exploration: Exploration, view: ViewState) -> tuple[str, str, str]:
    """Return the texts of what is drawn across and up in the portrait, and in the series.

    By default the portrait has the observable across, or its variable if it has just one, and the last other variable.
    """
    model = exploration.model
    observable = exploration.observable(view)
    expression = model.parse(observable, "observable")
    used = [name for name, symbol in zip(model.variables, model.state_symbols, strict=True) if expression.has(symbol)]
    across = view.across or (used[0] if len(used) == 1 else observable)
    up = view.up or next((name for name in reversed(model.variables) if name != across), across)
    return across, up, view.series or observable


def attractor_colour(index: int) -> str:
    return BRANCH_COLOURS[index % len(BRANCH_COLOURS)]


class Sketcher:
    """The maker of the sketches of a view's orbits, at one parameter point."""

    def __init__(self, exploration: Exploration, view: ViewState, model: Model, parameters: Floats) -> None:
        self._model = model
        self._parameters = parameters
        self._follows_word = view.word_panel is not None
        self._texts = drawn_quantities(exploration, view)
        self._period = _period_of_forcing(model, parameters)
        self._expressions = tuple(model.parse(text, "observable") for text in self._texts)

    def sketches(
        self, orbit: xr.Dataset | None, attractors: Sequence[AttractorPath] = (), graph: xr.Dataset | None = None
    ) -> Sketches:
        """Sketch an orbit, any `attractors` over it, and any `graph` that `return_map` has given."""
        across, up, name = (in_greek(text)[:_LONGEST_LABEL] for text in self._texts)
        is_map = self._model.is_map
        returns = self._empty_returns(name)
        sketches = Sketches(Sketch(across, up), Sketch("n" if is_map else "t", name), returns)
        settled = [
            self._path(each.times, each.states, attractor_colour(index))
            for index, each in enumerate(attractors)
            if len(each.times)
        ]
        moving = [path for path in settled if len(path.times) > 1]
        own = [self._path(orbit["time"].values, orbit["state"].values, ORBIT_COLOUR)] if orbit else []
        behind = [replace(path, colour=_FAINT) for path in own] if settled else own
        in_series = own if self._follows_word or not moving else settled
        for path in (*behind, *settled):
            sketches.portrait.marks.append(self._mark(path, *path.values.T[:2]))
        duration = max((np.ptp(path.times) for path in in_series), default=0)
        sketches.series.marks.extend(self._series(path, duration) for path in in_series)
        if graph and graph.attrs["observable"] == self._texts[2]:
            sketches = sketches._replace(returns=_of_return_map(graph, returns))
        else:
            returns.marks.extend(self._returns(path) for path in (moving or own))
        if sketches.returns.marks and not any(len(mark.x) for mark in sketches.returns.marks):
            sketches.returns.note = "too few turns for a return map"
        _add_diagonal(sketches.returns)
        if orbit and in_series is own:
            self._add_symbols(orbit, sketches, in_portrait=not (is_map or settled))
        return sketches

    def _empty_returns(self, name: str) -> Sketch:
        if self._model.is_map:
            return Sketch(name, f"next {name}")
        if self._period:
            return Sketch(f"{name}, once a period", "a period later")
        return Sketch(f"maximum of {name}", "next maximum")

    def _path(self, times: Floats, states: Floats, colour: str) -> _Path:
        with np.errstate(all="ignore"):
            parameters = np.broadcast_to(self._parameters, (len(states), len(self._parameters)))
            wrapped = coordinates_of(self._model).wrapped(states, parameters) if self._wraps(states) else states
            values = observed(self._model, self._expressions, wrapped, self._parameters, times)
        offsets = states - wrapped
        jumps = np.flatnonzero(~np.isclose(offsets[1:], offsets[:-1], atol=1e-6).all(-1)) + 1
        return _Path(times, values, colour, jumps.tolist())

    def _wraps(self, states: Floats) -> bool:
        """Tell whether an angle goes round. One that the model itself keeps within a circle is left as it is."""
        coordinates = coordinates_of(self._model)
        if not coordinates.angles or len(states) == 0:
            return False
        circles = np.abs(coordinates.circles(self._parameters[None]))
        return bool((np.abs(states[:, list(coordinates.angles)]).max(0) > circles).any())

    def _mark(self, path: _Path, x: Floats, y: Floats) -> Mark:
        if self._model.is_map or len(x) == 1:
            return _dots(x, y, path.colour)
        kept = np.arange(0, len(x), math.ceil(len(x) / _MOST_SAMPLES))
        gaps = np.searchsorted(kept, path.jumps)
        return Mark(np.insert(x[kept], gaps, np.nan), np.insert(y[kept], gaps, np.nan), path.colour)

    def _series(self, path: _Path, duration: float) -> Mark:
        heights = path.values[:, 2]
        times = path.times - path.times[0]
        if self._model.is_map:
            return Mark(times[:_ITERATES_IN_SERIES], heights[:_ITERATES_IN_SERIES], path.colour, 4)
        if len(heights) == 1:
            return Mark(np.array([0, duration]), heights.repeat(2), path.colour)
        return self._mark(path, times, heights)

    def _returns(self, path: _Path) -> Mark:
        heights = path.values[:, 2]
        if self._period:
            first, last = path.times[[0, -1]] / self._period
            counts = np.arange(math.ceil(first), min(last, first + _MOST_SAMPLES))
            heights = np.interp(counts * self._period, path.times, heights)
        elif not self._model.is_map:
            is_smooth = np.isfinite(heights).all() and (np.diff(path.times) > 0).all()
            heights = local_maxima(path.times, heights) if is_smooth else np.empty(0)
        return _dots(heights[:-1], heights[1:], path.colour)

    def _add_symbols(self, orbit: xr.Dataset, sketches: Sketches, *, in_portrait: bool) -> None:
        times = orbit["event_time"].values
        last = _ITERATES_IN_SERIES - 1 if self._model.is_map else orbit["time"].values[-1]
        events = self._path(times, orbit["event_state"].values, "").values
        for symbol, colour in symbol_colours(alphabet_of(orbit)).items():
            own = (orbit["symbols"].values == symbol) & (times <= last)
            sketches.series.marks.append(Mark(times[own], events[own, 2], to_hex(colour), 5))
            if in_portrait:
                sketches.portrait.marks.append(Mark(events[own, 0], events[own, 1], to_hex(colour), 5))


def _period_of_forcing(model: Model, parameters: Floats) -> float | None:
    """Return the period at which a flow with one periodic forcing has its return map, and None for any other."""
    coordinates = coordinates_of(model)
    if model.is_map or len(coordinates.forcings) != 1:
        return None
    is_live, _ = coordinates.live_forcings(parameters[None])
    frequency = coordinates.frequencies(parameters[None]).item()
    return 2 * math.pi / frequency if is_live.item() and 0 < frequency < math.inf else None


def _dots(x: Floats, y: Floats, colour: str) -> Mark:
    """Return dots, which are larger the fewer distinct ones there are."""
    count = len(np.unique(x.astype(np.float32)))
    return Mark(x, y, colour, 8 if count == 1 else 5 if count <= _FEW_DOTS else 2)


def _of_return_map(graph: xr.Dataset, usual: Sketch) -> Sketch:
    """Sketch the graph of a return map with its critical orbit."""
    orbit = graph["orbit"].values
    marks = [
        Mark(graph["value"].values, graph["next_value"].values, _GUIDE),
        Mark(orbit[:-1], orbit[1:], ORBIT_COLOUR, 3),
    ]
    marks.append(Mark(orbit[:1], orbit[1:2], "#b3261e", 7))
    extreme = graph.attrs["extreme"]
    return Sketch(usual.x_label.replace("maximum", extreme, 1), usual.y_label.replace("maximum", extreme, 1), marks)


def _add_diagonal(sketch: Sketch) -> None:
    """Add the diagonal, and make it long enough that the errors of a cycle's returns do not fill the plot."""
    values = np.concatenate([[], *(each.x for each in sketch.marks)])
    values = values[np.isfinite(values)]
    if len(values):
        margin = 0.02 * np.abs(values).max()
        ends = np.array([values.min() - margin, values.max() + margin])
        sketch.marks.insert(0, Mark(ends, ends, _FAINT))
