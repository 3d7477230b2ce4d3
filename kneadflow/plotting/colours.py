"""Colour maps, the colours of statuses, and the scales that place values on a colour bar."""

from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, ListedColormap, to_rgba_array

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.status import Status
from kneadflow.base.types import Floats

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

# These stand for the counts from 0 on. Neighbours differ in hue, and none is grey, black or pale.
_COUNT_COLOURS = [
    *("#4f6d7a", "#1f6fb4", "#f28e1c", "#2ca02c", "#d62728", "#8a5cc2", "#f2d024", "#17becf", "#8c564b", "#d6249f"),
    *("#a6d854", "#16366f", "#ffbb78", "#0b6b53", "#8b0f24", "#b9a3ec", "#8f8f10", "#6fb3ff", "#c95a00", "#6fe3b5"),
    *("#ff7a7a", "#4b1c7a", "#c9a227", "#3d8f96", "#b07a8f"),
]
MOST_COUNTED = len(_COUNT_COLOURS) - 1  # By default, this count and all greater ones share a colour.
_MOST_COUNT_TICKS = 25


def distinct_colours(count: int) -> Floats:
    """Return any number of RGB colours, of which those that follow each other differ clearly."""
    return np.asarray(mpl.colormaps["turbo"](np.arange(count) * 0.618034 % 1)[:, :3] * 0.6 + 0.4)


def count_colours(counts: range) -> Colormap:
    """Return the colours of some counts. A count has the same colour in every picture."""
    colours = np.vstack([to_rgba_array(_COUNT_COLOURS)[:, :3], distinct_colours(counts.stop)])
    return ListedColormap(colours[list(counts)])


def colour_map(name: str) -> Colormap:
    if name.startswith("cet_"):
        import colorcet  # noqa: F401  # registers its maps, and takes a while
    if name not in mpl.colormaps:
        raise InputError(f"unknown colour map {name!r}; {suggestion(name, list(mpl.colormaps)[:90])}")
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

    @classmethod
    def linear(cls, lowest: float, highest: float) -> "Scale":
        return cls(np.linspace(lowest, highest, 6))

    def position(self, values: Floats) -> Floats:
        places = np.linspace(0, 1, len(self.levels)) if self.places is None else self.places
        if len(self.levels) < _MANY_LEVELS:
            return np.asarray(np.interp(values, self.levels, places))
        order = np.argsort(values, axis=None)
        positions = np.empty(values.shape)
        positions.flat[order] = np.interp(values.flat[order], self.levels, places)
        return positions

    def ticks(self, count: int = 6) -> tuple[Floats, list[str]]:
        """Return the ticks' positions, and labels with just enough digits to tell their values apart."""
        ranks = np.interp(np.linspace(0, 1, count), self.position(self.levels), np.arange(len(self.levels)))
        values = self.levels[np.unique(ranks.round().astype(int))]
        fewest_decimals = 0 if (values == values.round()).all() else 2
        for decimals in range(fewest_decimals, 18):
            labels = [f"{value:z.{decimals}f}".replace("-", "−") for value in values]
            if len(set(labels)) == len(labels):
                break
        return self.position(values), labels


@dataclass(frozen=True)
class CountScale(Scale):
    """A scale with a step of the colour bar for each of its whole `levels`. The last may stand for greater ones too."""

    is_open: bool = False

    def position(self, values: Floats) -> Floats:
        return np.asarray((np.clip(values, *self.levels[[0, -1]]) - self.levels[0] + 0.5) / len(self.levels))

    def ticks(self, count: int = _MOST_COUNT_TICKS) -> tuple[Floats, list[str]]:
        values = self.levels[::-1][:: -(-len(self.levels) // count)][::-1] if count > 2 else self.levels[[0, -1]]
        labels = [f"{value:.0f}" for value in values]
        if self.is_open:
            labels[-1] += "+"
        return self.position(values), labels
