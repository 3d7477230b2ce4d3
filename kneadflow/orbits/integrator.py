"""Runs orbits: their start, steps of any kind, and the test for capture."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Generic, TypeVar

import numpy as np

from kneadflow.base.types import Expression, Floats, Indices
from kneadflow.models.model import Model
from kneadflow.models.numeric import uses_saddle
from kneadflow.orbits.capture import SLOWED, emit_capture
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.orbits.starts import STARTS, Start
from kneadflow.orbits.starts.given import Given
from kneadflow.orbits.stepping import motion_sizes
from kneadflow.orbits.tail_stepping import NEEDS_FLOAT64, emit_tail_entry
from kneadflow.simd.code import Code, Table
from kneadflow.simd.extended import ExtendedCode
from kneadflow.simd.lanes import COMPILING, Emitter, Routine, register_width
from kneadflow.simd.records import Layout
from kneadflow.taylor.precisions import Accuracy

PAUSED = -2
_FIRST_SLOW_SHARE = 2e-3
_WARY_CAUTION = 0.25
_RESOLUTION = 1e-12
# The test for capture is in float64, so it can resolve nothing finer than this.
_EXTENDED_RESOLUTION = 1e-15

Orbits = TypeVar("Orbits", bound=OrbitRecord[Floats])


class Integrator(Generic[Orbits]):
    """The compiled routines for one model: the start, the given steps, and the test for capture."""

    def __init__(
        self,
        model: Model,
        start: Start,
        emit: Emitter,
        record: type[Orbits],
        sizes: dict[str, int],
        width: int,
        accuracy: Accuracy,
        emit_with_tail: Emitter | None = None,
    ) -> None:
        """Compile the start, and the steps that `emit` writes for a kind of `record` whose own arrays have `sizes`.

        If the same steps can be emitted with a float32 tail, `emit` serves only the orbits that are out of its range.
        """
        self._model = model
        self._start = start
        self._accuracy = accuracy
        self.layout = Layout(record, ExtendedCode if accuracy.extended else Code, **_orbit_sizes(model), **sizes)
        shared = list(OrbitRecord.fields())
        assert list(self.layout.places)[: len(shared)] == shared, "OrbitRecord must be the record's last base class"
        self._width = width
        self._has_tail = emit_with_tail is not None
        self._float64_steps = cache(partial(Routine, emit, self.layout, width))
        # A float32 operation fills a register only with twice the lanes.
        self._steps = (
            Routine(emit_with_tail, self.layout, 2 * register_width()) if emit_with_tail else self._float64_steps()
        )
        if accuracy.extended:
            self._launch = Routine(partial(start.emit, model), self.layout, width)
        else:
            self._launch = _shared_routine(start.emit, model, width)

    def launch(self, parameters: Floats, settings: OrbitSettings) -> Orbits:
        """Make a record for each row of `parameters`, at the start of its orbit."""
        records = self._unplaced(parameters, settings)
        self._start.launch(records, self._model, settings, partial(self._launch.run, records))
        records.longest_step[:] = records.last_step
        return records

    def _unplaced(self, parameters: Floats, settings: OrbitSettings) -> Orbits:
        records: Orbits = self.layout.zeros(len(parameters))
        records.parameters[:] = parameters
        records.slow_share[:] = _FIRST_SLOW_SHARE if self._model.can_rest else 0
        records.escape_radius[:] = settings.escape_radius
        records.caution[:] = _WARY_CAUTION if self._accuracy.wary else 1
        records.resolution[:] = _EXTENDED_RESOLUTION if self._accuracy.extended else _RESOLUTION
        return records

    def launch_from(self, records: Orbits, rows: Indices, states: Floats, watched: tuple[Expression, ...]) -> None:
        """Put the orbits in `rows`, which are launched but not yet followed, on these states instead.

        Distances then count from there, unless the `watched` expressions need the saddle.
        """
        records.state[rows] = states
        if not uses_saddle(self._model, watched):
            records.saddle[rows] = states
        with COMPILING:
            start = _shared_routine(STARTS[Given.name].emit, self._model, self._width)
        start.run(records, rows)
        records.longest_step[rows] = records.last_step[rows]

    def advance(self, records: Orbits, queue: Indices) -> None:
        """Follow each orbit in `queue` until its steps signal a pause or an end, or it is captured."""
        while len(queue):
            queue = self.advance_once(records, queue)

    def advance_once(self, records: Orbits, queue: Indices) -> Indices:
        """Follow each orbit to its next signal, and return those that had only slowed down."""
        if self._has_tail:
            self._run_with_tail(records, queue)
        else:
            self._steps.run(records, queue)
        return self.try_capture(records, queue[records.signal[queue] == SLOWED])

    def _run_with_tail(self, records: Orbits, queue: Indices) -> None:
        """Run the orbits to their next signal. One that is out of the tail's range goes on in float64 until then."""
        with COMPILING:
            entry = _shared_routine(emit_tail_entry, self._model, self._width)
        entry.run(records, queue)
        self._steps.run(records, queue[records.signal[queue] != NEEDS_FLOAT64])
        out_of_range = queue[records.signal[queue] == NEEDS_FLOAT64]
        if len(out_of_range):
            with COMPILING:
                float64_steps = self._float64_steps()
            float64_steps.run(records, out_of_range)

    def stepping(self, records: Orbits, queue: Indices) -> Callable[[], None]:
        """Return a function, cheap to call repeatedly, that follows each orbit in `queue` to its next signal."""
        return self._steps.prepared(records, queue)

    def try_capture(self, records: Orbits, queue: Indices) -> Indices:
        """Test orbits that have slowed down, and return those that go on."""
        # Many runs have no slow orbit, and so need not compile the test.
        if len(queue):
            with COMPILING:
                capture = _shared_routine(emit_capture, self._model, self._width)
            capture.run(records, queue)
        queue = queue[records.signal[queue] == SLOWED]
        records.slow_share[queue] /= 4
        return np.asarray(queue)


def _orbit_sizes(model: Model) -> dict[str, int]:
    return motion_sizes(model) | {"saddle": len(model.variables)}


@lru_cache(maxsize=64)
def _shared_routine(emit: Callable[[Model, Code, OrbitRecord[Table]], None], model: Model, width: int) -> Routine:
    """Compile a float64 routine on the fields with which every record begins, so all a model's integrators share it."""
    return Routine(partial(emit, model), Layout(OrbitRecord, **_orbit_sizes(model)), width)
