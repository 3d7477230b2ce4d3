"""One panel's pictures: it follows a view, and paints it again as its tiles come in."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from kneadflow.base.errors import KneadflowError
from kneadflow.base.types import Arrays
from kneadflow.explorer.exploration import Exploration
from kneadflow.explorer.pixel_grid import Ends, PixelGrid, TileKey
from kneadflow.explorer.planning import Size, grid_for, shared_prefix
from kneadflow.explorer.threads import LatestTask, TilePool
from kneadflow.explorer.tile_cache import Tile, TileCache
from kneadflow.explorer.view_state import ViewState
from kneadflow.methods.base import Method
from kneadflow.plotting.paintings import Painting, paint
from kneadflow.plotting.settings import Picture
from kneadflow.process.threads import stop_if_unwanted
from kneadflow.words.packing import alphabet_labels
from kneadflow.words.reductions.base import Contents, WordReduction

_FEW_SYMBOLS = 4  # that are not worth skipping
_POLL_SECONDS = 0.01
_RESTS_A_PAINTING = 10
_LEAST_REST_SECONDS = 0.4  # so that painting, here and in the browser, takes little from tiles
_DISPLAY_KEYS = ("show", "q", "colours", "at", "panels")  # of an view: what no tile depends on


@dataclass(frozen=True)
class Frame:
    view: ViewState
    grid: PixelGrid
    picture: Picture  # resolved
    painting: Painting
    x: Ends
    y: Ends
    done: float  # the share of the tiles


class Panel:
    def __init__(
        self,
        exploration: Exploration,
        pool: TilePool,
        show: Callable[[Frame], None],
        say: Callable[[str], None],
        kind: type[Method],
    ) -> None:
        self._exploration = exploration
        self._pool = pool
        self._show = show
        self.kind = kind
        self._task = LatestTask(say)
        self._planned = object()
        self.cache: TileCache | None = None

    def follow(self, view: ViewState, size: Size) -> None:
        self._task.start(partial(self._follow, view, size))

    def rest(self) -> None:
        """Give up its work and its tiles."""
        self._task.start(partial(self._use, None))

    def _use(self, grid: PixelGrid | None) -> None:
        if self.cache and self.cache.grid is not grid:
            self.cache.close()
            self.cache = None
            self._planned = object()
        if grid and not self.cache:
            self.cache = TileCache(self._pool, grid)

    def _follow(self, view: ViewState, size: Size) -> None:
        exploration = self._exploration
        wanted = (view.model_dump(exclude=set(_DISPLAY_KEYS)), size)
        if wanted != self._planned:
            last = self.cache.grid if self.cache else None
            try:
                self._use(grid_for(exploration, view, size, last, self.kind))
            except KneadflowError:
                self._use(None)
                raise
            self._planned = wanted
        cache = self.cache
        assert cache
        cache.aim(exploration.ends(view.x), exploration.ends(view.y))
        painted = -1
        next_painting = 0.0
        while True:
            stop_if_unwanted()
            changes = cache.changes
            tiles, done = cache.snapshot()
            if cache.failure:
                raise cache.failure[0]
            if tiles and changes != painted and (done == 1 or time.monotonic() > next_painting):
                started = time.thread_time()
                painted = changes
                frame = self._frame(view, cache, tiles, done)
                stop_if_unwanted()
                self._show(frame)
                rest = max(_RESTS_A_PAINTING * (time.thread_time() - started), _LEAST_REST_SECONDS)
                next_painting = time.monotonic() + rest
            if done == 1 and changes == painted and not any(tile.has_holes for tile in tiles.values()):
                return
            time.sleep(_POLL_SECONDS * (1 + 10 * (done == 1)))
            cache.ask()

    def _frame(self, view: ViewState, cache: TileCache, tiles: dict[TileKey, Tile], done: float) -> Frame:
        method = cache.grid.method
        alphabet = self._exploration.model.alphabet
        if method.writes_words:
            picture = _fitted(view.picture, method, list(tiles.values()))
        else:
            picture = Picture().resolved(_contents(method))
        arrays, x, y = cache.assembled({key: _reduced(tile, picture, method) for key, tile in tiles.items()})
        variables = {name: (("y", "x", name + " axis")[: each.ndim], each) for name, each in arrays.items()}
        painting = paint(xr.Dataset(variables, attrs=alphabet_labels(alphabet)), picture)
        return Frame(view, cache.grid, picture, painting, x, y, done)


def _contents(method: Method, length: int = 0) -> Contents:
    return Contents(method.reductions, method.usual_reduction, method.variables, length, method.model.alphabet)


def _fitted(picture: Picture, method: Method, tiles: list[Tile]) -> Picture:
    """Unless it has a window, it gets one that starts where the words in view begin to differ."""
    length = method.settings.length
    resolve = partial(Picture.resolved, contents=_contents(method, length))
    usual = resolve(picture)
    if picture.window or not usual.reduction.skips_prefix:
        return usual
    for tile in tiles:
        tile.shared = tile.shared or shared_prefix(tile.arrays["symbols"])
    known = [tile.shared for tile in tiles if tile.shared and tile.shared[0] is not None]
    start = min(shared_prefix(np.array([word for word, _ in known]))[1], *(count for _, count in known)) if known else 0
    if not _FEW_SYMBOLS <= start < length:
        return usual
    return resolve(picture.model_copy(update={"window": (start, min(start + usual.ends[1], length))}))


def _reduced(tile: Tile, picture: Picture, method: Method) -> Arrays:
    reduction = picture.reduction.configured(method.model.alphabet, picture)
    wanted = (picture.show, picture.q, picture.window)
    if not isinstance(reduction, WordReduction):
        return {name: each for name, each in tile.arrays.items() if name != "symbols"}
    if not tile.reduced or tile.reduced[0] != wanted:
        symbols = tile.arrays["symbols"][..., slice(*picture.ends)]
        outputs = reduction.outputs(symbols.shape[-1], [picture.q])
        values = reduction.compute(symbols, [picture.q])
        arrays = dict(zip(outputs, values if len(outputs) > 1 else [values], strict=True))
        arrays = {name: each[..., 0] if "q" in outputs[name].inner else each for name, each in arrays.items()}
        tile.reduced = wanted, arrays | {"status": tile.arrays["status"]}
    return tile.reduced[1]
