"""Finds every short homoclinic curve of a scan, from the edges in its picture. The scan is read a block at a time."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.types import Floats, Indices, Symbols
from kneadflow.bifurcations.connections.joining import join_pieces
from kneadflow.bifurcations.connections.separatrices import REVERSED, on_both_branches, saddles_in, separatrix_planes
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.bifurcations.results import empty_diagram
from kneadflow.bifurcations.settings import LoopSettings
from kneadflow.bifurcations.surveys.edges import Bisector, Brackets
from kneadflow.bifurcations.surveys.pieces import Crossings, Piece, pieces_of
from kneadflow.kneading.tracing.excursions import ESCAPE
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.process.progress import Progress
from kneadflow.scan.grid import ChunkIndex, Partition, Region, Shape, shape_of

_BLOCK = 500  # points along each axis
_MOST_BLOCKS = 10_000  # A larger grid has larger blocks, since each has its files.
_CURVE_POINTS = 2000  # The curves of a longer grid keep only so many points for each crossing of its width.

ScanReader = Callable[[Region, int], Symbols]  # It gives so many symbols of the words in a region of a scan.

_NO_SEPARATRIX = "Where the saddle has several unstable and several stable directions, its loops cannot be found."
_WINDING = "Loops that wind around an angle cannot be found."
_THIN_TONGUES = (
    "Endless loops accumulate on each loop of a saddle-focus. Those in tongues far thinner than a pixel are missing."
)


def loop_blocks(shape: Shape) -> Partition:
    """Cut a grid into the blocks that are searched one at a time."""
    side = max(_BLOCK, math.ceil(math.sqrt(math.prod(shape) / _MOST_BLOCKS)))
    return Partition(shape, (side, side))


class LoopSearch:
    """The search for loops, and for seams if they are wanted, in a grid whose rows lie at `y` and columns at `x`."""

    def __init__(self, plane: Plane, x: Floats, y: Floats, settings: LoopSettings, workers: int) -> None:
        if plane.model.is_map:
            raise InputError(f"{plane.model.name}: is a map, and loops are found only for a flow; continue its cycles")
        if plane.model.is_forced:
            raise InputError(f"{plane.model.name}: is forced, and so has no saddle and no loops; continue its cycles")
        self.blocks = loop_blocks((len(y), len(x)))
        self.label = f"{plane.model.name}, loops"
        self._plane = plane
        self._x = x
        self._y = y
        self._settings = settings
        self._notes: list[str] = []
        self.bisectors: list[Bisector] = []  # There is one for each separatrix that is followed.
        try:
            directions = separatrix_planes(plane, None)
        except RequestError as error:
            self._notes.append(f"No loop can be found: {error}.")
            return
        self._notes += _gaps(directions[0])
        for direction in directions:
            # Where the scan has followed another orbit, the user has chosen no branch.
            branches = [direction] if self._is_scanned(direction) else on_both_branches(direction)
            self.bisectors += [Bisector(branch, workers) for branch in branches]

    def _is_scanned(self, branch: Plane) -> bool:
        return branch.follows_orbits_of(self._plane) and branch.symbols == self._plane.symbols

    def crossings(self, bisector: Bisector, index: ChunkIndex, read: ScanReader | None) -> Crossings:
        """Find the points at which loops and seams cross the edges of one block.

        The words are computed anew if there is no scan to `read`, or if its words cannot serve.
        """
        own = self.blocks.region(index)
        # The edges above and to the right of a block end on the first points of its neighbours.
        rows, columns = (
            slice(part.start, min(part.stop + 1, size)) for part, size in zip(own, self.blocks.shape, strict=True)
        )
        length = self._settings.depth + 1
        if read and self._is_scanned(bisector.plane) and not bisector.needs_own_words:
            words = read((rows, columns), length)
        else:
            words = bisector.words_at(np.stack(np.meshgrid(self._x[columns], self._y[rows]), -1), length)
        parts = list(_brackets(words, self._x, self._y, own))
        return _crossings(bisector, Brackets(*map(np.concatenate, zip(*parts, strict=True))))

    def diagram(self, found: Callable[[Bisector], Iterable[Crossings]]) -> Diagram:
        """Join the crossings that were `found` in all the blocks into curves."""
        diagram = empty_diagram(self._plane)
        notes = list(self._notes)
        for bisector in self.bisectors:
            branch = bisector.plane
            if branch.symbols.backward:
                notes.append(REVERSED)
            pieces = list(self._pieces(bisector, found(bisector)))
            if bisector.has_focus:
                curves, unjoined = join_pieces(branch, pieces, self._settings.join)
                notes += [_THIN_TONGUES, *unjoined]
            else:
                curves = [piece.curve(branch) for piece in pieces]
            diagram.curves.extend(curves)
        diagram.notes.extend(dict.fromkeys(notes))
        first = self._plane.names[0]
        diagram.curves.sort(key=lambda each: (each.kind, len(each.word or ""), each.word, -len(each.columns[first])))
        return diagram

    def _pieces(self, bisector: Bisector, blocks: Iterable[Crossings]) -> Iterator[Piece]:
        """Yield the pieces of one word after another, since joining crossings takes far more memory than they do."""
        by_word = defaultdict[tuple[int, ...], list[Crossings]](list)
        for block in blocks:
            for label, crossings in block.by_label():
                if crossings.is_loop[0] or self._settings.seams:
                    by_word[label].append(crossings)
        stride = max(max(self.blocks.shape) // _CURVE_POINTS, 1)
        for label in sorted(by_word):
            crossings = Crossings(*map(np.concatenate, zip(*by_word.pop(label), strict=True)))
            pieces = pieces_of(crossings, self._x, self._y, bisector.plane, compares_intervals=bisector.has_focus)
            yield from (piece.thinned(stride) for piece in pieces)

    def in_series(self, read: ScanReader | None = None) -> Diagram:
        """Search one block after another, and keep their crossings in memory."""

        def found(bisector: Bisector) -> Iterator[Crossings]:
            with Progress(self.label, math.prod(self.blocks.shape)) as progress:
                for index in self.blocks:
                    yield self.crossings(bisector, index, read)
                    progress.advance(self.blocks.points(index))

        return self.diagram(found)


def _gaps(plane: Plane) -> list[str]:
    """Notes on the parts of the region in which loops may exist, but no separatrix leads to them."""
    size = len(plane.model.variables)
    counts = {saddle.unstable for saddle in saddles_in(plane)}
    notes = [_NO_SEPARATRIX] if counts & set(range(2, size - 1)) else []
    return [*notes, _WINDING] if coordinates_of(plane.model).angles else notes


def _crossings(bisector: Bisector, wide: Brackets) -> Crossings:
    """Narrow some brackets, and return those that hold a loop or a seam."""
    brackets, is_loop, intervals = bisector.find_changes(wide)
    # Where a word is merely cut short, as by an escape, no rule is at fault.
    differing = np.abs(brackets.words[np.arange(len(is_loop)), :, brackets.lengths])
    kept = is_loop | ((differing > 0) & (differing < ESCAPE)).all(-1)
    prefixes = brackets.words[:, 0] * (np.arange(brackets.words.shape[-1]) < brackets.lengths[:, None])
    if not bisector.has_focus:  # Only the loops of a focus are told apart by their intervals.
        intervals = intervals[:, :0]
    return Crossings(brackets.edge[kept], brackets.middles[kept], is_loop[kept], prefixes[kept], intervals[kept])


def _brackets(words: Symbols, x: Floats, y: Floats, block: Region) -> Iterator[tuple[Indices, Floats, Symbols]]:
    """Yield the fields of `Brackets` for a block's neighbours whose words differ after the same first symbol.

    The edge to the right of point n has the number 2n, and the edge upwards from it 2n + 1.
    """
    height, width = shape_of(block)
    for upwards, (up, across) in enumerate(((0, 1), (1, 0))):
        own = words[: min(len(words) - up, height), : min(words.shape[1] - across, width)]
        other = words[up : up + len(own), across : across + own.shape[1]]
        rows, columns = np.nonzero((own != other).any(-1) & (own[..., 0] == other[..., 0]))
        pairs = np.stack([own[rows, columns], other[rows, columns]], 1)
        rows = rows + block[0].start
        columns = columns + block[1].start
        ends = np.array([[x[columns], y[rows]], [x[columns + across], y[rows + up]]]).transpose(2, 0, 1)
        yield 2 * (rows * len(x) + columns) + upwards, ends, pairs
