"""Tells whether a field is continuous although it is written with steps, as x*heaviside(x) is."""

from functools import lru_cache

import numpy as np

from kneadflow.base.types import Expression, Floats
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.models.symbols import TIME
from kneadflow.parser.piecewise import JUMPS

_PAIRS = 256
_SIZES = (-3, 3)  # Random states have sizes between these powers of ten.
_BISECTIONS = 24  # A pair is narrowed by so many bisections, and then by as many again.
_SHRINKAGE = 1e-2  # Without a jump, the second round leaves less than this share of the field's difference.
_ROUNDING = 1e-11


@lru_cache(maxsize=32)
def has_jumps(model: Model) -> bool:
    """Whether the field jumps at some switch of the state or the time, or one of those could not be tested."""
    calls = {call for rate in model.field for call in rate.atoms(*JUMPS) if call.has(TIME, *model.state_symbols)}
    with np.errstate(all="ignore"):
        return any(_jumps_at(model, call) for call in calls)


def _jumps_at(model: Model, call: Expression) -> bool:
    """Close in on a switch between random pairs of points, and see whether the field's difference vanishes."""
    chance = np.random.default_rng(0)
    sizes = 10 ** chance.uniform(*_SIZES, (_PAIRS, 1))
    ends = sizes * chance.normal(size=(2, _PAIRS, len(model.variables) + 1))  # The last coordinate is the time.
    parameters = np.array(list(model.parameters.values()), float)
    parameters = (parameters + 0.01) * chance.uniform(0.9, 1.1, (_PAIRS, len(parameters)))

    def evaluate(expressions: tuple[Expression, ...], points: Floats) -> Floats:
        return numeric(model, expressions)(points[..., :-1], parameters, points[..., -1])

    first, last = evaluate((call,), ends)[..., 0]
    differences = []
    for _ in range(2):
        for _ in range(_BISECTIONS):
            middles = ends.mean(0)
            has_switched = evaluate((call,), middles)[..., 0] != first
            ends[has_switched.astype(int), np.arange(_PAIRS)] = middles
        rates = evaluate(model.field, ends)
        differences.append(np.abs(rates[1] - rates[0]))
    wide, narrow = differences
    is_tested = (first != last) & np.isfinite(wide + narrow).all(-1)
    allowed = _SHRINKAGE * wide + _ROUNDING * np.abs(rates).max((0, -1))[:, None]
    return not is_tested.any() or bool((narrow > allowed)[is_tested].any())
