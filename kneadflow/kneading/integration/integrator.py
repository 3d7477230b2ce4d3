"""The compiled routines that write the symbols of one model, at one order."""

from functools import lru_cache, partial

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.kneading.integration.flows import emit_follow, follow_fields
from kneadflow.kneading.integration.maps import MAP_FIELDS, emit_iterates
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.events import Trigger
from kneadflow.models.model import Model
from kneadflow.orbits.integrator import Integrator
from kneadflow.orbits.size import require_compilable
from kneadflow.orbits.starts import Start
from kneadflow.simd.lanes import COMPILING, width_for
from kneadflow.simd.records import Records
from kneadflow.taylor.precisions import PRECISIONS, Accuracy
from kneadflow.taylor.roots import watched_expressions
from kneadflow.taylor.steps import log_units


class WordIntegrator(Integrator):
    def __init__(
        self, model: Model, start: Start, triggers: tuple[Trigger, ...], accuracy: Accuracy, width: int, locates: bool
    ) -> None:
        """One that `locates` events has the field `event_state`, which holds when a symbol has just paused it.

        It also lowers the field `nearest` to its distance from the saddle.
        """
        require_compilable(model, watched_expressions(triggers), extended=accuracy.extended)
        fields = follow_fields(model, triggers) | (
            {"event_state": len(model.variables), "nearest": 1} if locates else {}
        )
        fields |= MAP_FIELDS if model.is_map else {}
        emit = partial(emit_iterates, model) if model.is_map else partial(emit_follow, model, start)
        super().__init__(model, start, partial(emit, triggers, accuracy), fields, width, accuracy)

    def start(self, parameters: Floats, settings: KneadingSettings) -> Records:
        records = self.launch(parameters, settings)
        records["step_share"][:], records["tolerance"][:] = 1, log_units(self._accuracy.tolerance)
        records.columns("event_ends")[:] = np.nan
        records["max_time"][:] = settings.max_time or np.inf
        records["max_steps"][:] = settings.max_steps
        return records


_cached_integrator = lru_cache(maxsize=64)(WordIntegrator)


def integrator_for(
    model: Model,
    settings: KneadingSettings,
    width: int | None = None,
    accuracy: Accuracy | None = None,
    *,
    locates: bool = False,
) -> WordIntegrator:
    accuracy = accuracy or PRECISIONS[settings.precision].accuracy
    triggers = settings.triggers(model)
    width = width or width_for(len(model.variables) * (1 if model.is_map else accuracy.order) * (1 + accuracy.extended))
    with COMPILING:
        return _cached_integrator(model, settings.start_of(model), triggers, accuracy, width, locates)
