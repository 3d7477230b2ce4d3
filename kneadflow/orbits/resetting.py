"""The part of a step that ends it at a threshold, and resets the orbit and its tangent vectors there.

A threshold's *height* rises through zero as the orbit crosses it. The record keeps the side of each, since the height's
own sign is rounding noise just where it matters. Resets that are due at once act in the order of the model's events.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import reduce
from typing import NamedTuple

import sympy

from kneadflow.base.status import Status
from kneadflow.base.types import Expression
from kneadflow.models.conditions import compared_expressions
from kneadflow.models.events import Trigger
from kneadflow.models.symbols import TIME
from kneadflow.orbits.records import SwitchedRecord
from kneadflow.orbits.stepping import StepPlan
from kneadflow.orbits.switching import Switching
from kneadflow.simd.code import Code, Table, inner, total_size
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import evaluate
from kneadflow.taylor.roots import holds
from kneadflow.taylor.switches import Switches, first_root

_ROUNDING = 1e-13  # A height counts as zero below this share of the size of its terms.
_GRAZING = 4  # An orbit grazes if it would pass the threshold by less than this many tolerances.
# An orbit that a reset leaves on the threshold passes it only if it keeps this share of its speed across.
_LEAST_PASSAGE = 1e-6
# Resets are rapid if they follow each other within this share of the longest step. A ball's bounces are then still far
# higher than the rounding of its place.
_NO_TIME = 1e-6
_SPARE_RESETS = 4  # An orbit chatters once its rapid resets exceed two for each threshold by more than this.


class Side(IntEnum):
    """Where an orbit is with respect to one threshold. A reset is due at the last two."""

    BEFORE = -1
    UNSET = 0
    BEYOND = 1
    REACHED = 2  # The flow has brought the orbit to the threshold.
    PUSHED = 3  # A jump has carried it across, or has moved it after that.


class Height(NamedTuple):
    """A threshold's height at the lane's state."""

    value: Real
    rate: Real
    normal: list[Real]
    size: Real  # This is the sum of the sizes of its terms, by which it is rounded.

    @property
    def noise(self) -> Real:
        return self.size * _ROUNDING


class Resetting:
    """Emits the code that keeps the field `threshold_sides` true. It is made once, before the loop of steps."""

    def __init__(
        self, code: Code, plan: StepPlan, switches: Switches, switching: Switching, lane: SwitchedRecord[Table]
    ) -> None:
        """Find the sides in lanes that have none yet."""
        self._code = code
        self._plan = plan
        self._model = plan.model
        self._switching = switching
        self._lane = lane
        self._field = [switches.smooth(rate) for rate in self._model.stepped_field]
        self._heights = [switches.smooth(height) for height in self._model.heights]
        self.heights_jump = any(each.jumps and sympy.Tuple(*self._heights).has(each.setting) for each in switches)
        self._never = code.real(0) > 0
        is_unset = lane.threshold_sides[0].equals(Side.UNSET)
        with code.builder.if_then(is_unset.any()):
            self._set_sides(is_unset)

    def _evaluate(self, expressions: Sequence[Expression]) -> list[Real]:
        return evaluate(self._code, expressions, self._switching.bindings())

    def _rate_of(self, expression: Expression) -> Expression:
        rates = [*zip(self._model.state_symbols, self._field, strict=True), (TIME, 1)]
        return sympy.Add(*(self._model.derivative(expression, symbol) * rate for symbol, rate in rates))

    def heights(self) -> list[Height]:
        lane = self._lane
        heights = []
        for height in self._heights:
            slopes = [self._model.derivative(height, symbol) for symbol in (TIME, *self._model.state_symbols)]
            value, rate, drift, *normal = self._evaluate([height, self._rate_of(height), *slopes])
            terms = [drift * lane.time.value, rate * lane.last_step.value, *map(Real.__mul__, normal, lane.state)]
            heights.append(Height(value, rate, normal, total_size(terms)))
        return heights

    def _accelerations(self) -> list[Real]:
        return self._evaluate([self._rate_of(self._rate_of(height)) for height in self._heights])

    def _set_sides(self, lanes: Mask) -> None:
        """A start on a threshold counts as before it. But one of the time alone does not act at time 0."""
        sides = self._lane.threshold_sides
        for index, height in enumerate(self.heights()):
            is_beyond = height.value > 0
            if not self._heights[index].has(*self._model.state_symbols):
                is_beyond = is_beyond | (height.value.equals(0) & (height.rate > 0))
            sides[index] = lanes.where(is_beyond.where(Side.BEYOND, Side.BEFORE), sides[index])

    @property
    def is_due(self) -> Mask:
        """The lanes that await a reset."""
        return reduce(Mask.__or__, (side >= Side.REACHED for side in self._lane.threshold_sides))

    def find_threshold(self, h: Real, polynomial_of: Callable[[Expression], Sequence[Real]]) -> Real:
        """The length `h`, or less if the side of a threshold changes first. It is 0 where a reset is due."""
        distances = []
        for height, side in zip(self._model.heights, self._lane.threshold_sides, strict=True):
            value, *others = (term * side for term in polynomial_of(height))
            # Rounding can leave a height just on the wrong side of the threshold that it has crossed.
            distances.append([value.maximum(0), *others])
        h, self._first = first_root(self._code, distances, self.is_due.where(0, h))
        return h

    def arrive(self, whole: Mask, at_switch: Mask) -> None:
        """Note the threshold at which a `whole` step has ended, and any others that it has reached just then."""
        sides = self._lane.threshold_sides
        has_arrived = whole & (at_switch | (self._first >= 0))
        with self._code.builder.if_then(has_arrived.any()):
            for index, height in enumerate(self.heights()):
                side = sides[index]
                is_first = has_arrived & self._first.equals(index)
                is_tied = has_arrived & (height.value > -height.noise) & (height.rate > 0)
                is_reached = side.equals(Side.BEFORE) & (is_first | is_tied)
                sides[index] = is_reached.where(Side.REACHED, is_first.where(Side.BEFORE, side))

    def note_jumps(self, lanes: Mask, before: Sequence[Height], after: Sequence[Height]) -> None:
        """Change the sides in the lanes where heights have jumped. A jump across a threshold makes its reset due."""
        sides = self._lane.threshold_sides
        for index, (old, new) in enumerate(zip(before, after, strict=True)):
            side = sides[index]
            has_jumped = lanes & (abs(new.value - old.value) > old.noise)
            is_pushed = (side >= Side.REACHED) | (side.equals(Side.BEFORE) & (new.value > new.noise))
            new_side = is_pushed.where(Side.PUSHED, (new.value < -new.noise).where(Side.BEFORE, side))
            sides[index] = has_jumped.where(new_side, side)

    def next_due(self, lanes: Mask) -> list[Mask]:
        """For each threshold, those of the lanes in which it is the first that is due."""
        firsts = []
        for side in self._lane.threshold_sides:
            firsts.append(lanes & (side >= Side.REACHED))
            lanes = lanes & ~firsts[-1]
        return firsts

    def choose(self, triggers: Sequence[Trigger], firsts: Sequence[Mask]) -> list[Mask]:
        """For each trigger, the lanes at its threshold in which it is the first whose condition holds."""
        unclaimed = dict(zip(self._model.thresholds, firsts, strict=True))
        chosen = []
        for trigger in triggers:
            compared = compared_expressions(trigger.condition)
            values = dict(zip(compared, self._evaluate(compared) if compared else [], strict=True))
            chosen.append(unclaimed[trigger.crossing] & holds(trigger.condition, values, self._lane.time.value))
            unclaimed[trigger.crossing] = unclaimed[trigger.crossing] & ~chosen[-1]
        return chosen

    def image(self, acting: Sequence[Mask]) -> list[Real]:
        """The state after each of the model's resets has acted in its lanes."""
        state = list(self._lane.state)
        for reset, lanes in zip(self._model.resets, acting, strict=True):
            for (index, _), value in zip(reset.reset, self._evaluate([new for _, new in reset.reset]), strict=True):
                state[index] = lanes.where(value, state[index])
        return state

    def reset(self, lanes: Mask, vectors: Sequence[Table], delays: Table) -> Mask:
        """Cross the next threshold that is due in these lanes. Return those where the state has caused a reset.

        `delays` holds for each vector how much later the neighbouring orbit has met the last switch or threshold.
        """
        lane = self._lane
        model = self._model
        firsts = self.next_due(lanes)
        acting = self.choose(model.resets, firsts)
        has_acted = reduce(Mask.__or__, acting)
        arrivals = [first & side.equals(Side.REACHED) for first, side in zip(firsts, lane.threshold_sides, strict=True)]
        before = self.heights()
        self._test_grazing([each & has_acted for each in arrivals], before)
        for index, vector in enumerate(vectors):
            for arrives, height in zip(arrivals, before, strict=True):
                delay = (height.rate > 0).where(-inner(height.normal, vector) / height.rate, 0)
                delays[index] = arrives.where(delay, delays[index])

        # These three parts make up the saltation matrix.
        self._move_along_flow(vectors, list(delays), has_acted)
        self._map_vectors(vectors, delays, acting)
        lane.state.assign(self.image(acting))
        self._switching.set_all(has_acted, depending_on=model.reset_symbols)
        self._move_along_flow(vectors, [-delay for delay in delays], has_acted)

        self._leave(firsts, arrivals, before, has_acted)
        self._test_chatter(has_acted)
        by_state = (
            first for first, height in zip(firsts, self._heights, strict=True) if height.has(*model.state_symbols)
        )
        return has_acted & reduce(Mask.__or__, by_state, self._never)

    def _move_along_flow(self, vectors: Sequence[Table], times: Sequence[Real], lanes: Mask) -> None:
        velocity = self._evaluate(self._field) if vectors else []
        for vector, time in zip(vectors, times, strict=True):
            vector.assign(map(time.fma, velocity, vector), where=lanes)

    def _map_vectors(self, vectors: Sequence[Table], delays: Table, acting: Sequence[Mask]) -> None:
        """Apply the derivative of the resets, which the neighbouring orbits meet with their `delays`."""
        if not vectors:
            return
        model = self._model
        for reset, lanes in zip(model.resets, acting, strict=True):
            symbols = (TIME, *model.state_symbols)
            rows = {at: self._evaluate([model.derivative(new, each) for each in symbols]) for at, new in reset.reset}
            for vector, delay in zip(vectors, delays, strict=True):
                move = [delay, *vector]
                for at, row in rows.items():
                    vector[at] = lanes.where(inner(row, move), vector[at])

    def _leave(self, firsts: Sequence[Mask], arrivals: Sequence[Mask], before: Sequence[Height], acted: Mask) -> None:
        """Set the sides after a reset. An orbit that stays on its threshold has passed it only if it moves on."""
        lane = self._lane
        sides = lane.threshold_sides
        longest = lane.longest_step.value
        after = self.heights()
        sides.assign(first.where(Side.BEYOND, side) for first, side in zip(firsts, sides, strict=True))
        self.note_jumps(acted, before, after)
        for index, (old, new, acceleration) in enumerate(zip(before, after, self._accelerations(), strict=True)):
            has_stayed = arrivals[index] & (abs(new.value - old.value) <= old.noise)
            is_on_threshold = acted & firsts[index] & (has_stayed | (abs(new.value) <= new.noise))
            had_speed = old.rate * longest > old.noise
            moves_on = had_speed & (new.rate > old.rate * _LEAST_PASSAGE)
            is_held = is_on_threshold & ~moves_on
            sides[index] = is_held.where(Side.BEFORE, sides[index])
            is_back_at_once = abs(new.rate) < acceleration * longest * _NO_TIME
            lane.reset_failure.fill(Status.CHATTER, where=is_held & is_back_at_once)

    def _test_grazing(self, arrivals: Sequence[Mask], heights: Sequence[Height]) -> None:
        """End the orbits that might as well have missed their threshold, for all that the steps can tell."""
        lane = self._lane
        bends = [-each for each in self._accelerations()]
        share = 2 * _GRAZING * self._plan.accuracy.tolerance
        for arrives, height, bend in zip(arrivals, heights, bends, strict=True):
            size = (bend * lane.last_step.value).fma(lane.last_step.value, height.size)
            grazes = (bend > 0) & (height.rate * abs(height.rate) < bend * size * share)
            lane.reset_failure.fill(Status.GRAZING, where=arrives & grazes)

    def _test_chatter(self, acted: Mask) -> None:
        lane = self._lane
        is_rapid = lane.time.value - lane.last_reset.value <= lane.longest_step.value * _NO_TIME
        lane.rapid_resets.set(is_rapid.where(lane.rapid_resets.value + 1, 0), where=acted)
        lane.last_reset.set(lane.time.value, where=acted)
        lane.reset_failure.fill(Status.CHATTER, where=lane.rapid_resets.value > 2 * len(self._heights) + _SPARE_RESETS)
