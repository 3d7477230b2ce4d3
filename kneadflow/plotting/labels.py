"""Puts each label beside what it names, where it covers the least."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from kneadflow.base.types import Floats
from kneadflow.plotting.style import holds_scan, position_artists

HALO = [withStroke(linewidth=2.2, foreground="white")]
_LEADER_EDGE = [withStroke(linewidth=1.2, foreground="white", alpha=0.8)]
# A label over a scan lies on this pale box.
_BACKGROUND = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
_FONT_SCALE = 1.1
_FRAME_GAP = 4  # A label stays this many points inside the frame, away from its ticks.
_GAPS = (4, 10, 18)  # A label stands this many points from what it names. Past the first gap, a line leads to it.
_FAR_GAPS = (30, 45, 65, 90)  # A label may stand this far away to leave the detail of a scan in sight.
_SHARES = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9)  # A curve is named at one of these shares of its length.
_CROWDED_POINTS = 12
_LEADER_SAMPLES = 20
_LINE_COST = 4  # A label costs this much for each sample of a line that it covers.
_CROSSING_COST = 300  # This is for a leader that runs through another label.
_OVERLAP_COST = 1000
_OUTSIDE_COST = 5000
_HIDING_COST = 250  # A label costs this much if all that it covers is the finest detail.
_DETAIL_PIXELS = 200  # A scan is thinned to at most this many pixels along each axis before its detail is measured.
_VISIBLE_CHANGE = 12  # The eye sees this change of colour between two neighbouring pixels.
_DIRECTIONS = np.exp(1j * np.pi / 4 * np.array([1, 3, 7, 5, 0, 2, 4, 6]))
_SAMPLE_POINTS = 2.0  # A line is sampled at intervals of this many points.


@dataclass(frozen=True)
class Label:
    """A text that names a point or a curve, and has yet to be given a position."""

    text: str
    places: Floats  # This is one point, or the vertices of a curve, in data coordinates.
    colour: str = "black"


def place_labels(ax: Axes, labels: Sequence[Label]) -> None:
    """Write each label where it covers the least. Call this last, as every line and text on the axes is an obstacle."""
    if not labels:
        return
    page = _Page(ax)
    for label in sorted(labels, key=lambda label: len(label.places)):
        own = _pixels_along(ax, label.places, joined=True)
        if len(own):
            spot = min(page.spots(label.text, own), key=page.cost)
            page.take(spot)
            _write(ax, label, spot, page.scale)


class _Spot(NamedTuple):
    """A place for a label, in pixels: the point that it names, and its box's middle and half size."""

    anchor: Floats
    centre: Floats
    half: Floats
    gap: int  # points
    crowding: float  # This is the cost of other lines near the anchor.

    @property
    def box(self) -> Floats:
        return np.array([self.centre - self.half, self.centre + self.half])

    @property
    def leader(self) -> Floats:
        """Some pixels on the way from the anchor to the label."""
        return np.linspace(self.anchor, self.centre, _LEADER_SAMPLES)


class _Page:
    """All on some axes that a label should not cover, in pixels."""

    def __init__(self, ax: Axes) -> None:
        figure = ax.get_figure(root=True)
        assert figure is not None
        position_artists(figure)
        self._ax = ax
        self.scale = figure.dpi / 72
        self._frame = ax.get_window_extent().padded(-_FRAME_GAP * self.scale)
        lines = [_pixels_along(ax, np.asarray(line.get_xydata()), line.get_linestyle() != "None") for line in ax.lines]
        self._line_pixels = np.vstack([np.empty((0, 2)), *lines])
        self._leader_pixels = np.empty((0, 2))
        obstacles: list[Any] = [*ax.texts, *ax.child_axes, *filter(None, [ax.get_legend()])]
        self._boxes = [each.get_window_extent().get_points() for each in obstacles]
        self._hidden_detail = _detail_under(ax)

    def spots(self, text: str, own: Floats) -> Iterator[_Spot]:
        """Yield the places for the label of something with these pixels."""
        trial = self._ax.text(0, 0, text, size=_font_size())
        half = np.array(trial.get_window_extent().size) / 2 + self.scale
        trial.remove()
        gaps = (*_GAPS, *_FAR_GAPS) if holds_scan(self._ax) else _GAPS
        for share in _SHARES[: len(own)]:
            anchor = own[int(share * len(own))]
            # A label is read as belonging to the nearest line, so it should stand where others are far.
            is_near = np.abs(self._line_pixels - anchor).max(1) < _CROWDED_POINTS * self.scale
            crowding = is_near.sum() / 3 if len(own) > 1 else 0
            for gap, direction in product(gaps, _DIRECTIONS):
                way = np.array([direction.real, direction.imag])
                centre = anchor + way * gap * self.scale + np.sign(way.round(6)) * half
                yield _Spot(anchor, centre, half, gap, crowding)

    def cost(self, spot: _Spot) -> float:
        low, high = box = spot.box
        cost = spot.crowding + spot.gap / 2
        cost += _LINE_COST * _count_inside(self._line_pixels, box)
        cost += _HIDING_COST * self._hidden_detail(low, high)
        cost += _OVERLAP_COST * sum(bool((low < other[1]).all() and (high > other[0]).all()) for other in self._boxes)
        cost += _OUTSIDE_COST * bool((low < self._frame.min).any() or (high > self._frame.max).any())
        if spot.gap > _GAPS[0] and self._boxes:
            leader = spot.leader
            cost += _CROSSING_COST * any(_count_inside(leader, other) for other in self._boxes)
        return float(cost + _CROSSING_COST * bool(_count_inside(self._leader_pixels, box)))

    def take(self, spot: _Spot) -> None:
        self._boxes.append(spot.box)
        self._leader_pixels = np.vstack([self._leader_pixels, spot.leader])


def _count_inside(pixels: Floats, box: Floats) -> int:
    return int(((pixels > box[0]) & (pixels < box[1])).all(1).sum())


def _font_size() -> float:
    return float(_FONT_SCALE * mpl.rcParams["font.size"])


def _write(ax: Axes, label: Label, spot: _Spot, scale: float) -> None:
    # Its head tells a leader from a curve.
    leader: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 7, "shrinkA": 0, "shrinkB": 1}
    leader |= {"linewidth": 0.5, "color": label.colour}
    if holds_scan(ax):
        leader["path_effects"] = _LEADER_EDGE
    ax.annotate(
        label.text,
        tuple(ax.transData.inverted().transform(spot.anchor)),
        tuple((spot.centre - spot.anchor) / scale),
        textcoords="offset points",
        arrowprops=leader if spot.gap > _GAPS[0] else None,
        ha="center",
        va="center",
        size=_font_size(),
        color=label.colour,
        path_effects=None if holds_scan(ax) else HALO,
        bbox=_BACKGROUND if holds_scan(ax) else None,
        zorder=10,
    ).set_in_layout(False)


def _detail_under(ax: Axes) -> Callable[[Floats, Floats], float]:
    """Return a function from a box's corners, in pixels, to the share of the scan under it where colours change."""
    if not ax.images:
        return lambda low, high: 0
    image = np.asarray(ax.images[0].get_array())
    row_step, column_step = (math.ceil(size / _DETAIL_PIXELS) for size in image.shape[:2])
    image = image[::row_step, ::column_step].astype(float)
    changes = sum(np.abs(np.diff(image, axis=axis, append=image.take([-1], axis))) for axis in (0, 1))
    detail = np.minimum(np.reshape(changes, (*image.shape[:2], -1)).sum(-1) / _VISIBLE_CHANGE, 1)
    left, right, bottom, top = ax.images[0].get_extent()
    first, last = ax.transData.transform([(left, bottom), (right, top)])

    def share(low: Floats, high: Floats) -> float:
        corners = np.sort((np.array([low, high]) - first) / (last - first), axis=0) * detail.shape[::-1]
        (x0, y0), (x1, y1) = np.maximum(corners, 0).astype(int)
        under = detail[y0 : y1 + 1, x0 : x1 + 1]
        return float(under.mean()) if under.size else 0

    return share


def _pixels_along(ax: Axes, vertices: Floats, joined: bool) -> Floats:
    """Return evenly spaced pixels along the visible part of a line, or only its vertices if they are not `joined`."""
    pixels = ax.transData.transform(np.reshape(vertices, (-1, 2)))
    pixels = pixels[np.isfinite(pixels).all(1)]
    if joined and len(pixels) > 1:
        along = np.append(0, np.cumsum(np.hypot(*np.diff(pixels, axis=0).T)))
        spacing = _SAMPLE_POINTS * ax.figure.dpi / 72
        samples = np.linspace(0, along[-1], int(min(along[-1] / spacing, 20_000)) + 2)
        pixels = np.column_stack([np.interp(samples, along, axis) for axis in pixels.T])
    frame = ax.get_window_extent()
    return np.asarray(pixels[((pixels >= frame.min) & (pixels <= frame.max)).all(1)])
