"""The routines that write the symbols of one model, at one order."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.kneading.critical.record import CriticalRecord
from kneadflow.kneading.critical.section import ReturnSection
from kneadflow.kneading.integration.flows import emit_flow_steps, flow_sizes
from kneadflow.kneading.integration.maps import HELD_BLOCKS, emit_iterates
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.events import Trigger
from kneadflow.models.model import Model
from kneadflow.orbits.integrator import Integrator
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.orbits.size import require_compilable
from kneadflow.orbits.starts import Start
from kneadflow.simd.processor import CPU
from kneadflow.simd.targets import Width
from kneadflow.taylor.precisions import PRECISIONS, Accuracy
from kneadflow.taylor.roots import watched_expressions
from kneadflow.taylor.steps import log_units


class WordIntegrator(Integrator[WordRecord[Floats]]):
    """The integrator that follows the orbits of a flow or a map and writes their symbols.

    If it `locates` events, it also keeps the fields `event_state`, `event_time` and `nearest` up to date.
    """

    def __init__(
        self,
        model: Model,
        start: Start,
        triggers: tuple[Trigger, ...],
        section: ReturnSection | None,
        accuracy: Accuracy,
        locates: bool,
    ) -> None:
        """Join the routines. With a `section`, the symbols are the signs of the slope of the return map on it."""
        require_compilable(model, watched_expressions(triggers), int(bool(section)), extended=accuracy.extended)
        size = len(model.variables)
        sizes = flow_sizes(model, triggers)
        sizes["event_state"] = size if locates else 0
        sizes["event_time"] = 1 if locates else 0
        sizes["blocks"] = HELD_BLOCKS if model.is_map else 0
        if section:
            sizes |= {"critical_state": size, "tangent": size}
        emit = partial(emit_iterates, model) if model.is_map else partial(emit_flow_steps, model, start, section)
        record: Any = CriticalRecord if section else WordRecord
        terms = 1 if model.is_map else accuracy.order
        series = size * (2 if section else 1)
        floats_per_term = 2 if accuracy.extended else 1
        width = Width(series * terms * floats_per_term)
        super().__init__(model, start, partial(emit, triggers, accuracy, locates), record, sizes, width, accuracy)

    def start_at(
        self, parameters: Floats, settings: KneadingSettings, states: Floats, saddles: Floats
    ) -> WordRecord[Floats]:
        """Start orbits at these states, whatever the settings say, with distances that count from the `saddles`."""
        records = self._unplaced(parameters, settings, CPU)
        self.launch_from(records, np.arange(len(states)), states, ())
        records.saddle[:] = saddles
        return records

    def _blank(self, settings: OrbitSettings) -> WordRecord[Floats]:
        assert isinstance(settings, KneadingSettings)
        record = super()._blank(settings)
        record.step_share[:] = 1
        record.tolerance[:] = log_units(self._accuracy.tolerance)
        record.event_ends[:] = np.nan
        record.max_time[:] = settings.max_time or np.inf
        record.max_steps[:] = settings.max_steps
        return record


_cached_integrator = lru_cache(maxsize=64)(WordIntegrator)


def integrator_for(
    model: Model, settings: KneadingSettings, accuracy: Accuracy | None = None, *, locates: bool = False
) -> WordIntegrator:
    accuracy = accuracy or PRECISIONS[settings.precision].accuracy
    triggers = settings.triggers(model)
    return _cached_integrator(model, settings.start_of(model), triggers, settings.section_of(model), accuracy, locates)
