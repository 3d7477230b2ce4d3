"""Which sheet a view needs: its method, how long its words are, and whether a scan has its points."""

import math
from dataclasses import replace

import numpy as np

from kneadflow.base.ranges import Range
from kneadflow.base.status import Status
from kneadflow.base.types import Symbols
from kneadflow.explorer.outlook import MAX_LENGTH, Outlook
from kneadflow.explorer.sheets import Lattice, Sheet, evaluate
from kneadflow.explorer.subject import Subject
from kneadflow.exponents.method import LyapunovMethod
from kneadflow.kneading.method import KneadingMethod
from kneadflow.orbits.method import Method

Size = tuple[int, int]  # of a panel, in pixels

_MOST_POINTS, _MOST_BYTES = 640_000, 2**26  # in view
_TILES = {KneadingMethod: (50, (16, 4, 1)), LyapunovMethod: (16, (12, 4, 1))}  # their side, and their strides
_STORED_TILES = 128, (4, 1)
_PIXELS_AN_EXPONENT = 3  # along each axis, since a point costs as much as ten words
_COARSEST_STORED = 1.5  # pixels a point, past which a zoom into a scan computes its own
_SAME_ZOOM = 0.02
_OVERHANG = 1e-4  # pixels past each edge of a view, so that rounding adds no row of tiles
_PROBE_SIDE = 10
_LENGTH_STEP, _LONGEST_PROBE = 16, 1000
_NOISY_ROUNDINGS = 64  # a pixel narrower than so many shows the rounding of the integration


def sheet_for(subject: Subject, outlook: Outlook, size: Size, last: Sheet | None, *, of_words: bool) -> Sheet:
    """`last` itself, if the view has only moved."""
    method: Method = LyapunovMethod(subject.model, subject.exponents)
    if of_words:
        least = (outlook.picture.window or (0, 0))[1] or 0
        method = KneadingMethod(subject.model, subject.words(outlook, min(max(outlook.length, least), MAX_LENGTH)))
    if not (sheet := _stored_sheet(subject, outlook, size, method)):
        if isinstance(method, KneadingMethod):
            method = _long_enough(subject, outlook, method, last)
        pixels = _within_budget(size, method) * (1 if of_words else _PIXELS_AN_EXPONENT)
        (side, strides), counts = _TILES[type(method)], (math.ceil(each / pixels) for each in size)
        x, y = (_lattice(subject, *each, side, strides[1]) for each in zip((outlook.x, outlook.y), counts, strict=True))
        sheet = Sheet(subject, method, outlook.fixed, x, y, strides)
    if (
        last
        and replace(sheet, x=last.x, y=last.y) == last
        and _same_zoom(sheet.x, last.x)
        and _same_zoom(sheet.y, last.y)
    ):
        return last
    return sheet


def _same_zoom(one: Lattice, other: Lattice) -> bool:
    return (one.name, one.thinning) == (other.name, other.thinning) and abs(one.step / other.step - 1) < _SAME_ZOOM


def _within_budget(size: Size, method: Method) -> float:
    """The pixels that a point must take along each axis."""
    return max(math.sqrt(math.prod(size) / min(_MOST_POINTS, _MOST_BYTES / method.bytes_shown)), 1)


def _lattice(subject: Subject, span: Range, count: int, side: int, group: int) -> Lattice:
    """With tiles of about `side` points, of which whole groups just cover the view: none is computed in vain."""
    low, high = subject.ends(span)
    step = max((high - low) / (count - 2 * _OVERHANG), math.ulp(max(abs(low), abs(high))))
    tiles = group * math.ceil(count / (group * side) - 0.25)
    return Lattice(span.parameter, low + step * (0.5 - _OVERHANG), step, math.ceil(count / max(tiles, group)))


def _stored_sheet(subject: Subject, outlook: Outlook, size: Size, method: Method) -> Sheet | None:
    if not (stored := subject.stored) or not stored.covers(outlook.names, outlook.fixed, method.settings):
        return None
    lattices, pixels = [], _within_budget(size, method)
    is_small = math.prod(stored.definition.shape) < _STORED_TILES[0] ** 2  # a usual tile would mostly lie outside it
    side, strides = (_TILES[type(method)][0], (1,)) if is_small else _STORED_TILES
    for span, count in zip((outlook.x, outlook.y), size, strict=True):
        (low, high), axis = subject.ends(span), subject.place_of(span.parameter, stored.axes[span.parameter])
        step = (axis[-1] - axis[0]) / (len(axis) - 1)
        in_view = (high - low) / step
        if in_view < min(count / pixels / _COARSEST_STORED, 0.9 * (len(axis) - 1)):
            return None
        thinning = max(round(in_view / (count / pixels) + 0.25), 1)
        lattices.append(Lattice(span.parameter, axis[0], step * thinning, side, thinning))
    return Sheet(subject, method, outlook.fixed, lattices[0], lattices[1], strides)


def _long_enough(subject: Subject, outlook: Outlook, method: KneadingMethod, last: Sheet | None) -> KneadingMethod:
    """With the wanted number of symbols past those that a few points all over the view share.

    Near a T-point the separatrix circles the focus ever longer, and only what follows tells points apart.
    """
    axes = [
        subject.value_at(span.parameter, np.linspace(*subject.ends(span), _PROBE_SIDE))
        for span in (outlook.x, outlook.y)
    ]
    points = outlook.fixed | {name: each.ravel() for name, each in zip(outlook.names, np.meshgrid(*axes), strict=True)}
    least = method.settings.length
    length = before = last.method.settings.length if last and isinstance(last.method, KneadingMethod) else least

    def of_length(length: int) -> KneadingMethod:
        return KneadingMethod(subject.model, subject.words(outlook, min(max(length, least), MAX_LENGTH)))

    while True:
        found = evaluate(probe := of_length(length), points)
        _, shared = shared_prefix(found["symbols"])
        if shared < probe.settings.length:
            wanted = outlook.length + shared // _LENGTH_STEP * _LENGTH_STEP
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


def is_unresolved(outlook: Outlook, size: Size) -> bool:
    return any(
        abs(span.stop - span.start) / count < _NOISY_ROUNDINGS * math.ulp(max(abs(span.start), abs(span.stop)))
        for span, count in zip((outlook.x, outlook.y), size, strict=True)
    )
