"""Which symbols are numerically reliable, and words made again where too few are."""

import numpy as np

from kneadflow.base.types import Arrays, Floats
from kneadflow.kneading.engine import engine_for
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.taylor.precisions import PRECISIONS
from kneadflow.words.packing import unpack


def compute_words(model: Model, parameters: Floats, settings: KneadingSettings) -> Arrays:
    arrays = engine_for(model, settings).words(parameters, settings)
    if not settings.verifies:
        return arrays
    shadow = engine_for(model, settings, accuracy=PRECISIONS[settings.precision].shadow).words(parameters, settings)
    ours, theirs = (unpack(each["words"], each["count"], settings.length) for each in (arrays, shadow))
    differs = ours != theirs
    doubtful = differs.any(-1)
    arrays["trusted"] = np.where(doubtful, differs.argmax(-1), arrays["count"]).astype(np.uint16)
    if settings.refine and doubtful.any():
        deeper = settings.model_copy(update={"precision": "extended", "verify": True, "refine": False})
        for name, values in compute_words(model, parameters[doubtful], deeper).items():
            arrays[name][doubtful] = values
    return arrays
