"""The estimate of how many symbols are numerically reliable, and the refinement of words that have too few.

A word is checked against a second, *wary* run, which must not be blind where the first is. So it differs in more than
its tolerance. It starts nearer the saddle, gives each function's argument less room, asks more before it calls an orbit
captured, and tests each step against the equations themselves, which relies on no Taylor term.
"""

from functools import partial
from typing import Any

import numpy as np

from kneadflow.base.types import Arrays, Floats
from kneadflow.kneading.integration.blocks import BLOCK_BITS, WrittenWord, packed
from kneadflow.kneading.integration.words import word_layout, write_words
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.simd.code import Code, RuntimeIndex, Table
from kneadflow.simd.kernels import Queue
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import field, read
from kneadflow.simd.updates import select
from kneadflow.simd.vector import Mask
from kneadflow.taylor.precisions import PRECISIONS
from kneadflow.words.packing import bits_per_symbol


def compute_words(model: Model, parameters: Floats, settings: KneadingSettings, target: Target) -> Arrays:
    """Compute the arrays that a store holds of words, which are verified and refined if the settings ask for that."""
    words = word_layout(model, settings).empty(len(parameters), target)
    write_words(model, parameters, settings, words)
    if settings.verifies:
        doubtful = _verify(model, parameters, settings, words, None)
        if settings.refine and len(doubtful):
            extended = settings.model_copy(update={"precision": "extended", "refine": False})
            write_words(model, parameters, extended, words, doubtful)
            _verify(model, parameters, extended, words, doubtful)

    def column(name: str, dtype: type) -> Any:
        return read(field(words, name))[:, 0].astype(dtype)

    arrays: Arrays = {
        "words": packed(words, settings.length * bits_per_symbol(model.alphabet)),
        "count": column("count", np.uint16),
        "status": column("signal", np.uint8),
    }
    if settings.verifies:
        arrays["trusted"] = column("trusted", np.uint16)
    if settings.critical:
        arrays["critical_state"] = read(field(words, "critical_state"))
        arrays["one_fold"] = column("one_fold", bool)
    return arrays


def _verify(
    model: Model, parameters: Floats, settings: KneadingSettings, words: WrittenWord[Any], rows: Queue | None
) -> Queue:
    """Check some `rows` of the words against a second run, and return those that are not trusted in full."""
    second = words.layout.empty(len(parameters), words.target)
    write_words(model, parameters, settings, second, rows, PRECISIONS[settings.precision].second_run)
    return select(partial(_emit_compare, bits_per_symbol(model.alphabet)), rows, words, second, settings.length)


def _emit_compare(
    bits: int, code: Code, word: WrittenWord[Table], second: WrittenWord[Table], length: RuntimeIndex
) -> Mask:
    """Trust a word only as far as the second agrees with it, and tell whether it is doubtful."""
    count = word.count.value
    agreed = code.table_of(count.equals(second.count.value).where(code.real(length), count.minimum(second.count.value)))
    with code.loop(0, word.blocks.size) as block:
        differences = word.blocks[block].bits() ^ second.blocks[block].bits()
        first_difference = (code.real(block * BLOCK_BITS) + differences.leading_zeros().real()) / bits
        agreed.set(differences.is_zero().where(agreed.value, first_difference.floor().minimum(agreed.value)))
    word.trusted.set(agreed.value.minimum(word.trusted.value).minimum(second.trusted.value))
    return (agreed.value < code.real(length)) | (word.trusted.value < count)
