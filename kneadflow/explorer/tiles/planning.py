"""The choice of a grid for a view: its method, how long its words are, and whether a scan has its points."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Device, Symbols
from kneadflow.explorer.tiles.pixel_grid import ONE_ROW, GridAxis, PixelGrid
from kneadflow.explorer.views.evaluation import evaluate
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.spans import ViewSpan
from kneadflow.explorer.views.stored_scan import StoredGrid
from kneadflow.explorer.views.view_state import CRITICAL, MAX_LENGTH, ViewState
from kneadflow.methods.base import Method

Size = tuple[int, int]  # A panel's width and height are in pixels.

# The tiles in view hold at most about this many points and bytes.
_MOST_POINTS = 640_000
_MOST_BYTES = 2**26
_TILE_SIDE = 50  # pixels
_TILING_ON_GPU = (200, (8, 2, 1))  # A smaller tile would not fill a card.
_LINE_STRIDES = (4, 1)
_CRITICAL_COST = 4  # The word of a critical orbit takes about as long as this many others.
_STORED_TILE_SIDE = 128  # points
_STORED_STRIDES = (4, 1)
_COARSEST_STORED = 1.5  # Once a scan's point would be wider than this many pixels, a zoom computes its own points.
_COARSEST_LEVEL = 1.7  # A level's point may be wider, so that one of the levels suits any zoom without thinning.
_MOST_READ = 200  # A word is sooner computed than picked from among more stored ones than this.
_SAME_ZOOM = 0.02  # Steps with a smaller relative difference than this count as the same zoom.
_OVERHANG = 1e-4  # A grid reaches this many pixels past each edge of a view, so that rounding adds no row of tiles.
FEW_SYMBOLS = 4  # A shared prefix that is shorter than this is not worth skipping.
_PROBE_SIDE = 10
_LENGTH_STEP = 16
_LONGEST_PROBE = 1000
_NOISY_ULPS = 64  # A pixel narrower than this many units in the last place shows the rounding of the integration.


def grid_for(exploration: Exploration, view: ViewState, size: Size, last: PixelGrid | None, panel: str) -> PixelGrid:
    """Return the grid that a view needs. If the view has only moved, that is `last` itself, whose tiles still serve."""
    _, window_end = view.picture(panel).window or (0, 0)
    method = exploration.method(view, panel, min(max(view.length, window_end or 0), MAX_LENGTH))
    if view.y is None:
        x = _grid_axis(view.x, size[0], _TILE_SIDE, _LINE_STRIDES[0])
        grid = PixelGrid(exploration, method, view.fixed, x, ONE_ROW, _LINE_STRIDES)
    elif stored := _stored_grid(exploration, view, size, method):
        grid = stored
    else:
        if method.writes_words:
            method = _long_enough(view, method, last, exploration.device)
        cost = method.relative_cost * (_CRITICAL_COST if view.kind_of(panel) == CRITICAL else 1)
        pixels = _least_pixels_per_point(size, method) * _pixels_per_point(cost)
        side, strides = _TILING_ON_GPU if method.device_for(exploration.device) == "gpu" else _tiling(cost)
        columns, rows = (math.ceil(each / pixels) for each in size)
        x = _grid_axis(view.x, columns, side, strides[1])
        y = _grid_axis(view.y, rows, side, strides[1])
        grid = PixelGrid(exploration, method, view.fixed, x, y, strides)
    if last and replace(grid, x=last.x, y=last.y) == last and _same_zoom(grid.x, last.x) and _same_zoom(grid.y, last.y):
        return last
    return grid


def _pixels_per_point(cost: float) -> int:
    """Return a point's width in pixels. A costly one is wider, so that every kind of view takes about equally long."""
    return max(round(math.sqrt(cost)), 1)


def _tiling(cost: float) -> tuple[int, tuple[int, ...]]:
    """Return the side of a tile in points, and the strides of the tiles from the coarsest."""
    pixels = _pixels_per_point(cost)
    return max(_TILE_SIDE // pixels, 1), (16 if pixels == 1 else 12, 4, 1)


def _same_zoom(one: GridAxis, other: GridAxis) -> bool:
    is_same_axis = (one.name, one.sign, one.thinning) == (other.name, other.sign, other.thinning)
    return is_same_axis and abs(one.step / other.step - 1) < _SAME_ZOOM


def _least_pixels_per_point(size: Size, method: Method) -> float:
    """Return the width in pixels that a point must have for the view to keep within the limits on points and bytes."""
    return max(math.sqrt(math.prod(size) / min(_MOST_POINTS, _MOST_BYTES / method.bytes_in_memory)), 1)


def _grid_axis(span: ViewSpan, count: int, side: int, group: int) -> GridAxis:
    """Return an axis with `count` points in view, in tiles of about `side` points.

    The tiles come in whole groups of `group` that just cover the view, so that no point is computed in vain.
    """
    low, high = span.ends
    step = max((high - low) / (count - 2 * _OVERHANG), math.ulp(max(abs(low), abs(high))))
    tiles = group * math.ceil(count / (group * side) - 0.25)
    origin = low + step * (0.5 - _OVERHANG)
    return GridAxis(span.parameter, span.sign, origin, step, math.ceil(count / max(tiles, group)))


def _stored_grid(exploration: Exploration, view: ViewState, size: Size, method: Method) -> PixelGrid | None:
    """Return a grid on the points of the scan or of one of its levels, or None if it is better to compute the view."""
    scan = exploration.stored
    if not scan or not scan.covers(view.spans, view.fixed, method.settings):
        return None
    side = _STORED_TILE_SIDE
    strides: tuple[int, ...] = _STORED_STRIDES
    if math.prod(scan.definition.shape) < side**2:  # A tile of that size would mostly lie outside the scan.
        side, _ = _tiling(method.relative_cost)
        strides = (1,)
    counts = [each / _least_pixels_per_point(size, method) for each in size]
    has_levels = set(view.names) == set(scan.definition.dimensions[-2:])
    chosen = None
    for stored in (scan.grid, *(scan.coarser_grids if has_levels else ())):
        x, y = (_stored_axis(stored, span, count, side) for span, count in zip(view.spans, counts, strict=True))
        if not (x and y):
            break
        chosen = PixelGrid(exploration, method, view.fixed, x, y, strides, stored)
        if x.thinning == y.thinning == 1:
            break
    read_for_each = chosen.x.thinning * chosen.y.thinning if chosen else 0
    return None if scan.is_on_disk and read_for_each > _MOST_READ * method.relative_cost else chosen


def _stored_axis(stored: StoredGrid, span: ViewSpan, count: float, side: int) -> GridAxis | None:
    """Return an axis with about `count` of a stored grid's points in view, or None if that has too few."""
    low, high = span.ends
    axis = span.place_of(stored.axes[span.parameter])
    step = (axis[-1] - axis[0]) / (len(axis) - 1)
    in_view = (high - low) / step
    widest = _COARSEST_LEVEL if stored.level.number else _COARSEST_STORED
    if in_view < min(count / widest, 0.9 * (len(axis) - 1)):
        return None
    thinning = max(round(in_view / count + 0.25), 1)
    return GridAxis(span.parameter, span.sign, axis[0], step * thinning, side, thinning)


def _long_enough(view: ViewState, method: Method, last: PixelGrid | None, device: Device) -> Method:
    """Return a method whose words have the wanted number of symbols past those that points all over the view share.

    Near a T-point the separatrix circles the focus ever longer, and only what follows tells points apart.
    """
    points = _probes(view)
    least = method.settings.length
    last_length = last.method.settings.length if last and last.method.writes_words else least
    length = last_length

    def of_length(length: int) -> Method:
        settings = method.settings.model_copy(update={"length": min(max(length, least), MAX_LENGTH)})
        return type(method)(method.model, settings).on(device)

    while True:
        probe = of_length(length)
        found = evaluate(probe, points)
        _, shared = shared_prefix(found["symbols"])
        if shared < probe.settings.length:
            if shared < FEW_SYMBOLS:
                return method
            needed = view.length + shared
            # A few symbols too many are not worth the loss of the last grid's tiles.
            keeps_length = needed <= last_length <= needed + 2 * _LENGTH_STEP
            return of_length(last_length if keeps_length else needed + -shared % _LENGTH_STEP)
        if probe.settings.length >= _LONGEST_PROBE or not (found["status"] == Status.COMPLETE).any():
            return method  # The whole view has the same word.
        length = 2 * probe.settings.length


def _probes(view: ViewState) -> dict[str, Any]:
    """Return the parameters of a few points all over a view."""
    axes = [span.values(_PROBE_SIDE) for span in view.spans]
    return view.fixed | {name: each.ravel() for name, each in zip(view.names, np.meshgrid(*axes), strict=True)}


def shared_in_view(view: ViewState, method: Method) -> int:
    """Return the number of symbols with which a method's words begin alike all over a view, or 0 if it has none."""
    word, shared = shared_prefix(evaluate(method, _probes(view))["symbols"])
    return 0 if word is None else shared


def shared_prefix(symbols: Symbols) -> tuple[Symbols | None, int]:
    """Return one of the words, and how many symbols all of them have in common with it. Empty words do not count."""
    words = symbols.reshape(-1, symbols.shape[-1])
    words = words[words[:, 0] != 0]
    differing = np.flatnonzero((words != words[:1]).any(0))
    example = words[0] if len(words) else None
    shared = int(differing[0]) if len(differing) else symbols.shape[-1]
    return example, shared


def is_unresolved(view: ViewState, size: Size) -> bool:
    """Tell whether a view's pixels are too narrow for float64 to resolve."""
    return any(
        abs(span.stop - span.start) / count < _NOISY_ULPS * math.ulp(max(abs(span.start), abs(span.stop)))
        for span, count in zip(view.spans, size, strict=False)
    )
