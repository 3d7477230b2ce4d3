"""Colour maps, the colours of statuses, and the scales that place values on a colour bar."""

from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, ListedColormap, to_rgba_array
from matplotlib.ticker import MaxNLocator

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.status import Status
from kneadflow.base.types import Floats

_SOME_MAPS = ("turbo", "viridis", "magma", "twilight", "gray", "cet_rainbow4")
_WIDE_GAP = 0.2  # A gap between values is wide if it exceeds this share of their range.
_MANY_LEVELS = 10_000  # Among so many levels, it is quicker to sort values than to look each one up.
_GAP_ROOM = 0.2  # The widest such gap gets this length on a colour bar, where all equal steps add up to 1.

# Points with no value are grey, and those not yet computed are white, because no colour map uses these colours.
NEUTRALS = {
    Status.PENDING: ("#ffffff", "not computed"),
    Status.NO_SADDLE: ("#d4d4d4", "no saddle"),
    Status.NO_SIDE: ("#c4b8a5", "observable has no side"),
    Status.ESCAPED: ("#a3a3a3", "escaped"),
    Status.TIME_LIMIT: ("#757575", "time limit"),
    Status.RETURNED: ("#4d4d4d", "returned"),
    Status.SINGULAR: ("#857a68", "singular"),
    Status.UNSTABLE: ("#8d99a6", "unstable equilibrium"),
    Status.CONFINED: ("#b3bfb0", "in an invariant subspace"),
    Status.STALLED: ("#6b5f6b", "stalled"),
    Status.UNSETTLED: ("#c9bcc9", "unsettled"),
    Status.SLIDING: ("#5f6b66", "sliding"),
    Status.NO_FOCUS: ("#dcd8cc", "no saddle-focus"),
    Status.NO_FOLD: ("#9c968a", "no fold"),
    Status.FAMILY: ("#bcc4cc", "a continuous family"),
    Status.CHATTER: ("#66605a", "chatter"),
    Status.GRAZING: ("#a89fb0", "grazing"),
}

# The colours of counts run from blue through green and yellow to purple. Those between these are interpolated.
_COUNT_COLOURS = {
    0: "#4f6d7a",
    1: "#3b5bc0",
    2: "#22a3d6",
    3: "#1fae86",
    4: "#6cc24a",
    5: "#bcd631",
    6: "#f7d02a",
    8: "#f99a1e",
    12: "#ee4b2b",
    17: "#d11e72",
    24: "#9b3fd1",
    100: "#55309c",
}
_LAST_PLAIN_COUNT = 8  # Past this count, neighbours are so alike in hue that every odd one is darkened.
_ODD_COUNT_SHADE = 0.8
MOST_COUNTED = 24  # By default, this count and all greater ones share a colour.
_FEW_LEVELS = 12  # With no more levels than this, the ticks stand on levels.
_TICK_LEEWAY = 0.3  # A tick may move by this share of the ticks' spacing, to stand at a round number.
_LABEL_ERROR = 0.004  # A label may differ from its value by this share of the gap to the next.
_MOST_COUNT_TICKS = 25


def distinct_colours(count: int) -> Floats:
    """Return any number of RGB colours, of which those that follow each other differ clearly."""
    return np.asarray(mpl.colormaps["turbo"](np.arange(count) * 0.618034 % 1)[:, :3] * 0.6 + 0.4)


def count_colours(counts: range) -> Colormap:
    """Return the colours of some counts. A count has the same colour in every picture."""
    numbers = np.array(counts)
    anchors = to_rgba_array(list(_COUNT_COLOURS.values()))[:, :3]
    colours = np.column_stack([np.interp(numbers, list(_COUNT_COLOURS), channel) for channel in anchors.T])
    colours[(numbers > _LAST_PLAIN_COUNT) & (numbers % 2 == 1)] *= _ODD_COUNT_SHADE
    return ListedColormap(colours)


def colour_map(name: str) -> Colormap:
    if name.startswith("cet_"):
        import colorcet  # noqa: F401  # registers its maps, and takes a while
    if name not in mpl.colormaps:
        offered = get_close_matches(name, mpl.colormaps) or _SOME_MAPS
        raise InputError(f"unknown colour map {name!r}; {suggestion(name, offered)}")
    return mpl.colormaps[name]


@dataclass(frozen=True)
class Scale:
    """A map from values to a colour bar that runs from 0 to 1. The `levels` lie at `places`, or evenly spaced."""

    levels: Floats
    places: Floats | None = None

    @classmethod
    def equalised(cls, values: Floats) -> "Scale":
        """Return a scale with one step for each distinct value.

        Large flat regions then take no more colour than a single spiral arm. One wide gap still gets room, or the words
        that never change side would look like those of a spiral.
        """
        levels = np.unique(values[np.isfinite(values)])
        if len(levels) < 2:
            return cls(levels if len(levels) else np.zeros(1))
        gaps = np.diff(levels) / np.ptp(levels)
        steps = np.full(len(gaps), 1 / len(gaps))
        if gaps.max() > _WIDE_GAP:
            steps[gaps.argmax()] = max(steps[0], _GAP_ROOM)
        places = np.append(0, np.cumsum(steps))
        return cls(levels, places / places[-1])

    def position(self, values: Floats) -> Floats:
        places = np.linspace(0, 1, len(self.levels)) if self.places is None else self.places
        if len(self.levels) < _MANY_LEVELS:
            return np.asarray(np.interp(values, self.levels, places))
        order = np.argsort(values, axis=None)
        positions = np.empty(values.shape)
        positions.flat[order] = np.interp(values.flat[order], self.levels, places)
        return positions

    def ticks(self, count: int = 6) -> tuple[Floats, list[str]]:
        """Return the positions and the labels of about `count` ticks."""
        values = self._tick_values(count)
        return self.position(values), _labels(values)

    @property
    def end_labels(self) -> list[str]:
        return _labels(self.levels[[0, -1]])

    def _tick_values(self, count: int) -> Floats:
        """Return the roundest values that lie near evenly spaced positions."""
        if len(self.levels) <= _FEW_LEVELS:
            return self.levels[:: -(-len(self.levels) // count)]
        middles = np.linspace(0, 1, count)
        leeway = _TICK_LEEWAY / (count - 1)
        places = self.position(self.levels)
        lows, highs = (np.interp(middles + shift, places, self.levels) for shift in (-leeway, leeway))
        return np.array([_roundest(low, high) for low, high in zip(lows, highs, strict=True)])


@dataclass(frozen=True)
class LinearScale(Scale):
    """A scale that is linear between its few `levels`, with ticks at the multiples of a round step."""

    def _tick_values(self, count: int) -> Floats:
        values = []
        for low, high in pairwise(self.levels):
            share = np.ptp(self.position(np.array([low, high])))
            locator = MaxNLocator(max(round(count * share), 1), steps=[1, 2, 2.5, 5, 10])
            values += [each for each in locator.tick_values(low, high) if low <= each <= high]
        return np.unique(values)


def _roundest(low: float, high: float) -> float:
    """Return a number with as few digits as possible between two others."""
    if low <= 0 <= high:
        return 0
    middle = (low + high) / 2
    candidates = (float(f"{middle:.{digits}g}") for digits in range(1, 17))
    return next((each for each in candidates if low <= each <= high), middle)


def _labels(values: Floats) -> list[str]:
    """Write values with the fewest decimals that leave each right to a small share of the gaps between them."""
    gaps = np.diff(np.unique(values))
    allowed = _LABEL_ERROR * (gaps.min() if len(gaps) else abs(values[0]))
    decimals = next((each for each in range(17) if (abs(values.round(each) - values) <= allowed).all()), 17)
    return [f"{value:z.{decimals}f}".replace("-", "−") for value in values]


@dataclass(frozen=True)
class CountScale(Scale):
    """A scale with a step of the colour bar for each of its whole `levels`. The last may stand for greater ones too."""

    is_open: bool = False

    def position(self, values: Floats) -> Floats:
        return np.asarray((np.clip(values, *self.levels[[0, -1]]) - self.levels[0] + 0.5) / len(self.levels))

    def ticks(self, count: int = _MOST_COUNT_TICKS) -> tuple[Floats, list[str]]:
        step = -(-len(self.levels) // count)
        values = self.levels[::-step][::-1]
        labels = [f"{value:.0f}" for value in values]
        if self.is_open:
            labels[-1] += "+"
        return self.position(values), labels
