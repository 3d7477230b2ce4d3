"""Finds a step's symbol from the roots of its polynomials.

On a step scaled to 0 ≤ τ ≤ 1, a polynomial g = Σ g_k τ^k differs from its chord by at most B τ(1 − τ), and its slope
from the chord's by at most B, where B = Σ (k − 1)|g_k|. So if B ≤ |g(0)| + |g(1)|, it has exactly one root when its
ends differ in sign and none when they agree. A step that fails this test is tried again at half the length: isolation
by bisection, in which no root is ever located and no lane waits for another.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from kneadflow.base.types import Expression
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.events import Trigger
from kneadflow.taylor.polynomials import horner, polynomial_slope, polynomial_value

Polynomials = Mapping[Expression, Sequence[Real]]


def watched_expressions(triggers: Sequence[Trigger]) -> list[Expression]:
    """The expressions whose polynomials `find_symbol` needs."""
    needed = [each for trigger in triggers for each in (trigger.event.expression, trigger.guard)]
    return list(dict.fromkeys(needed))


@dataclass(frozen=True)
class _Span:
    """A polynomial over one step."""

    start: Real
    end: Real
    bend: Real  # at least B

    @classmethod
    def of(cls, polynomial: Sequence[Real], h: Real) -> "_Span":
        bend = _majorant(polynomial[2:], h * 2) * (h * h)  # k − 1 ≤ 2^(k − 2)
        return cls(polynomial[0], polynomial_value(polynomial, h), bend)

    @classmethod
    def of_slope(cls, polynomial: Sequence[Real], h: Real) -> "_Span":
        bend = _majorant(polynomial[3:], h * (8 / 3)) * (h * h * 3)  # (k − 1)(k + 1) ≤ 3 (8/3)^(k − 2)
        return cls(polynomial[1], polynomial_slope(polynomial, h), bend)

    @property
    def changes_sign(self) -> Mask:
        return (self.start > 0) ^ (self.end > 0)

    @property
    def doubtful(self) -> Mask:
        # With ends of one sign the chord allows (√|g(0)| + √|g(1)|)², which this stays under.
        slack = self.changes_sign.where(0, abs(self.start).minimum(abs(self.end)))
        return self.bend > slack.fma(2, abs(self.start) + abs(self.end))


def _majorant(coefficients: Sequence[Real], x: Real) -> Real:
    """Folding the weights of B into x overstates only the terms that are negligible, and saves a product for each."""
    return horner([abs(term) for term in coefficients], x)


class Finding(NamedTuple):
    symbol: Real  # ±1, or 0 for none
    doubtful: Mask  # the step is too long to be sure
    ends: list[Real]  # of each event function


def find_symbol(
    triggers: Sequence[Trigger],
    polynomials: Polynomials,
    previous_ends: Sequence[Real],
    h: Real,
    *,
    may_start_on_root: bool,
) -> Finding:
    """The symbol in a step of length `h`.

    An event function's sign is carried over from the end of the previous step, where that is not NaN. Evaluated anew
    it could round the other way, and a root at the joint would be lost or counted twice.
    """
    leads = {expression: [term.lead for term in terms] for expression, terms in polynomials.items()}
    spans, was_positive = {}, {}
    for event, previous in zip(dict.fromkeys(trigger.event for trigger in triggers), previous_ends, strict=True):
        spans[event] = (_Span.of_slope if event.rate else _Span.of)(leads[event.expression], h)
        start = spans[event].start
        if may_start_on_root:  # nothing is written at time 0
            start = (abs(start) > 0).where(start, spans[event].end)
        was_positive[event] = (previous > 0) | (~(previous <= 0) & (start > 0))

    doubts, symbol = [span.doubtful for span in spans.values()], h.constant(0)
    for trigger in triggers:
        span, before, guard = spans[trigger.event], was_positive[trigger.event], leads[trigger.guard]
        crossed = ~before & (span.end > 0) if trigger.direction > 0 else before & (span.end <= 0)  # never at NaN
        if trigger.event.rate and trigger.event.expression == trigger.guard:
            # The guard's rate falls monotonically to the root, so its tangent bounds it at no cost.
            unsteady = (guard[0] > 0) ^ (span.start.fma(h, guard[0]) > 0)
        else:
            guard_span = _Span.of(guard, h)
            unsteady = guard_span.doubtful | guard_span.changes_sign
        fired = crossed & (guard[0] > 0 if trigger.symbol > 0 else guard[0] < 0)
        doubts += [crossed & unsteady, fired & (abs(symbol) > 0)]
        symbol = fired.where(trigger.symbol, symbol)
    return Finding(symbol, reduce(Mask.__or__, doubts), [span.end for span in spans.values()])
