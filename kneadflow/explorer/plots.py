"""The page's plots: the planes with what is laid over them, and an orbit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from bokeh import models
from bokeh.plotting import figure
from matplotlib.colors import to_hex

from kneadflow.base.status import Status
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.explorer.exploration import Exploration
from kneadflow.explorer.panel import Frame
from kneadflow.explorer.view_state import PANELS, ViewState
from kneadflow.parser.names import in_greek
from kneadflow.plotting.curves import MANY_CURVES, STYLES, smoothed
from kneadflow.plotting.orbits import ORBIT_COLOUR, before_escape
from kneadflow.plotting.style import symbol_colours, typeset_word
from kneadflow.words.labelled import alphabet_of

_MOST_SAMPLES = 5000  # The browser takes long to draw more samples of an orbit than this.
_MOST_LABELS = 12
_FAR = 100  # A browser misdraws a line to a point that is more than this many views away.
# A tick's label has as many decimals as tell two ticks apart.
_TICKS = """
const step = ticks.length > 1 ? Math.abs(ticks[1] - ticks[0]) : 1
const decimals = Math.min(Math.max(-Math.floor(Math.log10(step * 1.001)), 0), 100)
const text = Math.abs(tick) >= 1e7 || decimals > 17 ? tick.toExponential(3) : tick.toFixed(decimals)
return text.replace("-", "−")
"""


def _styled_figure(**options: Any) -> Any:
    plot = figure(sizing_mode="stretch_both", toolbar_location=None, outline_line_color="#c9ced6", **options)
    plot.grid.visible = False
    for axis in plot.axis:
        axis.update(axis_line_color=None, minor_tick_line_color=None, major_tick_line_color="#8a919c")
        axis.update(axis_label_text_font_size="15px", major_label_text_font_size="12px", axis_label_standoff=2)
    return plot


class Planes:
    """The plots of the parameter plane, one for each kind of scan, with linked axes."""

    def __init__(self, exploration: Exploration) -> None:
        self._exploration = exploration
        self.x = models.Range1d(name="x")
        self.y = models.Range1d(name="y")
        self.images = dict[str, Any]()
        self.plots = dict[str, Any]()
        self._curves = models.ColumnDataSource(
            {"xs": [], "ys": [], "colour": [], "dash": [], "width": [], "edge": []}, name="curves", syncable=False
        )
        self._points = models.ColumnDataSource({"x": [], "y": [], "label": []}, name="points", syncable=False)
        self._cursor = models.ColumnDataSource({"x": [], "y": []}, syncable=False)
        for name in PANELS:
            self._add(name)

    def _add(self, name: str) -> None:
        wheel = models.WheelZoomTool(speed=1 / 300, maintain_focus=True)
        # The border is fixed, or longer tick labels would change the size of the view that they belong to.
        plot = _styled_figure(
            x_range=self.x, y_range=self.y, tools=["pan", wheel], active_scroll=wheel, name=name, min_border_left=64
        )
        plot.background_fill_color = "#f3f4f6"
        plot.axis.formatter = models.CustomJSTickFormatter(code=_TICKS)
        plot.axis.major_label_policy = models.NoOverlap(min_distance=12)
        plot.yaxis.major_label_orientation = "parallel"
        empty: dict[str, Any] = {key: [] for key in ("image", "x", "y", "dw", "dh")}
        source = models.ColumnDataSource(empty, name=f"{name} image", syncable=False)
        self.images[name] = source
        plot.image_rgba(**{key: key for key in empty}, source=source)
        plot.multi_line("xs", "ys", source=self._curves, color="white", line_width="edge", alpha=0.85)
        plot.multi_line("xs", "ys", source=self._curves, color="colour", line_width="width", line_dash="dash")
        plot.scatter("x", "y", source=self._points, size=9, color="black", line_color="white")
        style = {
            "background_fill_color": "white",
            "background_fill_alpha": 0.85,
            "padding": 2,
            "text_font_size": "13px",
        }
        plot.text("x", "y", "label", source=self._points, x_offset=8, y_offset=-6, **style)
        for colour, width in (("white", 4), ("black", 1.5)):
            plot.scatter("x", "y", source=self._cursor, size=15, fill_color=None, line_color=colour, line_width=width)
        self.plots[name] = plot

    def look_at(self, view: ViewState) -> None:
        """Set the ranges and the labels of the axes to those of a view."""
        for ends, span, side in ((self.x, view.x, "xaxis"), (self.y, view.y, "yaxis")):
            ends.start, ends.end = self._exploration.ends(span)
            sign = self._exploration.sign_of_logarithm(span.parameter)
            name = in_greek(span.parameter)
            for plot in self.plots.values():
                getattr(plot, side).axis_label = {0: name, 1: f"log₁₀ {name}", -1: f"−log₁₀(−{name})"}[sign]

    def ranges(self, names: tuple[str, str]) -> dict[str, dict[str, Any]]:
        """Return the ranges of x and y that the browser shows, and limit its zoom to what float64 can hold there."""
        spans = {}
        for key, name, ends in zip("xy", names, (self.x, self.y), strict=True):
            start, stop = (float(self._exploration.value_at(name, end)) for end in (ends.start, ends.end))
            spans[key] = {"parameter": name, "start": start, "stop": stop}
            magnitude = max(abs(ends.start), abs(ends.end), 1e-200)
            power_of_two = 2.0 ** np.ceil(np.log2(magnitude))
            ends.min_interval = 32 * float(np.spacing(power_of_two))
        return spans

    def paint(self, name: str, frame: Frame | None) -> None:
        if frame is None:
            self.images[name].data = {key: [] for key in self.images[name].data}
            return
        opaque = np.where(frame.painting.status.values == Status.PENDING, 0, 255).astype(np.uint8)
        pixels = np.dstack([frame.painting.image, opaque]).view(np.uint32)[..., 0]
        left, right = frame.x
        low, high = frame.y
        self.images[name].data = {"image": [pixels], "x": [left], "y": [low], "dw": [right - left], "dh": [high - low]}

    def overlay_diagrams(self, view: ViewState, diagrams: Sequence[Diagram]) -> None:
        """Draw the curves and points of diagrams on every plane, and the cursor at the view's click."""

        def placed(values: Any) -> Any:
            return np.column_stack(
                [self._exploration.place_of(name, np.array(values[name], float, ndmin=1)) for name in view.names]
            )

        corners = np.array([self._exploration.ends(span) for span in (view.x, view.y)]).T
        curves = [each for diagram in diagrams for each in diagram.curves]
        are_few = len(curves) <= MANY_CURVES
        is_bold = [are_few or each.kind == "seam" for each in curves]
        lines = []
        for curve in curves:
            line = placed(curve.columns)
            if are_few and np.isfinite(line).all():
                line = smoothed(line)
            lines.append(np.where(abs(line - corners[0]) < _FAR * np.ptp(corners, axis=0), line, np.nan))
        self._curves.data = {
            "xs": [line[:, 0] for line in lines],
            "ys": [line[:, 1] for line in lines],
            "colour": [to_hex(STYLES[each.kind]["color"]) for each in curves],
            "dash": [_dash_of(each.kind) for each in curves],
            "width": [1.5 if bold else 0.8 for bold in is_bold],
            "edge": [3.5 if bold else 0 for bold in is_bold],
        }
        points = [each for diagram in diagrams for each in diagram.points if "=" not in each.kind]
        points = points[-_MOST_LABELS:]
        x, y = np.vstack([np.empty((0, 2)), *(placed(each.parameters) for each in points)]).T
        labels = [
            f"T {typeset_word(each.word)}" if each.kind == "T-point" and each.word else each.kind for each in points
        ]
        self._points.data = {"x": x, "y": y, "label": labels}
        cursor = placed(view.point(view.at)) if view.at else np.empty((0, 2))
        self._cursor.data = {"x": cursor[:, 0], "y": cursor[:, 1]}


def _dash_of(kind: str) -> str:
    """Return Bokeh's name for the dash pattern of a kind of curve."""
    if kind == "seam":
        return "dotted"
    return "dashed" if "linestyle" in STYLES[kind] else "solid"


class OrbitPlots:
    """The plots of one orbit: its phase portrait, and its time series with the symbols."""

    def __init__(self, exploration: Exploration) -> None:
        model = exploration.model
        self._names = in_greek(model.variables[0]), in_greek(model.variables[-1])
        columns = ("t", "observable", "x", "y")
        self._path = models.ColumnDataSource({key: [] for key in columns}, name="orbit", syncable=False)
        self._events = models.ColumnDataSource({key: [] for key in (*columns, "colour")}, name="events", syncable=False)
        self.portrait = _styled_figure(tools="", x_axis_label=self._names[0], y_axis_label=self._names[1])
        observable = model.to_dict().get("observable", model.variables[0])
        label = models.PlainText(observable[:24])
        self.series = _styled_figure(
            tools="xpan,xwheel_zoom,reset", x_axis_label="n" if model.is_map else "t", y_axis_label=label
        )
        for plot, fields in ((self.portrait, ("x", "y")), (self.series, ("t", "observable"))):
            if model.is_map and plot is self.portrait:
                plot.scatter(*fields, source=self._path, color=ORBIT_COLOUR, size=2)
            else:
                plot.line(*fields, source=self._path, color=ORBIT_COLOUR, width=0.9, alpha=0.85)
            plot.scatter(*fields, source=self._events, color="colour", size=2 if model.is_map else 5)
            plot.axis.ticker = models.BasicTicker(desired_num_ticks=4)

    def show(self, orbit: xr.Dataset | None) -> None:
        if orbit is None:
            for source in (self._path, self._events):
                source.data = {key: [] for key in source.data}
            return
        if orbit["status"] == Status.ESCAPED:
            orbit = before_escape(orbit)
        times, observable, events = (orbit[name].values for name in ("time", "observable", "event_time"))
        kept = slice(None, None, math.ceil(len(times) / _MOST_SAMPLES))
        shown = events <= times[-1]
        x, y = orbit["state"].values[kept][:, [0, -1]].T
        self._path.data = {"t": times[kept], "observable": observable[kept], "x": x, "y": y}
        x, y = orbit["event_state"].values[shown][:, [0, -1]].T
        colours = {symbol: to_hex(colour) for symbol, colour in symbol_colours(alphabet_of(orbit)).items()}
        self._events.data = {
            "t": events[shown],
            "observable": np.interp(events[shown], times, observable),
            "x": x,
            "y": y,
            "colour": [colours[symbol] for symbol in orbit["symbols"].values[shown].tolist()],
        }
