"""Words together with the states at their last events, which is what an orbit diagram shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats
from kneadflow.kneading.integration.grades import grades_of
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.integration.words import stretches
from kneadflow.kneading.method import KneadingMethod
from kneadflow.methods.base import Variable
from kneadflow.models.model import Model

if TYPE_CHECKING:
    import xarray as xr

MOST_EVENTS = 200  # This number is part of the store's format.


class EventStateMethod(KneadingMethod):
    """The word of the orbit at each point, and the states at which its last symbols were written."""

    @property
    def _events(self) -> range:
        """The symbols whose states are kept: the second half of the word, but at most its last `MOST_EVENTS`."""
        length = self.settings.length
        return range(max(length // 2, length - MOST_EVENTS), length)

    @property
    def variables(self) -> dict[str, Variable]:
        attributes = {"long_name": "the state at each of the last symbols", "usual": self._usual_variable()}
        inner = {"event": len(self._events), "variable": len(self.model.variables)}
        return {"event_state": Variable("float32", attributes, inner, np.nan), **super().variables}

    def _usual_variable(self) -> str:
        """Choose the variable that an orbit diagram shows by default.

        It is the one whose extremes are the first event, or else the first that this event does not hold fixed.
        """
        event = self.settings.triggers(self.model)[0].event
        symbols = self.model.state_symbols
        used = [] if self.model.is_map else [each for each in symbols if event.expression.has(each)]
        candidates = used if event.rate else [each for each in symbols if [each] != used]
        return str(self.model.variables[symbols.index(candidates[0]) if candidates else 0])

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        settings = self.settings
        events = self._events
        grades = grades_of(model, settings)
        records = integrator_for(model, settings, accuracy=grades[0].accuracy, locates=True).start(parameters, settings)
        states = np.full((len(parameters), len(events), len(model.variables)), np.nan)
        for grade, start, stop in stretches(grades, [event + 1 for event in events]):
            grade.ask(records, start, stop)
            integrator = integrator_for(model, settings, accuracy=grade.accuracy, locates=True)
            integrator.advance(records, np.flatnonzero(records.signal == Status.COMPLETE))
            if stop - 1 not in events:
                continue
            for status, field in ((Status.COMPLETE, records.event_state), (Status.CAPTURED, records.state)):
                rows = records.signal == status
                states[rows, events.index(stop - 1)] = field[rows]
        return {"event_state": states, **super().compute_batch(model, parameters)}

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        return super().present(stored).assign_coords(event=list(self._events), variable=list(self.model.variables))
