"""The tiles of a grid that are in view: which to compute next, and the arrays that they make together."""

import math
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays
from kneadflow.explorer.threads import TilePool
from kneadflow.explorer.tiles.pixel_grid import PixelGrid, TileKey
from kneadflow.explorer.views.spans import Ends
from kneadflow.process.threads import cancelled_when

_REREAD_SECONDS = 2  # A tile of a running scan is read again after this long.


@dataclass
class Tile:
    """The arrays of a rectangle of points, and what the panel has derived from them.

    A tile has holes where a scan's chunks are still pending. `reduced` holds the settings of its last reduction and the
    result. `shared` holds one of its words, and the number of leading symbols that all its words have in common.
    """

    arrays: Arrays
    has_holes: bool
    read_at: float = field(default_factory=time.monotonic)
    reduced: tuple[object, Arrays] | None = None
    shared: tuple[Any, int] | None = None


class TileCache:
    """The tiles of one grid that are in view, and the queue of those still to compute. The pool's lock guards it."""

    def __init__(self, pool: TilePool, grid: PixelGrid) -> None:
        self._pool = pool
        self.grid = grid
        self.tiles = dict[TileKey, Tile]()
        self._wanted: dict[TileKey, float] = {}  # This maps each tile in view to its urgency.
        self._waiting: list[TileKey] = []
        self._running: set[TileKey] = set()
        self.ends: tuple[Ends, Ends] = ((0, 0), (0, 0))  # These are the edges of the view in x and y.
        self.changes = 0
        self.failures = list[Exception]()
        with pool.lock:
            pool.sources.append(self)

    def close(self) -> None:
        with self._pool.lock:
            self._pool.sources.remove(self)
            self._wanted = {}
            self._waiting = []
            self.tiles = {}

    def move_to(self, x: Ends, y: Ends) -> None:
        """Drop the tiles that have left the view, and ask for those in it: coarse first, from the middle out."""
        grid = self.grid
        wanted = {}
        for level, stride in enumerate(grid.strides):
            rows = grid.y.span(y, stride * grid.y.side)
            columns = grid.x.span(x, stride * grid.x.side)
            for row, column in product(rows, columns):
                distance = math.hypot(_offset_from_middle(row, rows), _offset_from_middle(column, columns))
                wanted[TileKey(stride, row, column)] = level + distance
        with self._pool.lock:
            self._wanted = wanted
            self.ends = (x, y)
            self.tiles = {key: tile for key, tile in self.tiles.items() if key in wanted}
            self.failures.clear()
        self.queue_missing()

    def queue_missing(self) -> None:
        """Queue the tiles that are missing, and the stored tiles whose pending chunks may have arrived."""
        with self._pool.lock:
            due = time.monotonic() - _REREAD_SECONDS
            needed = []
            for key in self._wanted:
                tile = self.tiles.get(key)
                if not tile or (tile.has_holes and tile.read_at < due):
                    needed.append(key)
            self._waiting = sorted(set(needed) - self._running, key=self._wanted.__getitem__, reverse=True)
            self._pool.lock.notify_all()

    def urgency(self) -> float | None:
        return self._wanted[self._waiting[-1]] if self._waiting and not self.failures else None

    def take(self) -> Callable[[], None]:
        key = self._waiting.pop()
        self._running.add(key)
        return partial(self._compute, key)

    def _compute(self, key: TileKey) -> None:
        def is_unwanted() -> bool:
            self._pool.wait_while_paused()
            return key not in self._wanted or self._pool.is_stopped

        try:
            with cancelled_when(is_unwanted):
                arrays = self.grid.tile(key)
            with self._pool.lock:
                old = self.tiles.get(key)
                if old and np.array_equal(old.arrays["status"], arrays["status"]):
                    old.read_at = time.monotonic()
                elif key in self._wanted:
                    self.tiles[key] = Tile(arrays, bool((arrays["status"] == Status.PENDING).any()))
                    self.changes += 1
        except CancelledError:
            pass
        except Exception as error:
            self.failures.append(error)
        finally:
            with self._pool.lock:
                self._running.discard(key)

    def snapshot(self) -> tuple[dict[TileKey, Tile], float]:
        """Return the tiles and the share of the work that is done. It gives no tiles until the coarsest are all in."""
        with self._pool.lock:
            tiles = dict(self.tiles)
            wanted = list(self._wanted)
        is_covered = all(key in tiles for key in wanted if key.stride == self.grid.strides[0])
        done = len(tiles) / max(len(wanted), 1)
        return (tiles if is_covered else {}), done

    def assembled(self, parts: dict[TileKey, Arrays]) -> tuple[Arrays, Ends, Ends]:
        """Join tiles into arrays of the whole view, as fine as the finest tile. Also return their edges in x and y."""
        grid = self.grid
        finest = min(key.stride for key in parts)
        columns = grid.x.span(self.ends[0], finest)
        rows = grid.y.span(self.ends[1], finest)
        first = next(iter(parts.values()))
        whole = {name: np.zeros((len(rows), len(columns), *each.shape[2:]), each.dtype) for name, each in first.items()}
        for key in sorted(parts, reverse=True):  # Finer tiles come later, and overwrite the coarser ones.
            ratio = key.stride // finest
            covered_rows, tile_rows = _overlap(grid.y.side, key.row, rows, ratio)
            covered_columns, tile_columns = _overlap(grid.x.side, key.column, columns, ratio)
            for name, values in parts[key].items():
                whole[name][covered_rows, covered_columns] = values[tile_rows][:, tile_columns]
        x = grid.x.edge(columns.start * finest), grid.x.edge(columns.stop * finest)
        y = grid.y.edge(rows.start * finest), grid.y.edge(rows.stop * finest)
        return whole, x, y

    def nearest(self, x: float, y: float) -> tuple[tuple[float, float], Arrays] | None:
        """Return the parameters and the variables of the computed point that is shown at a place."""
        grid = self.grid
        for stride in reversed(grid.strides):
            column, across = divmod(grid.x.index_of(x) // stride, grid.x.side)
            row, up = divmod(grid.y.index_of(y) // stride, grid.y.side)
            if tile := self.tiles.get(TileKey(stride, row, column)):
                first = grid.values(grid.x, grid.x.indices(column, stride))[across]
                second = grid.values(grid.y, grid.y.indices(row, stride))[up]
                return (float(first), float(second)), {name: each[up, across] for name, each in tile.arrays.items()}
        return None


def _offset_from_middle(number: int, numbers: range) -> float:
    """Return how far a tile lies from the middle of a row or column of tiles, as a share of its length."""
    return (number + 0.5 - numbers.start) / len(numbers) - 0.5


def _overlap(side: int, number: int, cells: range, ratio: int) -> tuple[slice, Any]:
    """Return the cells that a tile covers along one axis, and the index of its own point for each of them."""
    start = number * side * ratio
    covered = range(max(start, cells.start), min(start + side * ratio, cells.stop))
    at = covered.start - cells.start
    return slice(at, at + len(covered)), (np.array(covered, int) - start) // ratio
