"""Finds a step's symbol from the roots of its polynomials.

On a step scaled to 0 ≤ τ ≤ 1, a polynomial g = Σ g_k τ^k differs from its chord by at most B τ(1 − τ), and its slope
from the chord's by at most B, where B = Σ (k − 1)|g_k|. So if B ≤ |g(0)| + |g(1)|, it has exactly one root when its
ends differ in sign and none when they agree. A step that fails this test is tried again at half the length: isolation
by bisection, in which no root need be located and no lane waits for another.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from kneadflow.base.types import Alphabet, Expression
from kneadflow.models.conditions import Comparison, Condition, compared_expressions
from kneadflow.models.events import Crossing, Trigger
from kneadflow.simd.code import Code
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.polynomials import horner, polynomial_slope, polynomial_value

Polynomials = Mapping[Expression, Sequence[Real]]

_LEAST_JUMP = 1e-3  # as a share of an event function's size in the step
_ROOT_ROUNDS = 60
_ROOT_ERROR = 4e-16  # as a share of the step


def watched_expressions(triggers: Sequence[Trigger]) -> list[Expression]:
    """The expressions whose polynomials `find_symbol` needs."""
    needed = [
        each for trigger in triggers for each in (trigger.event.expression, *compared_expressions(trigger.condition))
    ]
    return [each for each in dict.fromkeys(needed) if each is not None]


@dataclass(frozen=True)
class Span:
    """The end values of a polynomial over one step, and a `bend` that is at least the module's bound B."""

    start: Real
    end: Real
    bend: Real

    @classmethod
    def of(cls, polynomial: Sequence[Real], h: Real) -> "Span":
        # This bounds B because k − 1 ≤ 2^(k − 2).
        bend = _majorant(polynomial[2:], h * 2) * (h * h)
        return cls(polynomial[0], polynomial_value(polynomial, h), bend)

    @classmethod
    def of_slope(cls, polynomial: Sequence[Real], h: Real) -> "Span":
        # This bounds the slope's B because (k − 1)(k + 1) ≤ 3 (8/3)^(k − 2).
        bend = _majorant(polynomial[3:], h * (8 / 3)) * (h * h * 3)
        return cls(polynomial[1], polynomial_slope(polynomial, h), bend)

    @property
    def changes_sign(self) -> Mask:
        return (self.start > 0) ^ (self.end > 0)

    @property
    def doubtful(self) -> Mask:
        """The lanes in which the signs at the ends may not tell the number of roots."""
        # With ends of one sign, there is no root for B up to (√|g(0)| + √|g(1)|)². The limit here stays under that.
        slack = self.changes_sign.where(0, abs(self.start).minimum(abs(self.end)))
        return self.bend > slack.fma(2, abs(self.start) + abs(self.end))


def _majorant(coefficients: Sequence[Real], x: Real) -> Real:
    """The value at x of the polynomial with the magnitudes of these coefficients.

    Callers fold the weights of B into x, which overstates only negligible terms and saves a product for each.
    """
    return horner([abs(term) for term in coefficients], x)


class Finding(NamedTuple):
    """The result of searching one step for a symbol.

    `letter` is the symbol's place in the alphabet, from 1, or 0 for none. `doubtful` marks the lanes whose step is too
    long to be sure. `ends` has the value of each event function at the end of the step. `writers` pairs each trigger
    with the lanes in which it has written.
    """

    letter: Real
    doubtful: Mask
    ends: list[Real]
    writers: list[tuple[Trigger, Mask]]


def find_symbol(
    triggers: Sequence[Trigger],
    alphabet: Alphabet,
    polynomials: Polynomials,
    previous_ends: Sequence[Real],
    h: Real,
    *,
    may_start_on_root: bool,
    may_jump: bool,
) -> Finding:
    """Find the symbol, if any, that is written in a step of length `h`.

    An event function's sign is carried over from the end of the previous step, where that is not NaN. Evaluated anew
    it could round the other way, and a root at the joint would be lost or counted twice.
    """
    leads = {expression: [term.lead for term in terms] for expression, terms in polynomials.items()}
    spans = {}
    was_positive = {}
    doubts = []
    for event, previous in zip(dict.fromkeys(trigger.event for trigger in triggers), previous_ends, strict=True):
        span_of = Span.of_slope if event.rate else Span.of
        spans[event] = span_of(leads[event.expression], h)
        start = spans[event].start
        if may_start_on_root:
            # Nothing is written at time 0, so a start on a root takes the sign of the step's end.
            start = (abs(start) > 0).where(start, spans[event].end)
        was_positive[event] = (previous > 0) | (~(previous <= 0) & (start > 0))
        doubts.append(spans[event].doubtful)
        if may_jump:  # A jump across zero at a switch is a crossing, and must not share its step with another.
            has_jumped = abs(start - previous) > (abs(start) + abs(spans[event].end)) * _LEAST_JUMP
            doubts.append(has_jumped & (was_positive[event] ^ (start > 0)) & spans[event].changes_sign)

    letter = h.constant(0)
    writers = []
    starts = {expression: terms[0] for expression, terms in leads.items()}
    # This holds the lanes of each crossing in which no earlier trigger has written.
    unclaimed: dict[Crossing, Mask] = {}
    for trigger in triggers:
        event = trigger.event
        crossing = trigger.crossing
        span = spans[event]
        before = was_positive[event]
        # Both tests are false if the end is NaN.
        crossed = ~before & (span.end > 0) if trigger.direction > 0 else before & (span.end <= 0)
        crossed = unclaimed.get(crossing, crossed)
        for expression in compared_expressions(trigger.condition):
            guard = leads[expression]
            if event.rate and event.expression == expression:
                # The guard's rate falls monotonically to the root, so its tangent bounds it at no cost.
                unsteady = (guard[0] > 0) ^ (span.start.fma(h, guard[0]) > 0)
            else:
                guard_span = Span.of(guard, h)
                unsteady = guard_span.doubtful | guard_span.changes_sign
            doubts.append(crossed & unsteady)
        fired = crossed & holds(trigger.condition, starts, h)
        unclaimed[crossing] = crossed & ~fired
        doubts.append(fired & (letter > 0))
        writers.append((trigger, fired))
        letter = fired.where(alphabet.index(trigger.symbol) + 1, letter)
    doubtful = reduce(Mask.__or__, doubts, h.constant(0) > 0)
    return Finding(letter, doubtful, [span.end for span in spans.values()], writers)


def symbol_time(code: Code, found: Finding, polynomials: Polynomials, h: Real) -> Real:
    """The time within its step at which the symbol is written."""
    time = h
    for trigger, wrote in found.writers:
        terms = [term.lead * -trigger.direction for term in polynomials[trigger.event.expression]]
        if trigger.event.rate:
            terms = [term * k for k, term in enumerate(terms)][1:]
        end = wrote.where(polynomial_value(terms, h), 0)
        time = (end < 0).where(falling_root(code, terms, h, end), time)
    return time


def holds(condition: Condition, values: Mapping[Expression, Real], like: Real) -> Mask:
    """The lanes in which a condition holds, given the `values` of its expressions. `like` is any value in the lanes."""

    def is_met(comparison: Comparison) -> Mask:
        value = values[comparison.expression]
        if comparison.sign > 0:
            return value > 0 if comparison.strict else value >= 0
        return value < 0 if comparison.strict else value <= 0

    never = like.constant(0) > 0
    return reduce(Mask.__or__, (reduce(Mask.__and__, map(is_met, group), ~never) for group in condition))


def falling_root(code: Code, polynomial: Sequence[Real], h: Real, end: Real, last_move: float = _ROOT_ERROR) -> Real:
    """The root of a polynomial that falls monotonically to `end` at `h`, in the lanes where `end` is negative.

    It is found by Newton's method within a bracket, which stops once it has moved by `last_move` of `h` or less.
    """
    start = polynomial[0].maximum(0)
    root = code.table_of(h * start / (start - end))
    bracket = code.table_of(code.real(0), h)

    def improve(done: Mask) -> Mask:
        x = root.value.lead
        value = polynomial_value(polynomial, x)
        low = (value > 0).where(x, bracket[0].lead)
        high = (value > 0).where(bracket[1].lead, x)
        newton = x - value / polynomial_slope(polynomial, x)
        new = ((newton >= low) & (newton <= high)).where(newton, (low + high) * 0.5)
        bracket.assign([low, high])
        root.set(done.where(x, new))
        return ~(end < 0) | ~(abs(new - x) > h * last_move)

    code.iterate(improve, _ROOT_ROUNDS)
    return root.value.lead
