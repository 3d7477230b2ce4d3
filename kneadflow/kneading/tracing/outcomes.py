"""How orbits end, as numbers that differ wherever two orbits part."""

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model

_EXACT_IN_A_FLOAT = 2**52


def outcomes(model: Model, parameters: Floats, settings: KneadingSettings) -> Floats:
    """Return a row for each point: a code of its last symbols, how many it lacks, and the side on which it escapes."""
    integrator = integrator_for(model, settings)
    records = integrator.start(parameters, settings)
    records.wanted[:] = settings.length
    integrator.advance(records, np.flatnonzero(records.signal == Status.COMPLETE))
    offsets = np.nan_to_num(records.state - records.saddle)
    farthest = offsets[np.arange(len(parameters)), np.abs(offsets).argmax(-1)]
    sides = np.sign(farthest) * (records.signal == Status.ESCAPED)
    return np.column_stack([records.word.view(np.int64) % _EXACT_IN_A_FLOAT, records.wanted, sides])
