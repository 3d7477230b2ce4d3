"""The plots of one orbit: its portrait, its time series with the symbols, and its return map."""

from typing import Any

import numpy as np
from bokeh import models

from kneadflow.explorer.page.sketches import Sketch, Sketches
from kneadflow.explorer.page.widgets import styled_plot
from kneadflow.explorer.views.exploration import Exploration

_LEAST_HEIGHT = 150  # pixels
_NOTE_STYLE: dict[str, Any] = {
    "x": 8,
    "y": 8,
    "x_units": "screen",
    "y_units": "screen",
    "text_font_size": "12px",
    "text_color": "#5b6470",
}


class OrbitPlots:
    """A plot for each of the `Sketches`, with a source of lines and a source of dots."""

    def __init__(self, exploration: Exploration) -> None:
        self.plots = dict[str, Any]()
        self._sources = dict[str, tuple[Any, Any]]()
        self._notes = dict[str, Any]()
        for name in Sketches._fields:
            plot = styled_plot(tools="", name=f"{name} plot", min_height=_LEAST_HEIGHT, min_border_right=14)
            plot.xaxis.ticker = models.BasicTicker(desired_num_ticks=4)
            plot.yaxis.ticker = models.BasicTicker(desired_num_ticks=3)
            plot.axis.axis_label_text_font_size = "13px"
            plot.axis.major_label_policy = models.NoOverlap(min_distance=8)
            lines = models.ColumnDataSource({"xs": [], "ys": [], "colour": []}, name=f"{name} lines", syncable=False)
            dots = models.ColumnDataSource(
                {"x": [], "y": [], "colour": [], "size": []}, name=f"{name} dots", syncable=False
            )
            plot.multi_line("xs", "ys", source=lines, color="colour", line_width=0.9, alpha=0.85)
            plot.scatter("x", "y", source=dots, fill_color="colour", line_color=None, size="size")
            self._notes[name] = models.Label(name=f"{name} note", **_NOTE_STYLE)
            plot.add_layout(self._notes[name])
            self.plots[name] = plot
            self._sources[name] = lines, dots
        self.plots["portrait"].visible = len(exploration.model.variables) > 1

    def show(self, sketches: Sketches) -> None:
        for name, sketch in sketches._asdict().items():
            self._draw(name, sketch)

    def _draw(self, name: str, sketch: Sketch) -> None:
        plot = self.plots[name]
        plot.xaxis.axis_label = sketch.x_label
        plot.yaxis.axis_label = sketch.y_label
        self._notes[name].text = sketch.note
        line_source, dot_source = self._sources[name]
        lines = [each for each in sketch.marks if not each.size]
        dots = [each for each in sketch.marks if each.size]
        line_source.data = {
            "xs": [each.x for each in lines],
            "ys": [each.y for each in lines],
            "colour": [each.colour for each in lines],
        }
        dot_source.data = {
            "x": np.concatenate([[], *(each.x for each in dots)]),
            "y": np.concatenate([[], *(each.y for each in dots)]),
            "colour": [each.colour for each in dots for _ in each.x],
            "size": np.array([each.size for each in dots for _ in each.x], float),
        }
