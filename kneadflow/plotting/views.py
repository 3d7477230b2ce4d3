"""A whole scan on a figure: a line, a plane, or slices of a volume, with panels for both separatrices or sweeps.

It is painted as one array, so all its panels and frames share one colour scale.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure, SubFigure
from PIL import Image

from kneadflow.base.errors import InputError
from kneadflow.plotting.lines import draw_bifurcation_diagram, draw_orbit_diagram, draw_values
from kneadflow.plotting.paintings import Painting, paint
from kneadflow.plotting.planes import add_bar, coordinate, draw_plane, legend_patches, scattered_over
from kneadflow.plotting.settings import Framing, Picture
from kneadflow.plotting.style import PANEL, font_scale_for, legend_below, new_figure
from kneadflow.plotting.subjects import PAINTED, SCANNED, Subject
from kneadflow.plotting.typesetting import notation
from kneadflow.words.labelled import alphabet_of, has_both, panel_dimension, point_dimensions

_SLICES = 6
_SLICES_A_ROW = 3
_SLICE = (3.7, 3.3)  # inches
_LINE = (7.5, 3.2)  # inches
_MARGIN = 0.9  # inches
_FRAME_DPI = 110
_ANIMATION_SECONDS = 6
_LONGEST_FRAME = 0.6  # seconds

Place = dict[str, int]  # These indices pick one panel among the separatrices or the sweeps, and the slices.


class View:
    """A painted scan and its layout in panels, which can be drawn on a figure or animated."""

    def __init__(
        self, reduced: xr.Dataset, picture: Picture, framing: Framing, colours: Colormap | None = None
    ) -> None:
        self._reduced = reduced
        self._picture = picture
        self._framing = framing
        self._dimensions = point_dimensions(reduced)
        if not 1 <= len(self._dimensions) <= 3:
            raise InputError("scan: a picture needs one to three dimensions; give parameters as arrays, or select some")
        if not reduced["status"].size:
            raise InputError("scan: has no points; widen the selection, whose ends must be in the order of the axis")
        self.painting = paint(reduced, picture, colours)
        panels = panel_dimension(self.painting.status)
        self._sides: list[Place] = [{panels: 0}, {panels: 1}] if panels else [{}]
        self._is_line = len(self._dimensions) == 1 and not scattered_over(reduced["status"], self._dimensions)
        self._has_events = self._is_line and "event_state" in reduced.data_vars and "event" in reduced.dims
        self._has_maxima = self._is_line and "maxima" in reduced.data_vars and "peak" in reduced.dims
        # Along a line, both sweeps share a column, so that their hysteresis shows.
        self._columns = [self._sides] if panels == "direction" else [[side] for side in self._sides]

    def _slices(self, most: int | None = None) -> list[Place]:
        """Return the places of a volume's slices: all of them, or at most `most` that are evenly spaced."""
        if len(self._dimensions) < 3:
            return [{}]
        count = self._reduced.sizes[self._dimensions[0]]
        return [{self._dimensions[0]: round(at)} for at in np.linspace(0, count - 1, min(most or count, count))]

    @property
    def _places(self) -> list[Place]:
        return [side | cut for side, cut in product(self._sides, self._slices(_SLICES))]

    @property
    def is_one_panel(self) -> bool:
        return len(self._places) == 1

    @property
    def has_diagram(self) -> bool:
        """Whether the values along a line are drawn under an orbit diagram."""
        return self._has_events or self._has_maxima

    @property
    def subject(self) -> Subject:
        return Subject.of_scan(self.painting.status, self._reduced.attrs)

    @property
    def title(self) -> str:
        return self.subject.title if self._framing.title is None else self._framing.title

    @property
    def size(self) -> tuple[float, float]:
        """The width and the height of the figure, in inches."""
        return self._framing.size or self._usual_size

    @property
    def font_scale(self) -> float:
        return font_scale_for(self.size[0], self._usual_size[0])

    @property
    def _usual_size(self) -> tuple[float, float]:
        if self._is_line:
            return _LINE[0] * len(self._columns), _LINE[1] * (1.7 if self.has_diagram else 1)
        return _size_of(self._places)

    def draw(self, figure: Figure | SubFigure, remark: str = "") -> list[Axes]:
        """Draw all panels on a figure, with any remark after the title, and return the main axes of each."""
        title = _listed(self.title, remark)
        if not self._is_line:
            return self._draw_planes(figure, self._places, title)
        strips = len(self._columns[0])
        heights = [2.4, *[1] * strips] if self.has_diagram else [1] * strips
        grid = figure.subplots(len(heights), len(self._columns), sharex=True, squeeze=False, height_ratios=heights)
        for column, sides in zip(grid.T, self._columns, strict=True):
            self._draw_column(column, sides, title)
        self._add_key(list(grid[-1]))
        return list(grid[0])

    def _draw_column(self, axes: Sequence[Axes], sides: Sequence[Place], title: str) -> None:
        """Draw any diagram of a line, and under it a strip of the values for each of `sides`."""
        shared = sides[0] if len(sides) == 1 else {}
        if self._has_events:
            events = self._reduced[["event_state", "event_symbol", "status"]]
            if has_both(events):
                events = events.isel(shared or {"separatrix": 0})
            draw_orbit_diagram(axes[0], events, alphabet_of(self._reduced), self._picture.variable)
        elif self._has_maxima:
            draw_bifurcation_diagram(axes[0], self._reduced["maxima"].isel(shared), self._dimensions[0])
        for ax, side in zip(axes[-len(sides) :], sides, strict=True):
            draw_values(ax, self._part(side))
            if not shared:
                ax.set_title(", ".join(self._names(side)), size="medium")
            if ax is not axes[-1]:
                ax.set_xlabel("")
        self._note_line(axes[0], sides[0])
        own_names = self._names(shared if self.has_diagram else sides[0])
        axes[0].set_title(_listed(title, *own_names))
        self._relabel(axes[-1], axes[0])

    def _note_line(self, ax: Axes, place: Place) -> None:
        status = self._part(place).status
        PAINTED[ax] = Subject.of_scan(status, self._reduced.attrs)
        SCANNED[ax] = [str(coordinate(status, self._dimensions[0]).name)]

    def _relabel(self, lowest: Axes, main: Axes) -> None:
        """Give the axes of a panel any labels of the user's own."""
        if self._framing.xlabel is not None:
            lowest.set_xlabel(self._framing.xlabel)
        if self._framing.ylabel is not None:
            main.set_ylabel(self._framing.ylabel)

    def draw_on(self, ax: Axes) -> None:
        """Draw only the values, with no orbit diagram and no default title, on the caller's axes."""
        if not self.is_one_panel:
            raise InputError("ax: this scan needs several panels; leave ax out, or choose one panel with .sel or .isel")
        part = self._part(self._places[0])
        if self._is_line:
            draw_values(ax, part)
            self._note_line(ax, self._places[0])
        else:
            draw_plane(ax, part.status, part.image, self._reduced.attrs)
        if self._framing.title is not None:
            ax.set_title(self._framing.title)
        self._relabel(ax, ax)
        self._add_key([ax])

    def animate(self, path: str | Path) -> None:
        if len(self._dimensions) < 3:
            raise InputError(f"{path}: an animation needs a scan of three parameters; use .png, .pdf or .svg")
        frames = list(self._frames())
        # All frames share one palette, or the colours would flicker.
        palette = Image.fromarray(np.vstack([frame[::3, ::3] for frame in frames])).quantize()
        first, *rest = (Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        seconds = min(_ANIMATION_SECONDS / len(frames), _LONGEST_FRAME)
        timing = {"duration": round(1000 * seconds), "loop": 0}
        first.save(path, "gif", save_all=True, append_images=rest, comment=str(self.subject), **timing)

    def _frames(self) -> Iterator[Any]:
        title = self.title
        with new_figure(_size_of(self._sides)) as figure:
            figure.set_dpi(_FRAME_DPI)
            axes = self._draw_planes(figure, [side | self._slices()[0] for side in self._sides], title)
            for cut in self._slices():
                for ax, side in zip(axes, self._sides, strict=True):
                    for artist in (*ax.images, *ax.collections):
                        artist.remove()
                    self._draw_plane(ax, side | cut, title if len(axes) == 1 else "")
                figure.canvas.draw()
                figure.set_layout_engine("none")  # Nothing may move from frame to frame.
                yield np.array(figure.canvas.buffer_rgba())[..., :3]  # type: ignore[attr-defined]

    def _draw_planes(self, figure: Figure | SubFigure, places: Sequence[Place], title: str) -> list[Axes]:
        grid = figure.add_gridspec(*_rows_and_columns(places))
        axes = [figure.add_subplot(grid[index]) for index in range(len(places))]
        for ax, place in zip(axes, places, strict=True):
            self._draw_plane(ax, place, title if len(places) == 1 else "")
        if len(places) > 1:
            figure.suptitle(title, x=0.01, ha="left", size="large")
        self._add_key(axes)
        return axes

    def _draw_plane(self, ax: Axes, place: Place, title: str) -> None:
        part = self._part(place)
        draw_plane(ax, part.status, part.image, self._reduced.attrs)
        ax.set_title(_listed(title, *self._names(place)))
        self._relabel(ax, ax)

    def _add_key(self, axes: Sequence[Axes]) -> None:
        """Add the colour bar and the legend that these axes share."""
        if not (self._is_line and self.painting.amounts):
            add_bar(axes, self.painting)
        patches = legend_patches(self.painting)
        if patches and len(axes) == 1:
            legend_below(axes[0], patches)
        elif patches:
            axes[0].figure.legend(handles=patches, loc="outside lower center", ncols=8, frameon=False)

    def _part(self, place: Place) -> Painting:
        """Return the part of the painting that one panel shows."""
        whole = self.painting
        index = tuple(place.values())
        amounts = replace(whole.amounts, values=whole.amounts.values[index]) if whole.amounts else None
        return replace(whole, status=whole.status.isel(place), image=whole.image[index], amounts=amounts)

    def _names(self, place: Place) -> Iterator[str]:
        """Yield the phrases of a panel's title that name its separatrix and its slice."""
        for dimension, index in place.items():
            along = coordinate(self.painting.status, dimension)
            value = along.values[index]
            if isinstance(value, str):
                yield f"{value} separatrix" if dimension == "separatrix" else f"sweep {value}"
            else:
                yield f"{notation(str(along.name))} = {value:.6g}"


def _listed(*phrases: str) -> str:
    return ", ".join(filter(None, phrases))


def _rows_and_columns(places: Sequence[Place]) -> tuple[int, int]:
    columns = 2 if len(places) == 4 else min(len(places), _SLICES_A_ROW)
    return math.ceil(len(places) / columns), columns


def _size_of(places: Sequence[Place]) -> tuple[float, float]:
    rows, columns = _rows_and_columns(places)
    if len(places) <= 2:
        return PANEL[0] * columns - _MARGIN * (columns - 1), PANEL[1]
    return _SLICE[0] * columns + _MARGIN, _SLICE[1] * rows + _MARGIN / 2
