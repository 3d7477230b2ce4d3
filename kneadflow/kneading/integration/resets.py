"""The symbols of the step that each reset takes, which has no length."""

from collections.abc import Sequence

from kneadflow.models.events import Trigger
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.taylor.roots import Finding, Polynomials

_OVERSHOOT = 1e-9  # An event that would come within this share of a step after a reset counts as just before it.
_LEAST_JUMP = 1e-13  # A change by a smaller share of an expression is rounding.


def with_jumps(step: FlowStepper, triggers: Sequence[Trigger], polynomials: Polynomials) -> Polynomials:
    """Change the polynomials of the events where a reset is due, so that the search for symbols sees its effect.

    A jump is a moment of infinite rate, so one downwards ends a rise with a maximum.
    """
    resetting = step.resetting
    assert resetting
    is_due = resetting.is_due
    image = resetting.image(resetting.choose(step.model.resets, resetting.next_due(is_due)))
    overshoot = step.lane.longest_step.value * _OVERSHOOT
    changed = {expression: list(terms) for expression, terms in polynomials.items()}
    for event in dict.fromkeys(trigger.event for trigger in triggers):
        value, slope, half_bend, *_ = polynomials[event.expression]
        if event.rate:
            old, new = (step.system().evaluate([event.expression], state)[0] for state in (step.lane.state, image))
            jumps = abs(new - old) > abs(old) * _LEAST_JUMP
            changed[event.expression][1] = is_due.where(jumps.where(new - old, half_bend.fma(overshoot, slope)), slope)
        else:
            changed[event.expression][0] = is_due.where(slope.fma(overshoot, value), value)
    return changed


def with_reset_symbol(step: FlowStepper, triggers: Sequence[Trigger], found: Finding) -> Finding:
    """Add the symbol of the reset that is due. A step that writes another symbol leaves the reset for the next."""
    resetting = step.resetting
    assert resetting
    model = step.model
    step.is_whole = step.is_whole & ~(resetting.is_due & (found.letter > 0))
    own = [each for each in triggers if each.crossing in model.thresholds]
    letter = found.letter
    for trigger, writes in zip(own, resetting.choose(own, resetting.next_due(step.is_whole)), strict=True):
        letter = writes.where(model.alphabet.index(trigger.symbol) + 1, letter)
    return found._replace(letter=letter)
