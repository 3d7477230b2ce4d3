"""Ticks whose labels are the values themselves, however deep the zoom."""

import math

from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, ScalarFormatter

_MOST_SHARED_DIGITS = 2  # If the ends of an axis share more digits, its labels need more than the usual room.
_OTHER_LETTERS = 5  # A label and its gap take so many letters beside those digits.
_LETTERS_ACROSS = 42
_PLAIN_SIZES = (1e-4, 1e6)  # Outside of these, the labels share a power of ten.


def write_ticks_in_full(axis: Axis) -> None:
    """Keep a linear axis, whose limits are set, from writing its labels as differences from an offset."""
    if axis.get_scale() != "linear":
        return
    start, stop = axis.get_view_interval()
    size = max(abs(start), abs(stop))
    least, most = _PLAIN_SIZES
    axis.set_major_formatter(ScalarFormatter(useOffset=False, useMathText=not least <= size < most))
    shared_digits = math.log10(size / abs(stop - start))
    if axis is axis.axes.xaxis:
        fitting = int(_LETTERS_ACROSS / (shared_digits + _OTHER_LETTERS))
        # Steps of 2.5 would add a digit to each label.
        axis.set_major_locator(
            MaxNLocator("auto" if shared_digits <= _MOST_SHARED_DIGITS else fitting, steps=[1, 2, 5, 10])
        )
