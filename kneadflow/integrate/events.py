"""Finds a step's symbols from the roots of its polynomials.

On a step scaled to 0 ≤ τ ≤ 1, a polynomial g = Σ g_k τ^k differs from its chord by at most B τ(1 − τ), and its slope
from the chord's by at most B, where B = Σ (k − 1)|g_k|. So if B ≤ |g(0)| + |g(1)|, it has exactly one root when its
ends differ in sign and none when they agree. A step that fails this test is halved until it passes, and the next step
takes the rest: isolation by bisection, in all lanes at once, with no root ever located.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from kneadflow.integrate.code import Code, Table
from kneadflow.integrate.rules import Trigger
from kneadflow.integrate.taylor import horner
from kneadflow.integrate.vector import Mask, Real
from kneadflow.models.expressions import Expression
from kneadflow.models.model import Model

# Two roots within this share of a step are a tangency as far as float64 can tell.
_SHORTEST_SHARE = 2.0**-26


def event_functions(triggers: Sequence[Trigger]) -> list[Expression]:
    return list(dict.fromkeys(trigger.event for trigger in triggers))


def watched_expressions(triggers: Sequence[Trigger]) -> list[Expression]:
    return list(dict.fromkeys([*event_functions(triggers), *(trigger.guard for trigger in triggers)]))


@dataclass(frozen=True)
class _Span:
    """A polynomial over one step."""

    start: Real
    end: Real
    isolated: Mask  # it has one root or none, as the signs of its ends say

    @classmethod
    def of(cls, polynomial: Sequence[Real], step: Real) -> "_Span":
        start, end = polynomial[0], horner(polynomial, step)
        bend = horner([abs(term) * (k + 1) for k, term in enumerate(polynomial[2:])], step) * (step * step)
        # With ends of one sign the chord allows (√|g(0)| + √|g(1)|)², which this stays under.
        slack = ((start > 0) ^ (end > 0)).where(0, abs(start).minimum(abs(end)))
        return cls(start, end, ~(bend > slack.fma(2, abs(start) + abs(end))))


def isolate_symbol(
    code: Code,
    model: Model,
    triggers: Sequence[Trigger],
    polynomials: Mapping[Expression, Sequence[Real]],
    signs: Table,
    longest: Real,
) -> tuple[Real, Real]:
    """A step of at most `longest` that holds at most one symbol, and that symbol or 0.

    `signs` carries each event function's sign from the end of one step into the next. Evaluated anew it could round
    the other way, and a root at the joint would be lost or counted twice.
    """
    events = event_functions(triggers)
    leads = {expression: [term.lead for term in terms] for expression, terms in polynomials.items()}
    before = {event: sign > 0 for event, sign in zip(events, signs, strict=True)}
    step, symbol = code.holding(longest), code.holding(code.real(0))

    def attempt() -> Any:
        h = step.value
        spans = {event: _Span.of(leads[event], h) for event in events}
        doubts = [~span.isolated for span in spans.values()]
        written = code.real(0)
        for trigger in triggers:
            span = spans[trigger.event]
            was_positive = before[trigger.event]  # an end that is NaN crosses neither way
            crossed = ~was_positive & (span.end > 0) if trigger.direction > 0 else was_positive & (span.end <= 0)
            guard = leads[trigger.guard]
            if model.rate_of(trigger.guard) == trigger.event:
                # The guard's rate falls monotonically to the root, so its tangent bounds it at no cost.
                steady = ~((guard[0] > 0) ^ (span.start.fma(h, guard[0]) > 0))
            else:
                guard_span = _Span.of(guard, h)
                steady = guard_span.isolated & ~((guard_span.start > 0) ^ (guard_span.end > 0))
            fired = crossed & (guard[0] > 0 if trigger.symbol > 0 else guard[0] < 0)
            doubts += [crossed & ~steady, fired & (abs(written) > 0)]
            written = fired.where(trigger.symbol, written)
        shorten = reduce(Mask.__or__, doubts) & (h > longest * _SHORTEST_SHARE)
        step.set(shorten.where(h * 0.5, h))
        symbol.set(written)
        signs.assign(spans[event].end for event in events)
        return (~shorten).all()

    code.repeat(attempt)
    return step.value, symbol.value
