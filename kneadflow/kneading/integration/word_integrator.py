"""The routines that write the symbols of one model, at one order."""

from typing import Any

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.orbits.integrator import Integrator
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import write
from kneadflow.taylor.steps import log_units


class WordIntegrator(Integrator[WordRecord[Floats]]):
    """The integrator that follows the orbits of a flow or a map and writes their symbols."""

    def start_at(
        self, parameters: Floats, settings: OrbitSettings, states: Floats, saddles: Floats, target: Target
    ) -> WordRecord[Any]:
        """Start orbits at these states, whatever the settings say, with distances that count from the `saddles`."""
        records = self._new_records(parameters, settings, target)
        self.launch_from(records, None, states, ())
        write(records, saddle=saddles)
        return records

    def _first_record(self, settings: Any) -> WordRecord[Floats]:
        record = super()._first_record(settings)
        record.step_share[:] = 1
        record.tolerance[:] = log_units(self._observer.plan.accuracy.tolerance)
        record.event_ends[:] = np.nan
        record.max_time[:] = settings.max_time or np.inf
        record.max_steps[:] = settings.max_steps
        return record
