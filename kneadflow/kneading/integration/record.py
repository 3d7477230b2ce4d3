"""How a lane writes its word, whether it follows a flow or a map."""

from kneadflow.base.types import Alphabet
from kneadflow.orbits.records import OrbitRecord, SwitchedRecord
from kneadflow.simd.code import Table
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.vector import Real
from kneadflow.words.packing import bits_per_symbol


class WordRecord(SwitchedRecord[Value], OrbitRecord[Value]):
    """An orbit that writes a word. An array that its model or its integrator does not use has the size 0."""

    word = Scalar("It holds the latest symbols as their places in the alphabet, with the newest in the lowest bits.")
    asked = Scalar("It is the number of symbols that were wanted at the last pause.")
    wanted = Scalar("It counts down the symbols until the next pause.")
    quiet_steps = Scalar("It counts the steps since the last symbol.")
    max_time = Scalar("The word is cut short at this time.")
    max_steps = Scalar("The word is cut short after this many quiet steps.")
    step_share = Scalar("It is the share of the longest step that is tried, which is cut while its roots are in doubt.")
    tolerance = Scalar("It is the tolerance at the next pause, in `log_units`.")
    loosening = Scalar("It is the growth of the tolerance with each symbol, in `log_units`.")
    nearest = Scalar("An integrator that locates events lowers it to the orbit's distance from the saddle.")
    event_ends = Array("Each is the value of an event's function at the end of the last step.")
    event_state = Array("An integrator that locates events puts the state at the latest symbol here.")
    blocks = Array("A map collects its word here, since a pause after each block would cost more than its iterates.")


def block_size(alphabet: Alphabet) -> int:
    """The number of symbols that the field `word` holds."""
    return 64 // bits_per_symbol(alphabet)


def write_letter(lane: WordRecord[Table], letter: Real, alphabet: Alphabet) -> None:
    """Append a letter to each lane's word. `letter` is a place in the alphabet from 1, or 0 to write nothing."""
    wrote = letter > 0
    word = lane.word.value
    letters = 2 ** bits_per_symbol(alphabet)
    place = (letter - 1).whole()
    lane.word.set(wrote.where((word.bits() * letters + place).reinterpret(), word))
    lane.wanted.set(lane.wanted.value - letter.minimum(1))
    lane.quiet_steps.set(wrote.where(0, lane.quiet_steps.value + 1))
