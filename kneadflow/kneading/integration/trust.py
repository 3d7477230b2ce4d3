"""Which symbols are numerically reliable, and words made again where too few are.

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
    arrays = write_words(model, parameters, settings)
    certain = arrays.pop("certain")
    if not settings.verifies:
        return arrays
    shadow = write_words(model, parameters, settings, fixed=PRECISIONS[settings.precision].shadow)
    ours, theirs = (unpack(each["words"], each["count"], settings.length, model.alphabet) for each in (arrays, shadow))
    differs = ours != theirs
    agreed = np.where(differs.any(-1), differs.argmax(-1), settings.length)
    arrays["trusted"] = np.minimum.reduce([agreed, certain, shadow["certain"]]).astype(np.uint16)
    doubtful = differs.any(-1) | (arrays["trusted"] < arrays["count"])
    if settings.refine and doubtful.any():
        deeper = settings.model_copy(update={"precision": "extended", "verify": True, "refine": False})
        for name, values in compute_words(model, parameters[doubtful], deeper).items():
            arrays[name][doubtful] = values
    return arrays
