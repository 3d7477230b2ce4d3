"""One panel's pictures: it follows a view, and paints it again as its tiles come in."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from kneadflow.base.errors import KneadflowError
from kneadflow.base.threads import stop_if_unwanted
from kneadflow.base.types import Arrays
from kneadflow.explorer.crew import Crew, Errand
from kneadflow.explorer.mosaic import Mosaic, Tile
from kneadflow.explorer.outlook import Outlook
from kneadflow.explorer.planning import Size, shared_prefix, sheet_for
from kneadflow.explorer.sheets import Ends, Sheet, TileKey
from kneadflow.explorer.subject import Subject
from kneadflow.kneading.method import KneadingMethod
from kneadflow.orbits.method import Method
from kneadflow.plotting.paintings import Painting, paint
from kneadflow.plotting.settings import Picture
from kneadflow.words.packing import alphabet_labels
from kneadflow.words.reductions.base import WordReduction

_FEW_SYMBOLS = 4  # that are not worth skipping
_POLL_SECONDS = 0.01
_RESTS_A_PAINTING, _LEAST_REST_SECONDS = 10, 0.4  # so that painting, here and in the browser, takes little from tiles
_LOOKS = ("show", "q", "colours", "at", "panels")  # of an outlook: what no tile depends on


@dataclass(frozen=True)
class Frame:
    outlook: Outlook
    sheet: Sheet
    picture: Picture  # resolved
    painting: Painting
    x: Ends
    y: Ends
    done: float  # the share of the tiles


class Panel:
    def __init__(
        self, subject: Subject, crew: Crew, show: Callable[[Frame], None], say: Callable[[str], None], *, of_words: bool
    ) -> None:
        self._subject, self._crew, self._show, self._of_words = subject, crew, show, of_words
        self._errand, self._planned = Errand(say), object()
        self.mosaic: Mosaic | None = None

    def follow(self, outlook: Outlook, size: Size) -> None:
        self._errand.start(partial(self._follow, outlook, size))

    def rest(self) -> None:
        """Give up its work and its tiles."""
        self._errand.start(partial(self._use, None))

    def _use(self, sheet: Sheet | None) -> None:
        if self.mosaic and self.mosaic.sheet is not sheet:
            self.mosaic.close()
            self.mosaic, self._planned = None, object()
        if sheet and not self.mosaic:
            self.mosaic = Mosaic(self._crew, sheet)

    def _follow(self, outlook: Outlook, size: Size) -> None:
        subject, view = self._subject, (outlook.model_dump(exclude=set(_LOOKS)), size)
        if view != self._planned:
            last = self.mosaic.sheet if self.mosaic else None
            try:
                self._use(sheet_for(subject, outlook, size, last, of_words=self._of_words))
            except KneadflowError:
                self._use(None)
                raise
            self._planned = view
        mosaic = self.mosaic
        assert mosaic
        mosaic.aim(subject.ends(outlook.x), subject.ends(outlook.y))
        painted, next_painting = -1, 0.0
        while True:
            stop_if_unwanted()
            changes, (tiles, done) = mosaic.changes, mosaic.snapshot()
            if mosaic.failure:
                raise mosaic.failure[0]
            if tiles and changes != painted and (done == 1 or time.monotonic() > next_painting):
                started, painted = time.thread_time(), changes
                frame = self._frame(outlook, mosaic, tiles, done)
                stop_if_unwanted()
                self._show(frame)
                rest = max(_RESTS_A_PAINTING * (time.thread_time() - started), _LEAST_REST_SECONDS)
                next_painting = time.monotonic() + rest
            if done == 1 and changes == painted and not any(tile.has_holes for tile in tiles.values()):
                return
            time.sleep(_POLL_SECONDS * (1 + 10 * (done == 1)))
            mosaic.ask()

    def _frame(self, outlook: Outlook, mosaic: Mosaic, tiles: dict[TileKey, Tile], done: float) -> Frame:
        method, alphabet = mosaic.sheet.method, self._subject.model.alphabet
        if isinstance(method, KneadingMethod):
            picture = _fitted(outlook.picture, method, list(tiles.values()))
        else:
            picture = Picture().resolved(None, verified=False)
        arrays, x, y = mosaic.assembled({key: _reduced(tile, picture, method) for key, tile in tiles.items()})
        variables = {name: (("y", "x", name + " axis")[: each.ndim], each) for name, each in arrays.items()}
        painting = paint(xr.Dataset(variables, attrs=alphabet_labels(alphabet)), picture)
        return Frame(outlook, mosaic.sheet, picture, painting, x, y, done)


def _fitted(picture: Picture, method: KneadingMethod, tiles: list[Tile]) -> Picture:
    """Unless it has a window, it gets one that starts where the words in view begin to differ."""
    length = method.settings.length
    resolve = partial(
        Picture.resolved, length=length, verified=method.settings.verifies, alphabet=method.model.alphabet
    )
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
    reduction, wanted = (
        picture.reduction.configured(method.model.alphabet, picture),
        (picture.show, picture.q, picture.window),
    )
    if not isinstance(reduction, WordReduction):
        return {name: each for name, each in tile.arrays.items() if name != "symbols"}
    if not tile.reduced or tile.reduced[0] != wanted:
        symbols = tile.arrays["symbols"][..., slice(*picture.ends)]
        outputs, values = reduction.outputs(symbols.shape[-1], [picture.q]), reduction.compute(symbols, [picture.q])
        arrays = dict(zip(outputs, values if len(outputs) > 1 else [values], strict=True))
        arrays = {name: each[..., 0] if "q" in outputs[name].inner else each for name, each in arrays.items()}
        tile.reduced = wanted, arrays | {"status": tile.arrays["status"]}
    return tile.reduced[1]
