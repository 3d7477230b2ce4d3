"""The shortcut that completes the long word of an orbit on a stable cycle by repeating its period."""

from functools import partial
from typing import Any

from kneadflow.kneading.integration.blocks import BLOCK_BITS, WrittenWord, bits_from, first_bits
from kneadflow.kneading.integration.grades import takes_shortcuts
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.models.symbols import TIME
from kneadflow.orbits.cycles import CYCLE_TEST, CycleTest, find_stable_cycles, has_cycle_test
from kneadflow.simd.code import Code, RuntimeIndex, Table
from kneadflow.simd.kernels import Queue
from kneadflow.simd.updates import select, update
from kneadflow.simd.vector import Bits, Mask
from kneadflow.words.packing import bits_per_symbol

SPAN = 64  # A cycle is suspected if this many of the latest symbols hold two whole periods.
# Each test comes this factor later than the last, so that orbits which keep failing it lose little time.
_SPACING = 1.25


def cycle_tests(model: Model, settings: KneadingSettings) -> list[int]:
    """The counts of symbols at which orbits are tested for a stable cycle."""
    is_timed = settings.max_time is not None or any(each.has(TIME) for each in settings.expressions(model))
    if is_timed or settings.critical or not (has_cycle_test(model) and takes_shortcuts(model, settings)):
        return []
    spans = {round(_SPACING**power) for power in range(40)}
    return [span * SPAN for span in sorted(spans) if (span + 1) * SPAN < settings.length]


def repeat_cycles(model: Model, orbits: WordRecord[Any], words: WrittenWord[Any], queue: Queue, length: int) -> Queue:
    """Complete the words of the orbits in `queue` that are on a stable cycle, and return the other orbits.

    Each must have written a multiple of `SPAN` symbols, and have noted the time at which the last `SPAN` began.
    """
    bits = bits_per_symbol(model.alphabet)
    tests = CYCLE_TEST.empty(len(orbits.values), orbits.target)
    periodic = select(partial(_emit_find_period, bits), queue, words, orbits, tests, length)
    settled = find_stable_cycles(model, orbits, tests, periodic)
    update(partial(_emit_repeat, bits), settled, words, length)
    return select(_emit_is_short, queue, words, length)


def _emit_find_period(
    bits: int,
    code: Code,
    word: WrittenWord[Table],
    orbit: WordRecord[Table],
    test: CycleTest[Table],
    length: RuntimeIndex,
) -> Mask:
    """Tell whether the latest symbols have a period. Note the shortest, and set the limits of the orbit's test."""
    written = word.count.value
    span_start = (code.index(written) - SPAN) * bits
    word.period.set(code.real(0))
    with code.loop(0, SPAN // 2) as shortening:
        period = SPAN // 2 - shortening
        differences = code.bits(0)
        for offset in range(0, SPAN * bits, BLOCK_BITS):
            here = bits_from(word.blocks, span_start + offset)
            a_period_later = bits_from(word.blocks, span_start + offset + period * bits)
            within_span = first_bits(code.real((SPAN - period) * bits - offset))
            differences = differences | (here ^ a_period_later) & within_span
        word.period.set(differences.is_zero().where(code.real(period), word.period.value))

    lasted = orbit.time.value - word.span_began.value
    test.longest.set(lasted / 2)
    test.time_allowed.set(lasted * (written.minimum(code.real(length) - written) / (2 * SPAN)))
    return word.period.value > 0


def _emit_repeat(bits: int, code: Code, word: WrittenWord[Table], length: RuntimeIndex) -> None:
    """Fill the rest of a word with its period."""
    span_start = (code.index(word.count.value) - SPAN) * bits
    period = code.index(word.period.value) * bits
    half = BLOCK_BITS // 2

    def half_block(start: RuntimeIndex) -> Bits:
        """The half of a block from this bit on. At any phase the span holds so much, though not a whole block."""
        return bits_from(word.blocks, span_start + (start - span_start) % period).lowered(half)

    with code.loop((span_start + SPAN * bits) // BLOCK_BITS, word.blocks.size) as block:
        start = block * BLOCK_BITS
        word.blocks[block] = (half_block(start) << half | half_block(start + half)).reinterpret()
    word.count.set(code.real(length))


def _emit_is_short(code: Code, word: WrittenWord[Table], length: RuntimeIndex) -> Mask:
    return word.count.value < code.real(length)
