"""Which grid a view needs: its method, how long its words are, and whether a scan has its points."""

import math
from dataclasses import replace

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Symbols
from kneadflow.explorer.exploration import Exploration
from kneadflow.explorer.pixel_grid import GridAxis, PixelGrid, evaluate
from kneadflow.explorer.view_state import MAX_LENGTH, ViewState
from kneadflow.methods.base import Method
from kneadflow.settings.ranges import Range

Size = tuple[int, int]  # of a panel, in pixels

_MOST_POINTS = 640_000
_MOST_BYTES = 2**26  # in view
_TILE_SIDE = 50  # This is in pixels.
_STORED_TILES = 128, (4, 1)
_COARSEST_STORED = 1.5  # pixels a point, past which a zoom into a scan computes its own
_SAME_ZOOM = 0.02
_OVERHANG = 1e-4  # pixels past each edge of a view, so that rounding adds no row of tiles
_PROBE_SIDE = 10
_LENGTH_STEP = 16
_LONGEST_PROBE = 1000
_NOISY_ROUNDINGS = 64  # a pixel narrower than so many shows the rounding of the integration


def grid_for(
    exploration: Exploration, view: ViewState, size: Size, last: PixelGrid | None, kind: type[Method]
) -> PixelGrid:
    """`last` itself, if the view has only moved."""
    if kind.writes_words:
        least = (view.picture.window or (0, 0))[1] or 0
        method = kind(exploration.model, exploration.words(view, min(max(view.length, least), MAX_LENGTH)))
    else:
        method = kind(exploration.model, exploration.settings[kind])
    if not (grid := _stored_grid(exploration, view, size, method)):
        if kind.writes_words:
            method = _long_enough(exploration, view, method, last)
        pixels = _within_budget(size, method) * _pixels_a_point(kind)
        side, strides = _tiles(kind)
        counts = (math.ceil(each / pixels) for each in size)
        x, y = (_grid_axis(exploration, *each, side, strides[1]) for each in zip((view.x, view.y), counts, strict=True))
        grid = PixelGrid(exploration, method, view.fixed, x, y, strides)
    if last and replace(grid, x=last.x, y=last.y) == last and _same_zoom(grid.x, last.x) and _same_zoom(grid.y, last.y):
        return last
    return grid


def _pixels_a_point(kind: type[Method]) -> int:
    """A costly point covers several pixels along each axis, so that every kind of view takes about equally long."""
    return max(round(math.sqrt(kind.relative_cost)), 1)


def _tiles(kind: type[Method]) -> tuple[int, tuple[int, ...]]:
    """Return the side of a tile in points, and the strides of the tiles from the coarsest."""
    pixels = _pixels_a_point(kind)
    return max(_TILE_SIDE // pixels, 1), (16 if pixels == 1 else 12, 4, 1)


def _same_zoom(one: GridAxis, other: GridAxis) -> bool:
    return (one.name, one.thinning) == (other.name, other.thinning) and abs(one.step / other.step - 1) < _SAME_ZOOM


def _within_budget(size: Size, method: Method) -> float:
    """The pixels that a point must take along each axis."""
    return max(math.sqrt(math.prod(size) / min(_MOST_POINTS, _MOST_BYTES / method.bytes_shown)), 1)


def _grid_axis(exploration: Exploration, span: Range, count: int, side: int, group: int) -> GridAxis:
    """With tiles of about `side` points, of which whole groups just cover the view: none is computed in vain."""
    low, high = exploration.ends(span)
    step = max((high - low) / (count - 2 * _OVERHANG), math.ulp(max(abs(low), abs(high))))
    tiles = group * math.ceil(count / (group * side) - 0.25)
    return GridAxis(span.parameter, low + step * (0.5 - _OVERHANG), step, math.ceil(count / max(tiles, group)))


def _stored_grid(exploration: Exploration, view: ViewState, size: Size, method: Method) -> PixelGrid | None:
    if not (stored := exploration.stored) or not stored.covers(view.names, view.fixed, method.settings):
        return None
    grid_axes = []
    pixels = _within_budget(size, method)
    is_small = math.prod(stored.definition.shape) < _STORED_TILES[0] ** 2  # a usual tile would mostly lie outside it
    side, strides = (_tiles(type(method))[0], (1,)) if is_small else _STORED_TILES
    for span, count in zip((view.x, view.y), size, strict=True):
        low, high = exploration.ends(span)
        axis = exploration.place_of(span.parameter, stored.axes[span.parameter])
        step = (axis[-1] - axis[0]) / (len(axis) - 1)
        in_view = (high - low) / step
        if in_view < min(count / pixels / _COARSEST_STORED, 0.9 * (len(axis) - 1)):
            return None
        thinning = max(round(in_view / (count / pixels) + 0.25), 1)
        grid_axes.append(GridAxis(span.parameter, axis[0], step * thinning, side, thinning))
    return PixelGrid(exploration, method, view.fixed, grid_axes[0], grid_axes[1], strides)


def _long_enough(exploration: Exploration, view: ViewState, method: Method, last: PixelGrid | None) -> Method:
    """With the wanted number of symbols past those that a few points all over the view share.

    Near a T-point the separatrix circles the focus ever longer, and only what follows tells points apart.
    """
    axes = [
        exploration.value_at(span.parameter, np.linspace(*exploration.ends(span), _PROBE_SIDE))
        for span in (view.x, view.y)
    ]
    points = view.fixed | {name: each.ravel() for name, each in zip(view.names, np.meshgrid(*axes), strict=True)}
    least = method.settings.length
    length = before = last.method.settings.length if last else least

    def of_length(length: int) -> Method:
        return type(method)(exploration.model, exploration.words(view, min(max(length, least), MAX_LENGTH)))

    while True:
        found = evaluate(probe := of_length(length), points)
        _, shared = shared_prefix(found["symbols"])
        if shared < probe.settings.length:
            wanted = view.length + shared // _LENGTH_STEP * _LENGTH_STEP
            return of_length(before if shared >= _LENGTH_STEP and abs(wanted - before) <= _LENGTH_STEP else wanted)
        if probe.settings.length >= _LONGEST_PROBE or not (found["status"] == Status.COMPLETE).any():
            return method  # the view is of one word
        length = 2 * probe.settings.length


def shared_prefix(symbols: Symbols) -> tuple[Symbols | None, int]:
    """One of the words, and how many symbols all of them have in common with it. Empty words do not count."""
    words = symbols.reshape(-1, symbols.shape[-1])
    words = words[words[:, 0] != 0]
    differing = np.flatnonzero((words != words[:1]).any(0))
    return words[0] if len(words) else None, int(differing[0]) if len(differing) else symbols.shape[-1]


def is_unresolved(view: ViewState, size: Size) -> bool:
    return any(
        abs(span.stop - span.start) / count < _NOISY_ROUNDINGS * math.ulp(max(abs(span.start), abs(span.stop)))
        for span, count in zip((view.x, view.y), size, strict=True)
    )
