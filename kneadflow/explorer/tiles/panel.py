"""A panel of the page, which follows a view and paints it again as its tiles come in."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import xarray as xr

from kneadflow.base.errors import KneadflowError
from kneadflow.base.status import Status
from kneadflow.base.types import Arrays
from kneadflow.explorer.threads import LatestTask, TilePool
from kneadflow.explorer.tiles.maxima import fitted_heights, paint_maxima
from kneadflow.explorer.tiles.pixel_grid import PixelGrid, TileKey
from kneadflow.explorer.tiles.planning import FEW_SYMBOLS, Size, grid_for, shared_prefix
from kneadflow.explorer.tiles.tile_cache import Tile, TileCache
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.spans import Ends
from kneadflow.explorer.views.view_state import ViewState
from kneadflow.methods.base import Method
from kneadflow.methods.derived import DerivedReduction
from kneadflow.orbits.saddle_types import has_other_saddle
from kneadflow.plotting.paintings import Painting, paint
from kneadflow.plotting.settings import Picture
from kneadflow.process.threads import raise_if_cancelled
from kneadflow.words.packing import alphabet_labels
from kneadflow.words.reductions.base import ONE_FOLD, OTHER_SADDLE, WordReduction

_POLL_SECONDS = 0.01
_SLOW_POLL_SECONDS = 0.1
# A panel pauses after each painting, so that painting, here and in the browser, takes little time from the tiles.
_PAUSE_PER_PAINTING_TIME = 10
_FIRST_PAUSE_SECONDS = 0.4
_LATER_PAUSE_SECONDS = 1  # By then the picture only gains detail.
# No tile depends on these keys of a view.
_DISPLAY_KEYS = ("show", "beside_show", "q", "colours", "panels", "beside", "heights")


@dataclass(frozen=True)
class Frame:
    """One painting of a panel, with what it was made from.

    `picture` has its defaults filled in. `x` and `y` are the places of the image's edges, and `done` is the share of
    the tiles in view that have been computed.
    """

    view: ViewState
    grid: PixelGrid
    picture: Picture
    painting: Painting
    x: Ends
    y: Ends
    done: float

    @property
    def stored_share(self) -> float:
        """The share of its points that were read from a scan."""
        return self.grid.stored_share(self.view.x.ends, self.view.y.ends) if self.view.y else 0

    @cached_property
    def has_one_colour(self) -> bool:
        image = self.painting.image
        return bool((image == image[0, 0]).all() and self.painting.status[0, 0] != Status.PENDING)


class Panel:
    """The painter of one of the `PANELS`. From its own thread, it passes frames to `show` and failures to `say`."""

    def __init__(
        self,
        exploration: Exploration,
        pool: TilePool,
        show: Callable[[Frame], None],
        say: Callable[[str], None],
        name: str,
    ) -> None:
        self._exploration = exploration
        self._pool = pool
        self._show = show
        self.name = name
        self._task = LatestTask(pool, say)
        self._wanted: tuple[ViewState, Size] | None = None
        self._latest: Frame | None = None
        self._planned = object()
        self.cache: TileCache | None = None

    def follow(self, view: ViewState, size: Size) -> bool:
        """Start to compute and paint a view in place of the last one, and tell whether it differs from that."""
        wanted = (view.without_orbit, size)
        if wanted == self._wanted:
            return False
        self._wanted = wanted
        self._task.start(partial(self._follow, *wanted))
        return True

    def release(self) -> None:
        """Give up the panel's work and its tiles."""
        if self._wanted:
            self._wanted = None
            self._task.start(partial(self._use, None))

    def await_frame(self, view: ViewState, size: Size, least_done: float) -> Frame:
        """Wait for a frame of a view with this share of its tiles. If the panel moves on, compute them apart."""
        wanted = (view.without_orbit, size)
        frame = self._frame_while_on(wanted, least_done)
        if frame:
            return frame
        failures = list[str]()
        spare = Panel(self._exploration, self._pool, lambda _: None, failures.append, self.name)
        try:
            spare.follow(view, size)
            frame = spare._frame_while_on(wanted, least_done)
        finally:
            spare.release()
        if not frame:
            raise_if_cancelled()
            raise KneadflowError(failures[0])
        return frame

    def _frame_while_on(self, wanted: tuple[ViewState, Size], least_done: float) -> Frame | None:
        while True:
            raise_if_cancelled()
            is_working = self._wanted == wanted and self._task.is_busy
            frame = self._latest
            if frame and frame.view == wanted[0] and frame.done >= least_done:
                return frame
            if not is_working:
                return None
            time.sleep(_SLOW_POLL_SECONDS)

    def _use(self, grid: PixelGrid | None) -> None:
        """Make the cache that of `grid`, keeping it if it already is. With None, drop it."""
        if self.cache and self.cache.grid is not grid:
            self.cache.close()
            self.cache = None
            self._planned = object()
        if grid and not self.cache:
            self.cache = TileCache(self._pool, grid)

    def _follow(self, view: ViewState, size: Size) -> None:
        exploration = self._exploration
        wanted = (view.model_dump(exclude=set(_DISPLAY_KEYS)), view.kind_of(self.name), size)
        if wanted != self._planned:
            last = self.cache.grid if self.cache else None
            try:
                self._use(grid_for(exploration, view, size, last, self.name))
            except KneadflowError:
                self._use(None)
                raise
            self._planned = wanted
        cache = self.cache
        assert cache
        cache.move_to(view.x.ends, view.y.ends if view.y else (0, 0))
        painted_changes = -1
        next_painting = 0.0
        least_pause = _FIRST_PAUSE_SECONDS
        while True:
            raise_if_cancelled()
            changes = cache.changes
            tiles, done = cache.snapshot()
            if cache.failures:
                raise cache.failures[0]
            if tiles and changes != painted_changes and (done == 1 or time.monotonic() > next_painting):
                started = time.thread_time()
                painted_changes = changes
                frame = (
                    self._frame(view, cache, tiles, done)
                    if view.y
                    else _frame_of_maxima(view, cache, tiles, done, size)
                )
                raise_if_cancelled()
                self._latest = frame
                self._show(frame)
                pause = max(_PAUSE_PER_PAINTING_TIME * (time.thread_time() - started), least_pause)
                least_pause = _LATER_PAUSE_SECONDS
                next_painting = time.monotonic() + pause
            if done == 1 and changes == painted_changes and not any(tile.has_holes for tile in tiles.values()):
                return
            # Once every tile is there, only a running scan can change them, so the panel looks less often.
            time.sleep(_SLOW_POLL_SECONDS if done == 1 else _POLL_SECONDS)
            cache.queue_missing()

    def _frame(self, view: ViewState, cache: TileCache, tiles: dict[TileKey, Tile], done: float) -> Frame:
        method = cache.grid.method
        alphabet = method.model.alphabet
        if method.writes_words:
            picture = _with_window(view.picture(self.name), method, list(tiles.values()))
        else:
            picture = view.picture(self.name).resolved(method.contents)
        arrays, x, y = cache.assembled(
            {key: _reduce_tile(cache.grid, key, tile, picture) for key, tile in tiles.items()}
        )
        attributes = {name: each.attributes for name, each in method.variables.items()}
        variables = {
            name: (("y", "x", name + " axis")[: each.ndim], each, attributes.get(name)) for name, each in arrays.items()
        }
        painting = paint(xr.Dataset(variables, attrs=alphabet_labels(alphabet)), picture)
        return Frame(view, cache.grid, picture, painting, x, y, done)


def _frame_of_maxima(view: ViewState, cache: TileCache, tiles: dict[TileKey, Tile], done: float, size: Size) -> Frame:
    """Return a frame of a bifurcation diagram."""
    arrays, x, _ = cache.assembled({key: tile.arrays for key, tile in tiles.items()})
    (maxima,) = arrays["maxima"]
    heights = view.heights or fitted_heights(maxima)
    return Frame(view, cache.grid, Picture(), paint_maxima(arrays, heights, size[1]), x, heights, done)


def _with_window(picture: Picture, method: Method, tiles: list[Tile]) -> Picture:
    """Fill in a picture's defaults. If it has no window, give it one that starts where the words in view differ."""
    length = method.settings.length
    resolve = partial(Picture.resolved, contents=method.contents)
    usual = resolve(picture)
    if picture.window or not usual.reduction.skips_prefix:
        return usual
    for tile in tiles:
        tile.shared = tile.shared or shared_prefix(tile.arrays["symbols"])
    known = [tile.shared for tile in tiles if tile.shared and tile.shared[0] is not None]
    if not known:
        return usual
    _, between_tiles = shared_prefix(np.array([word for word, _ in known]))
    within_tiles = min(count for _, count in known)
    start = min(between_tiles, within_tiles)
    if not FEW_SYMBOLS <= start < length:
        return usual
    return resolve(picture.model_copy(update={"window": (start, min(start + usual.ends[1], length))}))


def _reduce_tile(grid: PixelGrid, key: TileKey, tile: Tile, picture: Picture) -> Arrays:
    """Return the arrays that a picture needs of a tile. The tile keeps its last reduction of words."""
    method = grid.method
    is_unimodal = ONE_FOLD in tile.arrays
    reduction = method.contents.reductions[str(picture.show)].configured(
        method.model.alphabet, picture, is_unimodal=is_unimodal
    )
    wanted = (picture.show, picture.q, picture.window)
    if not isinstance(reduction, WordReduction):
        stored = {name: each for name, each in tile.arrays.items() if name != "symbols"}
        if isinstance(reduction, DerivedReduction):
            parameters = grid.parameters(key).reshape(*stored["status"].shape, -1)
            stored[reduction.name] = reduction.derived(stored, method.model, parameters)
        return stored
    if not tile.reduced or tile.reduced[0] != wanted:
        symbols = tile.arrays["symbols"][..., slice(*picture.ends)]
        outputs = reduction.outputs(symbols.shape[-1], [picture.q])
        values = reduction.compute(symbols, [picture.q])
        arrays = dict(zip(outputs, values if len(outputs) > 1 else [values], strict=True))
        arrays = {name: each[..., 0] if "q" in outputs[name].inner else each for name, each in arrays.items()}
        if is_unimodal and "admissible" in arrays:
            one_fold = tile.arrays[ONE_FOLD]
            arrays |= {"admissible": arrays["admissible"] & one_fold, ONE_FOLD: one_fold}
        elif reduction.assumes_lorenz_map:
            arrays[OTHER_SADDLE] = has_other_saddle(method.model, grid.parameters(key))
        tile.reduced = wanted, grid.with_stored_means(key, picture, arrays) | {"status": tile.arrays["status"]}
    return tile.reduced[1]
