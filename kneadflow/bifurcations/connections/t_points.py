"""T-points: where the saddle's separatrix is also the incoming separatrix of a saddle-focus."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.connections.connection import Connection
from kneadflow.bifurcations.connections.ends import End
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.shooting import Leg
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.equilibria.search import side_equilibria
from kneadflow.bifurcations.surveys.seeds import Survey, trace_at
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.excursions import WIGGLE
from kneadflow.orbits.saddles import observed
from kneadflow.words.packing import by_position, to_text

_LONGEST_PREFIX = 8  # symbols before the one that repeats
_SAME = 1e-7  # Two T-points within this many region widths are the same.
_ON_NO_SIDE = 1e-8  # An observable below this share of its size on the orbit is a rounded zero.
_FARTHEST_MISS = 0.6  # A guess must pass the focus within this share of the focus's distance from the saddle.
# Each further symbol makes T-points about this much denser. Distances from a guess are multiplied by this factor for
# each symbol of a T-point's word, so that short words are preferred.
_CROWDING = 3

# These control the search around a guess.
_GUESS_TAIL = 2  # The guess's own separatrix is followed for this many symbols past the longest prefix.
_NEAR_SHARES = (0.1, 0.5)  # The grids span these shares of the region.
_NEAR_POINTS = 48  # along each side of a grid
_NEAR_TAIL = 12  # A grid's words go on for this many symbols past the longest prefix.
_NEAR_CANDIDATES = 5  # This many patches are refined in each grid.

_CLOSER_CANDIDATES = 2  # This many patches are refined in each closer look.
_KNOWN_CELLS = 4  # A patch whose middle is this near to a known T-point belongs to it.

# A patch is a connected set of pixels in which one symbol repeats after a prefix.
_SHORTEST_RUN = 3  # repeats
_RUN_THRESHOLDS = (_SHORTEST_RUN, 4, 6, 12, 24)
_MOST_PATCHES = 12  # for each prefix and threshold


class TConnection(Connection):
    """The separatrix at a T-point, which runs from the saddle into a saddle-focus."""

    @property
    def word(self) -> str:
        """The word under the default symbol rule, whatever the plane's rule is, so that a T-point has one name."""
        return self.word_by(KneadingSettings())

    def word_by(self, rule: KneadingSettings) -> str:
        leg = self.leg
        marks = self.marks(rule)
        symbols = marks.symbols
        side = self.target.equilibrium.observable
        sizes = np.abs(observed(leg.model, (leg.model.observable,), marks.states, leg.parameters)[:, 0])
        # A symmetric focus lies on neither side, so it is named after the side from which the orbit falls into it.
        if abs(side) < _ON_NO_SIDE * sizes.max(initial=0):
            symbols = symbols[: np.flatnonzero(sizes >= WIGGLE * sizes.max())[-1] + 1]
            side = symbols[-1]
        sign = "+" if side > 0 else "-"
        return f"{to_text(symbols, leg.model.alphabet).rstrip(sign)}({sign})"


def nearest_t_point(plane: Plane, near: Floats, word: str | None = None) -> TConnection:
    """The T-point that a guess means: near it, with a short word, and inside the region."""
    length = max(_LONGEST_PREFIX, len(word or ""))
    found = list(_from_orbit(plane, near, length + _GUESS_TAIL))
    for share in _NEAR_SHARES:
        survey = Survey.of(plane, plane.grid(_NEAR_POINTS, near, share), length + _NEAR_TAIL)
        found += t_points_in(plane, survey, candidates=_NEAR_CANDIDATES, longest=length)
    found = [
        each
        for each in found
        if plane.margin(each.point) > 0 and (word is None or word == each.word or word == each.word_by(plane.symbols))
    ]
    if not found:
        raise RequestError(
            "no separatrix close by could be led into a saddle-focus; "
            "take the guess from the centre of a spiral in a scan"
        )
    return min(found, key=lambda each: (plane.distance(near, each.point) + _SAME) * _CROWDING ** len(each.word))


def t_points_in(plane: Plane, survey: Survey, candidates: int, longest: int = _LONGEST_PREFIX) -> list[TConnection]:
    """The T-points confirmed by refining the largest patches in which the separatrix lingers on one side.

    If the survey can zoom, a few more patches are refined at each finer level around the first ones.
    """
    found: list[TConnection] = []

    def refine(guess: Floats, prefix: int) -> Floats:
        """Add any new T-point to which a guess leads. Return its place, or else the guess."""
        for each in _from_orbit(plane, guess, prefix + _SHORTEST_RUN, closest_pass_only=True):
            if all(plane.distance(each.point, other.point) > _SAME for other in found):
                found.append(each)
            return each.point
        return guess

    places = [refine(survey.points[pixel], prefix) for prefix, pixel in _ranked_patches(survey, longest)[:candidates]]
    for index, place in enumerate(places):
        if any(plane.distance(place, other) < _SAME for other in places[:index]):
            continue
        for window in survey.closer_looks(place):
            cell = plane.distance(window.points[0, 0], window.points[1, 1])
            guesses = [(window.points[pixel], prefix) for prefix, pixel in _ranked_patches(window, longest)]
            unknown = [
                (guess, prefix)
                for guess, prefix in guesses
                if all(plane.distance(guess, each.point) > _KNOWN_CELLS * cell for each in found)
            ]
            for guess, prefix in unknown[:_CLOSER_CANDIDATES]:
                refine(guess, prefix)
    return found


def _ranked_patches(survey: Survey, longest: int) -> list[tuple[int, tuple[int, ...]]]:
    """The length of the prefix and the innermost pixel of each patch, with the most promising patch first."""
    symbols = by_position(survey.symbols)
    scores: dict[tuple[int, tuple[int, ...]], int] = {}
    length = len(symbols)
    for prefix in range(min(longest, length - _SHORTEST_RUN) + 1):
        in_run = (symbols[prefix] * symbols[prefix - 1] < 0) if prefix else (symbols[0] != 0)
        runs = np.zeros(in_run.shape, np.int16)
        for position in range(prefix, length):
            in_run &= symbols[position] == symbols[prefix]
            runs += in_run
        # A weak focus keeps orbits for long anyway, and only a high threshold then makes its T-point stand out.
        longest_run = runs.max()
        for threshold in {each for each in (*_RUN_THRESHOLDS, length - prefix) if each <= longest_run}:
            for pixel, area in _patches(runs, threshold):
                scores[prefix, pixel] = max(area * threshold, scores.get((prefix, pixel), 0))
    # Short words are strongly preferred: theirs are the main spirals, even where a scan shows them small.
    return sorted(scores, key=lambda patch: -scores[patch] / _CROWDING ** patch[0])


def _patches(runs: NDArray[np.int16], threshold: int) -> Iterator[tuple[tuple[int, ...], int]]:
    """Yield the innermost pixel and the area of each of the largest patches whose runs reach the threshold."""
    labels, _ = ndimage.label(runs >= threshold)
    areas = np.bincount(labels[labels > 0])[1:]
    boxes = ndimage.find_objects(labels)
    at_edge = np.setdiff1d(np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]]), 0)
    areas[at_edge - 1] = 0  # A patch that the grid's edge cuts need not surround a T-point.
    for label in np.argsort(-areas)[: min(_MOST_PATCHES, np.count_nonzero(areas))]:
        box = boxes[label]
        own = np.where(labels[box] == label + 1, runs[box], 0)
        (core,) = ndimage.find_objects((own == own.max()).view(np.int8))
        depth = ndimage.distance_transform_edt(np.pad(own[core] == own.max(), 1))[1:-1, 1:-1]
        offsets = np.unravel_index(np.argmax(depth), depth.shape)
        pixel = tuple(int(a.start + b.start + offset) for a, b, offset in zip(box, core, offsets, strict=True))
        yield pixel, int(areas[label])


def _from_orbit(plane: Plane, point: Floats, length: int, *, closest_pass_only: bool = False) -> Iterator[TConnection]:
    """Solve for a T-point from each of the separatrix's visits to a saddle-focus, and yield those that converge."""
    path = trace_at(plane, point, length)
    parameters = plane.parameters(point)
    if len(path.times) < 2:
        return
    saddle = Equilibrium.near(plane.model, parameters, path.saddle)
    foci = side_equilibria(plane.model, parameters, path.states)
    # The separatrix arrives along a focus's stable direction, so it must have no part in the two unstable ones.
    targets = [End(focus, 2, leaves=False) for focus in foci if focus.unstable == 2]
    if saddle.unstable != 1 or not targets:
        return
    times = path.dense_times()
    states = path.at(times)
    misses = np.array([end.distances(states) / end.distances(saddle.state) for end in targets])
    miss = misses.min(0)
    nearest = misses.argmin(0)
    visits = [list(visit) for _, visit in groupby(range(len(times)), key=nearest.__getitem__)]
    passes = [visit[int(np.argmin(miss[visit]))] for visit in visits]
    passes = [index for index in passes if miss[index] < _FARTHEST_MISS]
    passes.sort(key=miss.__getitem__)
    if closest_pass_only:
        passes = passes[:1]
    for index in passes:
        with suppress(SolveError):
            leg = Leg.sampled(plane, parameters, path.at, 0, times[index])
            yield solve_from_guess(
                TConnection.guessed(plane, leg, End(saddle, 1, leaves=True), targets[nearest[index]])
            )
