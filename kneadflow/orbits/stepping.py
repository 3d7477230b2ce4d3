"""What every kind of step shares: its length is accurate, and valid all along."""

from collections.abc import Sequence

from kneadflow.simd.code import total_size
from kneadflow.simd.records import Fields
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Expansion
from kneadflow.taylor.hazards import CROSSING, valid_step

STEP_FIELDS = {
    "last_step": 1,
    "longest_step": 1,  # so far; kept only where functions can force far shorter ones
    "caution": 1,  # the share of each safety margin that is used: 1, or less in a run that checks another
}
_JUMP = 1e-4  # a change of the velocity, beside its size, that no crossing of a mere kink makes


def choose_step(expansion: Expansion, order: int, accurate: Real, lane: Fields) -> Real:
    """The longest step that may be taken, which is also recorded."""
    step = accurate
    if expansion.tape.hazards:
        last, longest, caution = (lane[name].value.lead for name in STEP_FIELDS)
        step = valid_step(expansion, order - 1, accurate, last, longest, caution)
        lane["longest_step"].set(step.maximum(longest))
    lane["last_step"].set(step)
    return step


def has_jumped(expansion: Expansion, rates: Sequence[Real], lane: Fields) -> Mask:
    """Whether the last step crossed a jump of the field, as of x/sqrt(x^2). The orbit survives that, but not a tangent.

    Call it before `choose_step`, on records with the field `last_rates`.
    """
    if not expansion.tape.hazards:
        return rates[0].constant(0) > 0
    before = list(lane["last_rates"])
    lane["last_rates"].assign(rates)
    change = total_size(new - old for new, old in zip(rates, before, strict=True))
    crossed = lane["last_step"].value <= lane["longest_step"].value * CROSSING
    return crossed & (change > total_size([*rates, *before]) * _JUMP)
