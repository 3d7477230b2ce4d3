"""The run that makes words: it starts orbits, follows them, and completes the words of captured ones.

A word is integrated in *grades*, which are stretches of symbols with an accuracy of their own.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats
from kneadflow.kneading.critical.record import CriticalRecord
from kneadflow.kneading.integration.blocks import Blocks
from kneadflow.kneading.integration.grades import Grade, grades_of, uniform_grade
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.integration.repeats import SPAN, cycle_tests, repeat_cycles
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.taylor.precisions import Accuracy


def write_words(
    model: Model,
    parameters: Floats,
    settings: KneadingSettings,
    width: int | None = None,
    fixed: Accuracy | None = None,
) -> Arrays:
    """Integrate the orbits, and return the arrays `words`, `count`, `certain` and `status`.

    A critical orbit also gives `critical_state` and `one_fold`.
    `certain` is `count`, less the symbols that fill up the word of an orbit that ended on an unstable equilibrium.
    `width` is the number of SIMD lanes. With a `fixed` accuracy, no shortcut is taken.
    """
    grades = [uniform_grade(settings.length, fixed)] if fixed else grades_of(model, settings)
    tests = [] if fixed else cycle_tests(model, settings)
    records = integrator_for(model, settings, width, grades[0].accuracy).start(parameters, settings)
    blocks = Blocks(len(parameters), settings.length, model.alphabet)
    # The lanes write their symbols into this buffer, which is emptied into `blocks` at each pause.
    held = (records.blocks if model.is_map else records.word[:, None]).view(np.uint64)
    # The signal COMPLETE means that an orbit has done all that it was asked so far, and can go on.
    queue = np.flatnonzero(records.signal == Status.COMPLETE)
    span_began = records.time.copy()
    for grade, start, stop in stretches(grades, blocks.pauses(held.shape[1])):
        if len(queue) == 0:
            break
        grade.ask(records, start, stop)
        integrator_for(model, settings, width, grade.accuracy).advance(records, queue)
        missing = records.wanted[queue].astype(np.int64)
        blocks.collect(queue, start, stop, held, missing)
        queue = queue[records.signal[queue] == Status.COMPLETE]
        if stop in tests:
            queue = repeat_cycles(model, records, blocks, queue, records.time - span_began)
        if stop % SPAN == 0:
            span_began = records.time.copy()
    status = records.signal.astype(np.uint8)
    captured = np.isin(status, (Status.CAPTURED, Status.UNSTABLE)) & (records.side != 0) & model.has_sides
    count = np.where(captured, settings.length, blocks.written)
    # Beside an unstable equilibrium the true orbit may leave at any time.
    certain = np.where(status == Status.UNSTABLE, blocks.written, count)
    words = blocks.packed(ones=captured & (records.side > 0))
    arrays: Arrays = {"words": words, "count": count.astype(np.uint16), "certain": certain, "status": status}
    if isinstance(records, CriticalRecord):
        arrays |= {
            "critical_state": records.critical_state.copy(),
            "one_fold": (records.other_folds == 0) & (count > 0),
        }
    return arrays


def stretches(grades: list[Grade], pauses: list[int]) -> Iterator[tuple[Grade, int, int]]:
    """Cut the grades at the pauses, and yield the grade, the start and the stop of each piece."""
    for grade in grades:
        within = [pause for pause in pauses if grade.start < pause < grade.stop]
        for start, stop in pairwise([grade.start, *within, grade.stop]):
            yield grade, start, stop
