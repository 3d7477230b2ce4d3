"""How a lane writes its word, whether it follows a flow or a map."""

from kneadflow.base.types import Alphabet
from kneadflow.simd.records import Fields
from kneadflow.simd.vector import Real
from kneadflow.words.packing import bits_a_symbol

WORD_FIELDS = dict.fromkeys(
    (
        "word",  # the latest symbols, as their places in the alphabet, with the newest in the lowest bits
        "wanted",  # symbols until the next pause
        "quiet_steps",  # since the last symbol
        "max_time",
        "max_steps",
    ),
    1,
)


def block_size(alphabet: Alphabet) -> int:
    """The symbols that the field `word` holds."""
    return 64 // bits_a_symbol(alphabet)


def write_letter(lane: Fields, letter: Real, alphabet: Alphabet) -> None:
    """`letter` is a place in the alphabet from 1, or 0 for none."""
    wrote, word, letters = letter > 0, lane["word"].value, 2 ** bits_a_symbol(alphabet)
    place = (letter - 1).whole()
    lane["word"].set(wrote.where((word.bits() * letters + place).reinterpret(), word))
    lane["wanted"].set(lane["wanted"].value - letter.minimum(1))
    lane["quiet_steps"].set(wrote.where(0, lane["quiet_steps"].value + 1))
