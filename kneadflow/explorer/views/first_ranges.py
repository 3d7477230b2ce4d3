"""The ranges on which the explorer opens if nobody has named any."""

from collections.abc import Mapping

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.explorer.views.evaluation import evaluate
from kneadflow.explorer.views.spans import ViewSpan
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.method import AttractorMethod
from kneadflow.limit_sets.settings import LEAST_TURNS, AttractorSettings
from kneadflow.models.model import Model

# These ranges are tried in turn: as multiples of a parameter's value, or as they are if that is zero.
_MULTIPLES = ((0.8, 1.2), (0.5, 1.5), (0.1, 3))
_AROUND_ZERO = ((-0.2, 0.2), (-2, 2), (-100, 100))
_SAMPLES = 9
_MOST_PARAMETERS = 24
_MOST_PEAKS = 4  # Cycles with more peaks count as one kind.
_HASTY = {"min_turns": LEAST_TURNS, "max_turns": 4 * LEAST_TURNS, "max_steps": 3000}


def span_around(name: str, value: float, width: int = 0) -> ViewSpan:
    """Return a range about a parameter's value. `width` chooses among ever wider ones."""
    ends = [value * each for each in _MULTIPLES[width]] if value else _AROUND_ZERO[width]
    start, stop = sorted(float(f"{end:.12g}") for end in ends)
    return ViewSpan(parameter=name, start=start, stop=stop)


def changing_spans(model: Model, settings: AttractorSettings, values: Mapping[str, float]) -> list[ViewSpan]:
    """Return ranges about the `values` along which the kind of attractor changes.

    Each parameter gets at most one, its narrowest. They come in the order of the model, whose author has most likely
    put the parameters of interest first.
    """
    method = AttractorMethod(model, settings.model_copy(update=_HASTY))
    spans = []
    for name in list(values)[:_MOST_PARAMETERS]:
        tried = (span_around(name, values[name], width) for width in range(len(_MULTIPLES)))
        changing = (span for span in tried if _kinds(method, {**values, name: span.values(_SAMPLES)}) > 1)
        if span := next(changing, None):
            spans.append(span)
        if len(spans) == 2:
            break
    return spans


def _kinds(method: AttractorMethod, points: Mapping[str, float | Floats]) -> int:
    """Count the kinds of attractor at some points."""
    found = evaluate(method, points)
    is_known = ~np.isin(found["attractor"], (Attractor.NONE, Attractor.UNDECIDED))
    return len(set(zip(found["attractor"][is_known], found["peaks"][is_known].clip(max=_MOST_PEAKS), strict=True)))
