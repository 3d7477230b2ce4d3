"""The inner loop for a map, which tests the events at an iterate and goes on to the next."""

import math
from collections.abc import Sequence
from typing import Any

from kneadflow.base.status import Status
from kneadflow.kneading.critical.record import CriticalRecord
from kneadflow.kneading.integration.record import WordRecord, block_size, write_letter
from kneadflow.models.conditions import ALWAYS
from kneadflow.models.events import Trigger
from kneadflow.models.model import Model
from kneadflow.orbits.endings import distance_from_saddle, signal_ending
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, largest
from kneadflow.simd.records import RUNNING
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Expansion
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import holds, watched_expressions
from kneadflow.taylor.tape import Tape

# A map has no tolerance to loosen, so a run that checks another errs on purpose, by up to this many roundings.
_BIAS = 200
_MOST_SIMPLE_OPERATIONS = 30  # Unchecked iterates pay only for a map of at most this many operations.
_UNROLLED = 3  # It divides 63 and 15, the possible numbers of unchecked iterates in a row.
_SAME_POINT = 1e-9  # as a share of the orbit's reach
HELD_BLOCKS = 32


def emit_iterates(
    model: Model, triggers: Sequence[Trigger], accuracy: Accuracy, locates: bool, code: Code, lane: WordRecord[Table]
) -> None:
    """Emit the loop that iterates a map and writes symbols, until a lane has the `wanted` number or ends.

    The field `blocks` collects the word, block by block, from the last pause, at which `asked` symbols were wanted.
    """
    size = block_size(model.alphabet)

    def step() -> Any:
        wanted = lane.wanted.value.lead
        written = lane.asked.value.lead - wanted
        block = (written * (1 / size)).floor()
        if _is_simple(model, triggers, accuracy) and not isinstance(lane, CriticalRecord):
            room = ((block + 1) * size - written).minimum(wanted)
            _iterate_unchecked(model, triggers, accuracy, code, lane, room)
        if locates:
            lane.event_state.assign(lane.state)
        _iterate(model, triggers, accuracy, code, lane)
        endings = [(_out_of_time(lane, 0), Status.TIME_LIMIT)]
        finished = lane.wanted.value <= 0
        lane.blocks.scatter(block, lane.word.value.lead)
        return signal_ending(lane, True, distance_from_saddle(lane), code.real(1), endings, finished).any()

    code.advance(step)


def _is_simple(model: Model, triggers: Sequence[Trigger], accuracy: Accuracy) -> bool:
    return not accuracy.extended and len(_tape(model, triggers).operations) <= _MOST_SIMPLE_OPERATIONS


def _tape(model: Model, triggers: Sequence[Trigger]) -> Tape:
    return Tape([*model.field, *watched_expressions(triggers)], model.state_symbols)


def _iterate(
    model: Model, triggers: Sequence[Trigger], accuracy: Accuracy, code: Code, lane: WordRecord[Table]
) -> None:
    watched = watched_expressions(triggers)
    size = len(model.variables)
    now = lane.time.value
    system = System(code, model, lane.parameters, lane.saddle, now)
    values = Expansion(code, _tape(model, triggers), system.bind(lane.state)).outputs(0)
    images = values[:size]
    tested = dict(zip(watched, values[size:], strict=True))
    letter = code.real(0)
    for trigger in reversed(triggers):
        letter = holds(trigger.condition, tested, now).where(model.alphabet.index(trigger.symbol) + 1, letter)
    write_letter(lane, letter, model.alphabet)
    if isinstance(lane, CriticalRecord):
        # With one fold the map climbs towards the critical point, which the field `saddle` holds, from both sides.
        climbs_away = (lane.state.value - lane.saddle.value) * tested[model.jacobian[0]] * lane.side.value > 0
        is_apart = abs(lane.state.value - lane.saddle.value) > lane.reach.value * _SAME_POINT
        lane.other_folds.set((climbs_away & is_apart).where(1, lane.other_folds.value))
    if accuracy.wary:
        images = [x.fma(_BIAS * code.epsilon * math.cos(index), x) for index, x in enumerate(images)]
    lane.state.assign(images)
    lane.time.set(now + 1)


def _out_of_time(lane: WordRecord[Table], later: int) -> Mask:
    quiet = lane.quiet_steps.value + later
    now = lane.time.value + later
    return (quiet >= lane.max_steps.value) | (now >= lane.max_time.value)


def _iterate_unchecked(
    model: Model, triggers: Sequence[Trigger], accuracy: Accuracy, code: Code, lane: WordRecord[Table], room: Real
) -> None:
    """Try many iterates with no test for an ending, and keep them in the lanes where no orbit can have ended.

    Those tests cost more than a simple map does. `room` is the number of symbols that the block can still take.
    """
    count = block_size(model.alphabet) - 1
    with code.builder.if_then(((room > count) & lane.usual_signal.value.equals(RUNNING)).any()):
        trial = lane.replaced(
            state=code.table_of(*lane.state),
            word=code.table_of(*lane.word),
            wanted=code.table_of(*lane.wanted),
            quiet_steps=code.table_of(*lane.quiet_steps),
            time=code.table_of(*lane.time),
        )
        # A variable that only takes over another's value adds nothing to the bound on the orbit's size.
        new = [at for at, image in enumerate(model.field) if image not in model.state_symbols]
        squares = code.table_of(code.real(0))
        with code.loop(0, count // _UNROLLED):
            for _ in range(_UNROLLED):
                _iterate(model, triggers, accuracy, code, trial)
                for at in new:
                    squares.set(trial.state[at].fma(trial.state[at], squares.value))
        trial.time.set(lane.time.value + count)  # The compiler then drops the counting from the loop.
        if triggers and triggers[-1].condition == ALWAYS:
            trial.wanted.set(lane.wanted.value - count)
        size = squares.value.sqrt() + largest([*lane.state, *lane.saddle]) * 2
        near = size < lane.escape_radius.value
        kept = near & (room > count) & ~_out_of_time(lane, count)
        lane.state.assign(map(kept.where, trial.state, lane.state))
        lane.word.set(kept.where(trial.word.value, lane.word.value))
        lane.wanted.set(kept.where(trial.wanted.value, lane.wanted.value))
        lane.quiet_steps.set(kept.where(trial.quiet_steps.value, lane.quiet_steps.value))
        lane.time.set(kept.where(trial.time.value, lane.time.value))
