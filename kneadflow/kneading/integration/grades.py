"""Graded accuracy: the tolerance loosens along a word, because a late error has fewer symbols in which to grow.

Changing the schedule takes a new `ENGINE`.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from kneadflow.kneading.integration.record import WordRecord
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.simd.transfers import write
from kneadflow.taylor.precisions import PRECISIONS, Accuracy
from kneadflow.taylor.steps import log_units

# A shorter word is graded as the beginning of one this long. Its edges are thus as sharp as float64 allows.
FULL_LENGTH = 50
# Each pair is a number of binary symbols that remain, and the tolerance there. In between, the tolerance grows by the
# same factor with each symbol.
_TOLERANCES = ((50, 2e-15), (34, 3e-13), (20, 1e-9), (0, 5e-6))
_ORDERS = (20, 16, 11)  # Each is the cheapest order between two neighbouring entries of `_TOLERANCES`.
# By this symbol, all but the weakest chaos has made the first errors greater than any that this tolerance adds.
_LONG = 256
_LONG_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Grade:
    """A part of a word, from the symbol `start` to `stop`, that is integrated at one order.

    `tolerance` holds at `start`, and grows by `factor` with each symbol.
    """

    start: int
    stop: int
    accuracy: Accuracy
    tolerance: float
    factor: float = 1

    def ask(self, records: WordRecord[Any], start: int, stop: int) -> None:
        """Set the records to write this grade's symbols from `start` to `stop`, and then to pause."""
        loosening = log_units(self.factor)
        tolerance = log_units(self.tolerance) + loosening * (stop - self.start)
        write(records, wanted=stop - start, asked=stop - start, loosening=loosening, tolerance=tolerance)


def takes_shortcuts(model: Model, settings: KneadingSettings) -> bool:
    """Tell whether the tolerance may loosen along a word, and the word of a stable cycle may be repeated."""
    return settings.precision == "double" and not (settings.uniform or model.is_map)


def uniform_grade(length: int, accuracy: Accuracy) -> Grade:
    return Grade(0, length, accuracy, accuracy.tolerance)


def grades_of(model: Model, settings: KneadingSettings) -> list[Grade]:
    """Divide a word into the grades in which it is integrated."""
    accuracy = PRECISIONS[settings.precision].accuracy
    length = settings.length
    if not takes_shortcuts(model, settings):
        return [uniform_grade(length, accuracy)]
    first_order = replace(accuracy, order=_ORDERS[0])
    middle_order = replace(accuracy, order=_ORDERS[1])
    if length > _LONG + FULL_LENGTH:
        return [Grade(0, _LONG, first_order, _TOLERANCES[0][1]), Grade(_LONG, length, middle_order, _LONG_TOLERANCE)]
    end = max(length, FULL_LENGTH)
    bits = math.log2(len(model.alphabet))  # A larger alphabet uses up accuracy faster.
    knots = [(end - round(left / max(bits, 1)), tolerance) for left, tolerance in _TOLERANCES]
    grades = [Grade(0, min(knots[0][0], length), first_order, knots[0][1])]
    for ((start, first), (stop, last)), order in zip(pairwise(knots), _ORDERS, strict=True):
        factor = (last / first) ** (1 / (stop - start))
        grades.append(Grade(start, min(stop, length), replace(accuracy, order=order), first, factor))
    return [grade for grade in grades if grade.start < grade.stop]
