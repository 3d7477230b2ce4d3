"""Finds the symbols of a map, by testing its events at each iterate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from kneadflow.base.status import Status
from kneadflow.kneading.integration.record import WordRecord, Words, block_size, write_letter
from kneadflow.models.conditions import ALWAYS
from kneadflow.orbits.endings import conclude_orbit
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.stepping import MapStepper, Stepper, StepPlan
from kneadflow.simd.code import Code, Table, largest
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.roots import holds, watched_expressions
from kneadflow.taylor.tape import Tape

# A map has no tolerance to loosen, so a run that checks another errs on purpose, by up to this many roundings.
_BIAS = 200
_MOST_SIMPLE_OPERATIONS = 30  # Unchecked iterates pay only for a map of at most this many operations.
_UNROLLED = 3  # It divides 63 and 15, the possible numbers of unchecked iterates in a row.


@dataclass(frozen=True)
class MapWords(Words):
    """Writes a map's symbols. The field `blocks` collects them from the last pause, at which `asked` were wanted."""

    @cached_property
    def plan(self) -> StepPlan:
        return StepPlan(self.model, self.accuracy, watched_expressions(self.triggers), has_constants_first=True)

    def inspect_iterate(self, lane: WordRecord[Table], step: MapStepper) -> None:
        alphabet = self.model.alphabet
        letter = step.code.real(0)
        for trigger in reversed(self.triggers):
            letter = holds(trigger.condition, step.watched, step.began).where(
                alphabet.index(trigger.symbol) + 1, letter
            )
        write_letter(lane, letter, alphabet)
        if self.locates:
            lane.event_state.assign(lane.state)
        if self.accuracy.wary:
            step.end = [x.fma(_BIAS * step.code.epsilon * math.cos(index), x) for index, x in enumerate(step.end)]

    def conclude(self, lane: WordRecord[Table], step: Stepper) -> Sequence[Ending]:
        return conclude_orbit(lane, step, [(_out_of_time(lane, 0), Status.TIME_LIMIT)], lane.wanted.value <= 0)

    def advance(self, lane: WordRecord[Table], step: Stepper) -> Sequence[Ending]:
        size = block_size(self.model.alphabet)
        wanted = lane.wanted.value.lead
        written = lane.asked.value.lead - wanted
        block = (written * (1 / size)).floor()
        if self._is_simple():
            self._iterate_unchecked(step.code, lane, room=((block + 1) * size - written).minimum(wanted))
        endings = super().advance(lane, step)
        lane.blocks.scatter(block, lane.word.value.lead)
        return endings

    def _is_simple(self) -> bool:
        tape = Tape([*self.model.field, *self.plan.watched], self.model.state_symbols)
        is_plain = self.record is WordRecord and not self.accuracy.extended
        return is_plain and len(tape.operations) <= _MOST_SIMPLE_OPERATIONS

    def _iterate_unchecked(self, code: Code, lane: WordRecord[Table], room: Real) -> None:
        """Try many iterates with no test for an ending, and keep them in the lanes where no orbit can have ended.

        Those tests cost more than a simple map does. `room` is the number of symbols that the block can still take.
        """
        model = self.model
        count = block_size(model.alphabet) - 1
        with code.builder.if_then(((room > count) & lane.usual_signal.value.equals(Signal.RUNNING)).any()):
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
                    self.take_step(trial, MapStepper(code, self.plan, trial))
                    for at in new:
                        squares.set(trial.state[at].fma(trial.state[at], squares.value))
            trial.time.set(lane.time.value + count)  # The compiler then drops the counting from the loop.
            if self.triggers and self.triggers[-1].condition == ALWAYS:
                trial.wanted.set(lane.wanted.value - count)
            size = squares.value.sqrt() + largest([*lane.state, *lane.saddle]) * 2
            near = size < lane.escape_radius.value
            kept = near & (room > count) & ~_out_of_time(lane, count)
            lane.state.assign(map(kept.where, trial.state, lane.state))
            lane.word.set(kept.where(trial.word.value, lane.word.value))
            lane.wanted.set(kept.where(trial.wanted.value, lane.wanted.value))
            lane.quiet_steps.set(kept.where(trial.quiet_steps.value, lane.quiet_steps.value))
            lane.time.set(kept.where(trial.time.value, lane.time.value))


def _out_of_time(lane: WordRecord[Table], later: int) -> Mask:
    quiet = lane.quiet_steps.value + later
    now = lane.time.value + later
    return (quiet >= lane.max_steps.value) | (now >= lane.max_time.value)
