"""The plots of parameter space, one for each panel, with linked axes."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from bokeh import models

from kneadflow.base.status import Status
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.explorer.page.overlay import Overlay
from kneadflow.explorer.page.widgets import browser_file, styled_plot
from kneadflow.explorer.tiles.panel import Frame
from kneadflow.explorer.tiles.planning import Size
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.spans import Ends
from kneadflow.explorer.views.view_state import MAXIMA, TWIN, ViewState
from kneadflow.parser.names import in_greek

# These bound the width and the height of a panel.
_LEAST_PIXELS = 32
_MOST_PIXELS = 4000
_LEAST_ULPS = 32  # The browser zooms no further than to a range of this many units in the last place.
_FADED = 0.25


class Planes:
    """The plots of the panels, with their images and what is laid over them."""

    def __init__(self, exploration: Exploration) -> None:
        self._exploration = exploration
        self.x = models.Range1d(name="x")
        self.y = models.Range1d(name="y")
        self.plots = dict[str, Any]()
        self._images = dict[str, Any]()
        self._overlay = Overlay()
        self._shown = list[str]()
        self._last_set: dict[str, Ends] = {}  # These are the ends of x and y before the user last moved them.
        # These are the spans, or the heights, that the browser is known to show.
        self._in_browser: dict[str, object] = {}
        for name in (*exploration.panels, TWIN, MAXIMA):
            self._add(name)

    def _add(self, name: str) -> None:
        tools = [models.PanTool(), models.BoxZoomTool(dimensions="both")]
        # The border is fixed, or longer tick labels would change the size of the view that they belong to.
        plot = styled_plot(
            x_range=self.x, y_range=self.y, tools=tools, active_drag=tools[0], name=name, min_border_left=56
        )
        plot.update(background_fill_color="#f3f4f6", min_border_right=12, min_border_bottom=48)
        ticks = browser_file("ticks.js")
        for axis, ends, length in ((plot.xaxis, self.x, "inner_width"), (plot.yaxis, self.y, "inner_height")):
            call = f"labelledTicks(range, plot.properties.{length})"
            arguments = {"range": ends, "plot": plot}
            axis.ticker = models.CustomJSTicker(major_code=f"{ticks}return [...{call}.keys()]", args=arguments)
            axis.formatter = models.CustomJSTickFormatter(code=f"{ticks}return {call}.get(tick) ?? ''", args=arguments)
        empty: dict[str, Any] = {key: [] for key in ("image", "x", "y", "dw", "dh")}
        source = models.ColumnDataSource(empty, name=f"{name} image", syncable=False)
        self._images[name] = plot.image_rgba(**{key: key for key in empty}, source=source, name=f"{name} picture")
        self._overlay.add_to(plot)
        self.plots[name] = plot

    @property
    def ends(self) -> dict[str, Ends]:
        return {"x": (self.x.start, self.x.end), "y": (self.y.start, self.y.end)}

    @property
    def sizes(self) -> dict[str, Size | None]:
        """The size of each shown plot in pixels, or None until the browser has laid it out."""
        return {name: _size_of(self.plots[name]) for name in self._shown}

    def take_moves(self, view: ViewState) -> dict[str, Any]:
        """Return the keys of a view that the user has changed by moving a plot, and note that the browser has them."""
        keys = {}
        for (key, ends), span in zip(self.ends.items(), (view.x, view.y), strict=True):
            if ends != self._last_set[key]:
                shown = span.between(*ends) if span else ends
                keys[key if span else "heights"] = shown
                self._in_browser[key] = shown
        return keys

    def look_at(self, view: ViewState) -> None:
        """Set the ranges and the labels of the axes to those of a view."""
        self._shown = view.shown_panels
        for key, span in (("x", view.x), ("y", view.y)):
            ends = getattr(self, key)
            shown = span or view.heights
            # A range that came from the browser is not sent back, since the user may be moving it still.
            if shown and shown != self._in_browser.get(key):
                ends.start, ends.end = span.ends if span else shown
            self._in_browser[key] = shown
            self._last_set[key] = self.ends[key]
            ends.tags = [span.sign if span else 0]
            magnitude = max(abs(ends.start), abs(ends.end), 1e-200)
            ends.min_interval = _LEAST_ULPS * float(np.spacing(2.0 ** np.ceil(np.log2(magnitude))))
            label = in_greek(span.parameter) if span else self._exploration.heights_label(view)
            for name in view.shown_panels:
                getattr(self.plots[name], f"{key}axis").axis_label = label

    def fit_heights(self, heights: Ends) -> None:
        """Show these heights of a bifurcation diagram, unless the user has begun to move it."""
        if self.ends["y"] == self._last_set["y"]:
            self.y.start, self.y.end = heights
            self._last_set["y"] = heights

    def paint(self, name: str, frame: Frame | None) -> None:
        source = self._images[name].data_source
        if frame is None:
            source.data = {key: [] for key in source.data}
            return
        opaque = np.where(frame.painting.status.values == Status.PENDING, 0, 255).astype(np.uint8)
        pixels = np.dstack([frame.painting.image, opaque]).view(np.uint32)[..., 0]
        left, right = frame.x
        low, high = frame.y
        source.data = {"image": [pixels], "x": [left], "y": [low], "dw": [right - left], "dh": [high - low]}

    def fade(self, name: str, *, is_faded: bool) -> None:
        self._images[name].glyph.global_alpha = _FADED if is_faded else 1

    def overlay_diagrams(self, view: ViewState, diagrams: Sequence[Diagram]) -> None:
        self._overlay.show(view, diagrams)


def _size_of(plot: Any) -> Size | None:
    with suppress(ValueError, TypeError):
        width, height = (min(int(each), _MOST_PIXELS) for each in (plot.inner_width, plot.inner_height))
        return (width, height) if min(width, height) >= _LEAST_PIXELS else None
    return None
