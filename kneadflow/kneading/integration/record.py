"""How a lane writes its word, whether it follows a flow or a map."""

from dataclasses import dataclass
from typing import Any

from kneadflow.base.types import Alphabet
from kneadflow.models.events import Trigger
from kneadflow.orbits.observer import Observer
from kneadflow.orbits.records import OrbitRecord, SwitchedRecord
from kneadflow.simd.code import Table
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.targets import Width
from kneadflow.simd.vector import Real
from kneadflow.taylor.precisions import Accuracy
from kneadflow.words.packing import bits_per_symbol

HELD_BLOCKS = 32


class WordRecord(SwitchedRecord[Value], OrbitRecord[Value]):
    """An orbit that writes a word. An array that its model or its integrator does not use has the size 0."""

    word = Scalar("The latest symbols as their places in the alphabet, with the newest in the lowest bits.")
    asked = Scalar("The number of symbols that were wanted at the last pause.")
    wanted = Scalar("The number of symbols that are still to be written before the next pause.")
    quiet_steps = Scalar("The number of steps since the last symbol.")
    steps = Scalar("The number of steps that a flow has tried.")
    max_time = Scalar("The time at which the word is cut short.")
    max_steps = Scalar("The number of steps with no symbol after which the word is cut short.")
    step_share = Scalar("The share of the longest step that is tried, which is cut while its roots are in doubt.")
    tolerance = Scalar("The tolerance at the next pause, in `log_units`.")
    loosening = Scalar("The growth of the tolerance with each symbol, in `log_units`.")
    nearest = Scalar("The least distance from the saddle so far, if the integrator locates events.")
    event_ends = Array("The value of each event's function at the end of the last step.")
    event_state = Array("The state at the latest symbol, if the integrator locates events.")
    event_time = Array("The time of the latest symbol, if the integrator locates events.")
    blocks = Array("A map's word so far, since a pause after each block would cost more than its iterates.")


@dataclass(frozen=True)
class Words(Observer):
    """Writes symbols until an orbit has the `wanted` number, or ends.

    If it `locates` events, it also keeps the fields `event_state`, `event_time` and `nearest` up to date.
    """

    triggers: tuple[Trigger, ...]
    accuracy: Accuracy
    locates: bool

    @property
    def record(self) -> type[WordRecord[Any]]:
        return WordRecord

    @property
    def smooth_triggers(self) -> tuple[Trigger, ...]:
        """The triggers whose roots are sought. The stepper itself finds those at the thresholds of resets."""
        return tuple(each for each in self.triggers if each.crossing not in self.model.thresholds)

    def sizes(self) -> dict[str, int]:
        return {
            "event_ends": len({trigger.event for trigger in self.smooth_triggers}),
            "event_state": len(self.model.variables) if self.locates else 0,
            "event_time": 1 if self.locates else 0,
            "blocks": HELD_BLOCKS if self.model.is_map else 0,
        }

    def width(self) -> Width:
        series = 1 if self.record is WordRecord else 2
        return self.width_for(series * (2 if self.accuracy.extended else 1))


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
