"""The run that makes words: it starts orbits, follows them, and completes the words of captured ones.

A word is integrated in *grades*, which are runs of symbols with an accuracy of their own.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.kneading.integration.blocks import WrittenWord, emit_collect, emit_finish
from kneadflow.kneading.integration.grades import Grade, grades_of, uniform_grade
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.integration.record import HELD_BLOCKS, block_size
from kneadflow.kneading.integration.repeats import SPAN, cycle_tests, repeat_cycles
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.simd.kernels import Queue
from kneadflow.simd.records import Layout
from kneadflow.simd.transfers import copy, field, write
from kneadflow.simd.updates import select, update, with_signal
from kneadflow.taylor.precisions import Accuracy
from kneadflow.words.packing import bits_per_symbol


def word_layout(model: Model, settings: KneadingSettings) -> Layout:
    blocks = -(-settings.length // block_size(model.alphabet))
    return Layout(WrittenWord, blocks=blocks, critical_state=len(model.variables) if settings.critical else 0)


def write_words(
    model: Model,
    parameters: Floats,
    settings: KneadingSettings,
    words: WrittenWord[Any],
    rows: Queue | None = None,
    fixed: Accuracy | None = None,
) -> None:
    """Integrate the orbits of some `rows` of the parameters, and write their `words`, on the target of those.

    With a `fixed` accuracy, no shortcut is taken.
    """
    length = settings.length
    bits = bits_per_symbol(model.alphabet)
    grades = [uniform_grade(length, fixed)] if fixed else grades_of(model, settings)
    tests = [] if fixed else cycle_tests(model, settings)
    # An orbit pauses whenever its record can hold no more symbols.
    held = block_size(model.alphabet) * (HELD_BLOCKS if model.is_map else 1)
    orbits = integrator_for(model, settings, grades[0].accuracy).launch(parameters, settings, words.target, rows)
    write(words, rows, count=0)
    queue = with_signal(orbits, Status.COMPLETE, rows)
    for grade, start, stop in split_grades(grades, list(range(held, length, held))):
        if len(queue) == 0:
            break
        if start + SPAN in tests:
            copy(field(orbits, "time"), field(words, "span_began"), queue)
        grade.ask(orbits, start, stop)
        integrator_for(model, settings, grade.accuracy).advance(orbits, queue)
        queue = select(partial(emit_collect, bits), queue, words, orbits, start, stop)
        if stop in tests:
            queue = repeat_cycles(model, orbits, words, queue, length)
    update(partial(emit_finish, bits, model.has_sides), rows, words, orbits, length)


def split_grades(grades: list[Grade], pauses: list[int]) -> Iterator[tuple[Grade, int, int]]:
    """Cut the grades at the pauses, and yield the grade, the start and the stop of each piece."""
    for grade in grades:
        within = [pause for pause in pauses if grade.start < pause < grade.stop]
        for start, stop in pairwise([grade.start, *within, grade.stop]):
            yield grade, start, stop
