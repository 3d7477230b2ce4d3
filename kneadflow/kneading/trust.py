"""Which symbols are numerically reliable, and words made again where too few are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.kneading.engine import engine_for
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.simd.lanes import Floats
from kneadflow.taylor.precisions import SHADOWS
from kneadflow.words.packing import unpack

Arrays = dict[str, NDArray[Any]]


def compute_words(model: Model, parameters: Floats, settings: KneadingSettings) -> Arrays:
    arrays = engine_for(model, settings).words(parameters, settings)
    if not settings.verifies:
        return arrays
    shadow = engine_for(model, settings, accuracy=SHADOWS[settings.precision]).words(parameters, settings)
    ours, theirs = (unpack(each["words"], each["count"], settings.length) for each in (arrays, shadow))
    differs = ours != theirs
    doubtful = differs.any(-1)
    arrays["trusted"] = np.where(doubtful, differs.argmax(-1), arrays["count"]).astype(np.uint16)
    if settings.refine and doubtful.any():
        deeper = settings.model_copy(update={"precision": "extended", "verify": True, "refine": False})
        for name, values in compute_words(model, parameters[doubtful], deeper).items():
            arrays[name][doubtful] = values
    return arrays
