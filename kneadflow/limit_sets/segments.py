"""A segment of many orbits, seen at their turns, and the distances between those turns."""

from dataclasses import dataclass

import numpy as np

from kneadflow.base.types import Floats, Indices


@dataclass(frozen=True)
class Segment:
    """The same number of turns in a row of each orbit in `rows`. The last two axes are the orbits and the turns."""

    rows: Indices
    states: Floats  # The first axis is that of the variables.
    # The first axis is that of the coordinates with forcing. Each is divided by its scale, so 1 is about its range.
    points: Floats
    times: Floats
    growth: Floats  # This is the logarithm of the tangent vector's length.

    def __len__(self) -> int:
        return int(self.times.shape[-1])

    def of(self, chosen: Indices) -> "Segment":
        """The segment of only some orbits, which are chosen by their places in this one."""
        arrays = (self.states, self.points, self.times, self.growth)
        return Segment(self.rows[chosen], *(each[..., chosen, :] for each in arrays))

    def distances_to_last(self, most: int) -> Floats:
        """The distance of each orbit's last turn from the one before, from the one before that, and so on."""
        return np.asarray(np.abs(self.points[..., -2 : -2 - most : -1] - self.points[..., -1:]).max(0))

    def distances(self, lags: Indices) -> Floats:
        """The distance of each turn from the one that is so many turns earlier, or 0 if the segment has none."""
        earlier = np.arange(len(self)) - lags[:, None]
        partners = np.where(earlier >= 0, earlier, np.arange(len(self)))
        return np.asarray(np.abs(self.points - np.take_along_axis(self.points, partners[None], -1)).max(0))


def before_end(values: Floats, lags: Indices) -> Floats:
    """The entry of each orbit that is so many turns before its last."""
    return values[..., np.arange(len(lags)), -1 - lags]


def among_last(values: Floats, counts: Indices) -> Floats:
    """The values of each orbit at its last so many turns, with zeros before them."""
    length = values.shape[-1]
    return np.where(np.arange(length) >= length - counts[:, None], values, 0)
