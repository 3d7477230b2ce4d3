"""Words together with the states at their last events, which is what an orbit diagram shows."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats
from kneadflow.kneading.integration.grades import grades_of
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.kneading.integration.words import stretches
from kneadflow.kneading.method import KneadingMethod
from kneadflow.methods.base import Variable
from kneadflow.models.model import Model
from kneadflow.simd.code import Code, RuntimeIndex, Table
from kneadflow.simd.records import Array, Layout, Record, Value
from kneadflow.simd.transfers import NUMBER_BYTES, field, read
from kneadflow.simd.updates import update, with_signal

if TYPE_CHECKING:
    import xarray as xr

MOST_EVENTS = 200  # This number is part of the store's format.


class _EventStates(Record[Value]):
    """The states at the last symbols of one word."""

    states = Array("The values of the variables, for one event after the other.")


def _emit_keep_state(code: Code, kept: _EventStates[Table], orbit: WordRecord[Table], event: RuntimeIndex) -> None:
    """Keep the state at the latest symbol. A captured orbit gives its equilibrium, and any other that has ended NaN."""
    goes_on = orbit.signal.value.equals(Status.COMPLETE)
    is_captured = orbit.signal.value.equals(Status.CAPTURED)
    at_end = [is_captured.where(x, np.nan) for x in orbit.state]
    kept.states.part(event * orbit.state.size, orbit.state.size).assign(map(goes_on.where, orbit.event_state, at_end))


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

    @cached_property
    def working_bytes(self) -> int:
        states = len(self._events) * len(self.model.variables)
        return super().working_bytes + 2 * states * NUMBER_BYTES  # They are copied to be read.

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        return {"event_state": self._event_states(model, parameters), **super().compute_batch(model, parameters)}

    def _event_states(self, model: Model, parameters: Floats) -> Floats:
        settings = self.settings
        events = self._events
        size = len(model.variables)
        grades = grades_of(model, settings)
        first_integrator = integrator_for(model, settings, grades[0].accuracy, locates=True)
        orbits = first_integrator.launch(parameters, settings, self.target)
        kept = Layout(_EventStates, states=len(events) * size).empty(len(parameters), self.target)
        for grade, start, stop in stretches(grades, [event + 1 for event in events]):
            grade.ask(orbits, start, stop)
            integrator = integrator_for(model, settings, grade.accuracy, locates=True)
            integrator.advance(orbits, with_signal(orbits, Status.COMPLETE))
            if stop - 1 in events:
                update(_emit_keep_state, None, kept, orbits, events.index(stop - 1))
        return read(field(kept, "states")).reshape(len(parameters), len(events), size)

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        return super().present(stored).assign_coords(event=list(self._events), variable=list(self.model.variables))
