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
from kneadflow.explorer.pixel_grid import Ends, PixelGrid, TileKey
from kneadflow.explorer.threads import TilePool
from kneadflow.process.threads import given_up_when

_AGAIN_SECONDS = 2  # after which a tile of a running scan is read again


@dataclass
class Tile:
    arrays: Arrays
    has_holes: bool
    made: float = field(default_factory=time.monotonic)
    reduced: tuple[object, Arrays] | None = None  # with what it was reduced for
    shared: tuple[Any, int] | None = None  # one of its words, and how far all agree with that


class TileCache:
    """Of one grid. The pool's lock guards it."""

    def __init__(self, pool: TilePool, grid: PixelGrid) -> None:
        self._pool = pool
        self.grid = grid
        self.tiles = dict[TileKey, Tile]()
        self._wanted: dict[TileKey, float] = {}  # with their urgency
        self._waiting: list[TileKey] = []
        self._running: set[TileKey] = set()
        self.changes = 0
        self.failure = list[Exception]()
        with pool.lock:
            pool.sources.append(self)

    def close(self) -> None:
        with self._pool.lock:
            self._pool.sources.remove(self)
            self._wanted = {}
            self._waiting = []
            self.tiles = {}

    def aim(self, x: Ends, y: Ends) -> None:
        """Drop the tiles that have left the view, and ask for those in it: coarse first, from the middle out."""
        grid = self.grid
        wanted = {}
        for level, stride in enumerate(grid.strides):
            rows = grid.y.span(y, stride * grid.y.side)
            columns = grid.x.span(x, stride * grid.x.side)
            for row, column in product(rows, columns):
                offsets = ((at + 0.5 - each.start) / len(each) - 0.5 for at, each in ((row, rows), (column, columns)))
                wanted[TileKey(stride, row, column)] = level + math.hypot(*offsets)
        with self._pool.lock:
            self._wanted = wanted
            self.ends = (x, y)
            self.tiles = {key: tile for key, tile in self.tiles.items() if key in wanted}
            self.failure.clear()
        self.ask()

    def ask(self) -> None:
        """For what is missing, and for stored tiles whose chunks may have arrived."""
        with self._pool.lock:
            due = time.monotonic() - _AGAIN_SECONDS
            needed = [
                key for key in self._wanted if not (tile := self.tiles.get(key)) or (tile.has_holes and tile.made < due)
            ]
            self._waiting = sorted(set(needed) - self._running, key=self._wanted.__getitem__, reverse=True)
            self._pool.lock.notify_all()

    def urgency(self) -> float | None:
        return self._wanted[self._waiting[-1]] if self._waiting and not self.failure else None

    def take(self) -> Callable[[], None]:
        self._running.add(key := self._waiting.pop())
        return partial(self._compute, key)

    def _compute(self, key: TileKey) -> None:
        def is_unwanted() -> bool:
            self._pool.give_way()
            return key not in self._wanted

        try:
            with given_up_when(is_unwanted):
                arrays = self.grid.tile(key)
            with self._pool.lock:
                old = self.tiles.get(key)
                if old and np.array_equal(old.arrays["status"], arrays["status"]):
                    old.made = time.monotonic()
                elif key in self._wanted:
                    self.tiles[key] = Tile(arrays, bool((arrays["status"] == Status.PENDING).any()))
                    self.changes += 1
        except CancelledError:
            pass
        except Exception as error:
            self.failure.append(error)
        finally:
            with self._pool.lock:
                self._running.discard(key)

    def snapshot(self) -> tuple[dict[TileKey, Tile], float]:
        """The tiles and the share of the work that is done. There are none until the coarsest cover the view."""
        with self._pool.lock:
            tiles = dict(self.tiles)
            wanted = list(self._wanted)
        is_covered = all(key in tiles for key in wanted if key.stride == self.grid.strides[0])
        return tiles if is_covered else {}, len(tiles) / max(len(wanted), 1)

    def assembled(self, parts: dict[TileKey, Arrays]) -> tuple[Arrays, Ends, Ends]:
        """The view in the finest cells that any part has, and the edges of those arrays."""
        grid = self.grid
        finest = min(key.stride for key in parts)
        columns = grid.x.span(self.ends[0], finest)
        rows = grid.y.span(self.ends[1], finest)
        first = next(iter(parts.values()))
        whole = {name: np.zeros((len(rows), len(columns), *each.shape[2:]), each.dtype) for name, each in first.items()}
        for key in sorted(parts, reverse=True):
            along = (grid.y.side, key.row, rows), (grid.x.side, key.column, columns)
            places, own = zip(*(_overlap(*each, key.stride // finest) for each in along), strict=True)
            for name, values in parts[key].items():
                whole[name][places] = values[own[0]][:, own[1]]
        x, y = (
            (axis.edge(cells.start * finest), axis.edge(cells.stop * finest))
            for axis, cells in ((grid.x, columns), (grid.y, rows))
        )
        return whole, x, y

    def nearest(self, x: float, y: float) -> tuple[tuple[float, float], Arrays] | None:
        """The parameters and the variables of the computed point that is shown at a place."""
        grid = self.grid
        for stride in reversed(grid.strides):
            (column, across), (row, up) = (
                divmod(axis.index_of(at) // stride, axis.side) for axis, at in ((grid.x, x), (grid.y, y))
            )
            if tile := self.tiles.get(TileKey(stride, row, column)):
                first = grid.values(grid.x, grid.x.indices(column, stride))[across]
                second = grid.values(grid.y, grid.y.indices(row, stride))[up]
                return (float(first), float(second)), {name: each[up, across] for name, each in tile.arrays.items()}
        return None


def _overlap(side: int, number: int, cells: range, ratio: int) -> tuple[slice, Any]:
    """Along one axis: the cells that a tile covers, and its own point for each."""
    start = number * side * ratio
    covered = range(max(start, cells.start), min(start + side * ratio, cells.stop))
    at = covered.start - cells.start
    return slice(at, at + len(covered)), (np.array(covered, int) - start) // ratio
