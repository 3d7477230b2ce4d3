"""Words as blocks of 64 bits, which are collected from the orbits as those pause."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.status import Status
from kneadflow.kneading.critical.record import CriticalRecord
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.simd.code import Code, RuntimeIndex, Table
from kneadflow.simd.records import Array, Record, Scalar, Value
from kneadflow.simd.transfers import field, read
from kneadflow.simd.vector import Bits, Mask, Real

BLOCK_BITS = 64


class WrittenWord(Record[Value]):
    """The word of one point, as far as it is written. Once it is finished, its signal is the orbit's status."""

    count = Scalar("The number of symbols that exist.")
    trusted = Scalar("The number of leading symbols that are not in doubt.")
    period = Scalar("The period of the latest symbols, or 0 if they have none.")
    span_began = Scalar("The time at which the span of symbols began that is to be tested for a period.")
    one_fold = Scalar("For a critical orbit: whether it has seen only one fold (1).")
    critical_state = Array("For a critical orbit: the critical point.")
    blocks = Array("Each symbol's place in the alphabet, with the first in the highest bits of the first block.")


def first_bits(count: Real) -> Bits:
    """The block in which so many of the highest bits are set. The count may be below 0, or over a block's length."""
    ones = count.constant(0).bits() ^ -1
    shift = (-count + BLOCK_BITS).maximum(0).minimum(BLOCK_BITS - 1)
    return (count > 0).where((ones << shift.whole()).reinterpret(), 0).bits()


def bits_from(blocks: Table, start: RuntimeIndex) -> Bits:
    """The block's worth of bits that begins at any bit. The next block must exist, even if none of it is used."""
    shift = start % BLOCK_BITS
    upper = blocks[start // BLOCK_BITS].bits() << blocks.code.bits(shift)
    # This shift is made in two parts, since one by a whole block has no defined result.
    lower = blocks[start // BLOCK_BITS + 1].bits().lowered(1).lowered(blocks.code.bits(BLOCK_BITS - 1 - shift))
    return upper | lower


def emit_collect(
    bits: int, code: Code, word: WrittenWord[Table], orbit: WordRecord[Table], start: RuntimeIndex, stop: RuntimeIndex
) -> Mask:
    """Copy what an orbit has written of the symbols from `start` to `stop`, and tell whether it goes on."""
    held = orbit.blocks if orbit.blocks.size else orbit.word
    word.count.set(code.real(stop) - orbit.wanted.value)
    written = code.index(word.count.value) * bits
    first = start * bits // BLOCK_BITS
    with code.loop(first, written // BLOCK_BITS) as block:
        word.blocks[block] = held[block - first]
    # A block that is not yet full has its symbols at the low end.
    with code.builder.if_then((written % BLOCK_BITS).compare(">", 0)):
        last = written // BLOCK_BITS
        word.blocks[last] = (held[last - first].bits() << code.bits(BLOCK_BITS - written % BLOCK_BITS)).reinterpret()
    return orbit.signal.value.equals(Status.COMPLETE)


def emit_finish(
    bits: int, has_sides: bool, code: Code, word: WrittenWord[Table], orbit: WordRecord[Table], length: RuntimeIndex
) -> None:
    """Give a word its status, and fill it up with the side of the equilibrium on which its orbit has ended, if any."""
    status = orbit.signal.value
    written = word.count.value
    is_unstable = status.equals(Status.UNSTABLE)
    side = (is_unstable | status.equals(Status.CAPTURED)).where(orbit.side.value if has_sides else 0, 0)
    word.signal.set(status)
    word.count.set(side.equals(0).where(written, code.real(length)))
    # Beside an unstable equilibrium the true orbit may leave at any time.
    word.trusted.set(is_unstable.where(written, word.count.value))

    end_of_ones = (side > 0).where(code.real(length), 0)
    with code.loop(code.index(written) * bits // BLOCK_BITS, word.blocks.size) as block:
        block_start = code.real(block * BLOCK_BITS)
        is_written = first_bits(written * bits - block_start)
        ones = first_bits(end_of_ones * bits - block_start) & (is_written ^ -1)
        word.blocks[block] = (word.blocks[block].bits() & is_written | ones).reinterpret()
    if isinstance(orbit, CriticalRecord):
        word.critical_state.assign(orbit.critical_state)
        word.one_fold.set((orbit.other_folds.value.equals(0) & (word.count.value > 0)).where(1, 0))


def packed(words: WrittenWord[Any], bits: int) -> NDArray[np.uint8]:
    """Return finished words of so many bits as the bytes that a store holds."""
    blocks = read(field(words, "blocks")).view(np.uint64)
    return blocks.astype(">u8").view(np.uint8)[:, : -(-bits // 8)]
