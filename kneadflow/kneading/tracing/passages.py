"""How a separatrix passes the saddle between one symbol and the next."""

from typing import NamedTuple

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.kneading.integration.grades import grades_of
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model


class Passages(NamedTuple):
    """How closely and how slowly each orbit passes the saddle between two symbols.

    Both arrays hold NaN for an orbit that ends before the first of the two.
    """

    nearest: Floats  # This is the orbit's least distance from the saddle, at the ends of steps.
    duration: Floats  # This is the time between the symbols, in e-folds of the saddle's unstable direction.


def passages(model: Model, parameters: Floats, settings: KneadingSettings, after: int) -> Passages:
    """Measure each orbit's passage from the symbol number `after`, counted from 1, to the next or to its end."""
    grade = grades_of(model, settings)[0]
    integrator = integrator_for(model, settings, accuracy=grade.accuracy, locates=True)
    records = integrator.start(parameters, settings)
    e_fold = records.last_step.copy()  # The start on a separatrix sets this field to the time of one e-fold.
    for count in (after, 1):
        going = records.signal == Status.COMPLETE
        began = records.time.copy()
        records.nearest[:] = np.inf
        records.wanted[:] = count
        integrator.advance(records, np.flatnonzero(going))
    duration = np.where(records.signal == Status.RETURNED, np.inf, (records.time - began) / e_fold)
    nearest = np.where(records.signal == Status.RETURNED, 0, records.nearest)
    return Passages(np.where(going, nearest, np.nan), np.where(going, duration, np.nan))
