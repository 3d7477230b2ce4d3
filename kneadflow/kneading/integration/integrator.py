"""The routines that write the symbols of one model, at one order."""

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.kneading.critical.slopes import FlowSlopes, MapSlopes
from kneadflow.kneading.integration.flows import FlowWords
from kneadflow.kneading.integration.maps import MapWords
from kneadflow.kneading.integration.record import WordRecord, Words
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.orbits.integrator import Integrator
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.orbits.size import require_compilable
from kneadflow.simd.processor import CPU
from kneadflow.taylor.precisions import PRECISIONS, Accuracy
from kneadflow.taylor.roots import watched_expressions
from kneadflow.taylor.steps import log_units


class WordIntegrator(Integrator[WordRecord[Floats]]):
    """The integrator that follows the orbits of a flow or a map and writes their symbols."""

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
        record.tolerance[:] = log_units(self._observer.plan.accuracy.tolerance)
        record.event_ends[:] = np.nan
        record.max_time[:] = settings.max_time or np.inf
        record.max_steps[:] = settings.max_steps
        return record


def integrator_for(
    model: Model, settings: KneadingSettings, accuracy: Accuracy | None = None, *, locates: bool = False
) -> WordIntegrator:
    accuracy = accuracy or PRECISIONS[settings.precision].accuracy
    start = settings.start_of(model)
    triggers = settings.triggers(model)
    section = settings.section_of(model)
    require_compilable(model, watched_expressions(triggers), int(bool(section)), extended=accuracy.extended)
    if model.is_map:
        words: Words = (MapSlopes if section else MapWords)(model, triggers, accuracy, locates)
    elif section:
        words = FlowSlopes(model, triggers, accuracy, locates, start.at_saddle, section)
    else:
        words = FlowWords(model, triggers, accuracy, locates, start.at_saddle)
    return WordIntegrator(start, words)
