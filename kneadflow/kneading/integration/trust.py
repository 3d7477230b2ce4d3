"""The estimate of how many symbols are numerically reliable, and the refinement of words that have too few.

A word is checked against a second, *wary* run, which must not be blind where the first is. So it differs in more than
its tolerance. It starts nearer the saddle, gives each function's argument less room, asks more before it calls an orbit
captured, and tests each step against the equations themselves, which relies on no Taylor term.
"""

import numpy as np

from kneadflow.base.types import Arrays, Floats
from kneadflow.kneading.integration.words import write_words
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.taylor.precisions import PRECISIONS
from kneadflow.words.packing import unpack


def compute_words(model: Model, parameters: Floats, settings: KneadingSettings) -> Arrays:
    """Compute the packed words, and verify and refine them if the settings ask for that."""
    arrays = write_words(model, parameters, settings)
    certain = arrays.pop("certain")
    if not settings.verifies:
        return arrays
    second_run = write_words(model, parameters, settings, fixed=PRECISIONS[settings.precision].second_run)
    symbols = unpack(arrays["words"], arrays["count"], settings.length, model.alphabet)
    second_symbols = unpack(second_run["words"], second_run["count"], settings.length, model.alphabet)
    differs = symbols != second_symbols
    agreed = np.where(differs.any(-1), differs.argmax(-1), settings.length)
    arrays["trusted"] = np.minimum.reduce([agreed, certain, second_run["certain"]]).astype(np.uint16)
    doubtful = differs.any(-1) | (arrays["trusted"] < arrays["count"])
    if settings.refine and doubtful.any():
        extended_settings = settings.model_copy(update={"precision": "extended", "verify": True, "refine": False})
        for name, values in compute_words(model, parameters[doubtful], extended_settings).items():
            arrays[name][doubtful] = values
    return arrays
