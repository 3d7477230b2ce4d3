"""The states at the last events of words, which is what an orbit diagram shows."""

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.kneading.integration.grades import grades_of
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.kneading.integration.words import split_grades
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.simd.code import Code, RuntimeIndex, Table
from kneadflow.simd.records import Array, Layout, Record, Value
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import field, read
from kneadflow.simd.updates import update, with_signal


class _EventStates(Record[Value]):
    """The states at the last symbols of one word."""

    states = Array("The values of the variables, for one event after the other.")


def _emit_keep_state(code: Code, kept: _EventStates[Table], orbit: WordRecord[Table], event: RuntimeIndex) -> None:
    """Keep the state at the latest symbol. A captured orbit gives its equilibrium, and any other that has ended NaN."""
    goes_on = orbit.signal.value.equals(Status.COMPLETE)
    is_captured = orbit.signal.value.equals(Status.CAPTURED)
    at_end = [is_captured.where(x, np.nan) for x in orbit.state]
    kept.states.part(event * orbit.state.size, orbit.state.size).assign(map(goes_on.where, orbit.event_state, at_end))


def compute_event_states(
    model: Model, parameters: Floats, settings: KneadingSettings, events: range, target: Target
) -> Floats:
    """Return the states at the symbols with these numbers, as an array (point, event, variable)."""
    size = len(model.variables)
    grades = grades_of(model, settings)
    first_integrator = integrator_for(model, settings, grades[0].accuracy, locates=True)
    orbits = first_integrator.launch(parameters, settings, target)
    kept = Layout(_EventStates, states=len(events) * size).empty(len(parameters), target)
    for grade, start, stop in split_grades(grades, [event + 1 for event in events]):
        grade.ask(orbits, start, stop)
        integrator = integrator_for(model, settings, grade.accuracy, locates=True)
        integrator.advance(orbits, with_signal(orbits, Status.COMPLETE))
        if stop - 1 in events:
            update(_emit_keep_state, None, kept, orbits, events.index(stop - 1))
    return read(field(kept, "states")).reshape(len(parameters), len(events), size)
