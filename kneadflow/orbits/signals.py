"""The reasons for which a routine stops with a record."""

from enum import IntEnum

from kneadflow.simd import records
from kneadflow.simd.vector import Mask, Real


class Signal(IntEnum):
    """Why an orbit that has no `Status` has stopped. The field `signal` holds one or the other, so these are negative.

    The status COMPLETE means that an orbit has done what it was asked, and can be asked for more.
    """

    RUNNING = records.RUNNING
    SLOWED = -1  # It may have been captured, and is to be tested for that.
    PAUSED = -2  # It was asked to stop after every step.
    OUT_OF_STEPS = -3  # It has used up its steps, and may have stalled.
    NEEDS_FLOAT64 = -4  # Its numbers are out of the range of a float32 tail.
    LOST = -5  # It served a measurement, which has failed.
    STILL = -6  # It hardly moves, and is to be tested for rest.


Ending = tuple[Mask, int | Real]  # These are the lanes that stop, and their signal.
