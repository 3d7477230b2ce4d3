"""What every kind of step shares: its length is accurate, and valid all along."""

from kneadflow.simd.records import Fields
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Expansion
from kneadflow.taylor.hazards import valid_step

STEP_FIELDS = {
    "last_step": 1,
    "longest_step": 1,  # so far; kept only where functions can force far shorter ones
    "caution": 1,  # the share of each safety margin that is used: 1, or less in a run that checks another
}


def choose_step(expansion: Expansion, order: int, accurate: Real, lane: Fields) -> Real:
    """The longest step that may be taken, which is also recorded."""
    step = accurate
    if expansion.tape.hazards:
        last, longest, caution = (lane[name].value.lead for name in STEP_FIELDS)
        step = valid_step(expansion, order - 1, accurate, last, longest, caution)
        lane["longest_step"].set(step.maximum(longest))
    lane["last_step"].set(step)
    return step
