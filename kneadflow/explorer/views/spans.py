"""The range along an axis of the page.

A *place* is a coordinate along that axis. It is the parameter's value, or its logarithm if the axis is logarithmic.
"""

from typing import Any, Self

import numpy as np

from kneadflow.settings.ranges import ScaledRange

Ends = tuple[float, float]


def value_at(places: Any, sign: int) -> Any:
    """Return the values at places on an axis. `sign` is that of a logarithmic axis's values, and otherwise 0."""
    with np.errstate(all="ignore"):
        return sign * 10 ** (sign * np.asarray(places, float)) if sign else places


class ViewSpan(ScaledRange):
    """The part of a parameter's axis that is in view."""

    @property
    def sign(self) -> int:
        """The sign of the values on a logarithmic axis, and 0 for a linear one."""
        return int(np.sign(self.start)) if self.scale == "log" else 0

    @property
    def ends(self) -> Ends:
        """The places of the two ends, the lower one first."""
        low, high = sorted(float(self.place_of(end)) for end in (self.start, self.stop))
        return low, high

    @property
    def middle(self) -> float:
        return float(self.value_at(sum(self.ends) / 2))

    def place_of(self, values: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.sign * np.log10(self.sign * np.asarray(values, float)) if self.sign else values

    def value_at(self, places: Any) -> Any:
        return value_at(places, self.sign)

    def values(self, count: int) -> Any:
        """Return so many values at evenly spaced places, from end to end."""
        return self.value_at(np.linspace(*self.ends, count))

    def between(self, low: float, high: float) -> Self:
        """Return the span of the same axis between two places."""
        return self.checked(dict(self) | {"start": float(self.value_at(low)), "stop": float(self.value_at(high))})

    def holding(self, value: float) -> Self:
        """Return this span if it holds a value, and otherwise one of the same width about that value."""
        low, high = self.ends
        place = float(self.place_of(value))
        if not np.isfinite(place):  # A logarithmic axis cannot reach the value.
            return self.checked(dict(self) | {"scale": "linear"}).holding(value)
        return self if low <= place <= high else self.between(place - (high - low) / 2, place + (high - low) / 2)
