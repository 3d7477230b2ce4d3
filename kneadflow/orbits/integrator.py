"""Runs orbits: their start, steps of any kind, and the test for capture."""

from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from kneadflow.base.status import Status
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
from kneadflow.simd.kernels import Queue
from kneadflow.simd.lanes import Emitter, Routine
from kneadflow.simd.processor import CPU
from kneadflow.simd.records import Layout
from kneadflow.simd.targets import Target, Width
from kneadflow.simd.transfers import copy, field, repeated, write
from kneadflow.simd.updates import with_signal
from kneadflow.taylor.precisions import Accuracy

PAUSED = -2
_FIRST_SLOW_SHARE = 2e-3
_WARY_CAUTION = 0.25
_RESOLUTION = 1e-12
# The test for capture is in float64, so it can resolve nothing finer than this.
_EXTENDED_RESOLUTION = 1e-15

Orbits = TypeVar("Orbits", bound=OrbitRecord[Floats])


class Integrator(Generic[Orbits]):
    """The routines for one model: the start, the given steps, and the test for capture."""

    def __init__(
        self,
        model: Model,
        start: Start,
        emit: Emitter,
        record: type[Orbits],
        sizes: dict[str, int],
        width: Width,
        accuracy: Accuracy,
        emit_with_tail: Emitter | None = None,
    ) -> None:
        """Join the start and the steps that `emit` writes for a kind of `record` whose own arrays have `sizes`.

        If the same steps can be emitted with a float32 tail, `emit` serves only the orbits that are out of its range.
        """
        self._model = model
        self._start = start
        self._accuracy = accuracy
        self.layout = Layout(record, ExtendedCode if accuracy.extended else Code, **_orbit_sizes(model), **sizes)
        shared = list(OrbitRecord.fields())
        assert list(self.layout.places)[: len(shared)] == shared, "OrbitRecord must be the record's last base class"
        self._steps = Routine(emit, self.layout, width)
        # A float32 operation fills a register only with twice the lanes, which is what a plain `Width` gives.
        self._steps_with_tail = Routine(emit_with_tail, self.layout, Width()) if emit_with_tail else None

        def shared_routine(emit: Callable[[Model, Code, OrbitRecord[Table]], None]) -> Routine:
            """A float64 routine on the fields with which every record begins. A model's integrators share it."""
            return Routine(partial(emit, model), Layout(OrbitRecord, **_orbit_sizes(model)), width)

        self._capture = shared_routine(emit_capture)
        self._tail_entry = shared_routine(emit_tail_entry)
        self._given_launch = shared_routine(STARTS[Given.name].emit)
        extended_launch = Routine(partial(start.emit, model), self.layout, width)
        self._launch = extended_launch if accuracy.extended else shared_routine(start.emit)

    def launch(
        self, parameters: Floats, settings: OrbitSettings, target: Target = CPU, queue: Queue | None = None
    ) -> Orbits:
        """Make a record on the target for each row of `parameters`, and put those in `queue` at their orbits' start."""
        records = self._unplaced(parameters, settings, target)
        self._start.launch(records, queue, self._model, settings, self._launch)
        copy(field(records, "last_step"), field(records, "longest_step"), queue)
        return records

    def _unplaced(self, parameters: Floats, settings: OrbitSettings, target: Target) -> Orbits:
        records = repeated(self._blank(settings), len(parameters), target)
        write(records, parameters=parameters)
        return records

    def _blank(self, settings: OrbitSettings) -> Orbits:
        """Make the one record with which the orbits of all points begin."""
        record: Orbits = self.layout.zeros(1)
        record.slow_share[:] = _FIRST_SLOW_SHARE if self._model.can_rest else 0
        record.escape_radius[:] = settings.escape_radius
        record.caution[:] = _WARY_CAUTION if self._accuracy.wary else 1
        record.resolution[:] = _EXTENDED_RESOLUTION if self._accuracy.extended else _RESOLUTION
        return record

    def launch_from(self, records: Orbits, rows: Indices, states: Floats, watched: tuple[Expression, ...]) -> None:
        """Put the orbits in `rows`, which are launched on the CPU but not yet followed, on these states instead.

        Distances then count from there, unless the `watched` expressions need the saddle.
        """
        records.state[rows] = states
        if not uses_saddle(self._model, watched):
            records.saddle[rows] = states
        self._given_launch.run(records, rows)
        records.longest_step[rows] = records.last_step[rows]

    def advance(self, records: Orbits, queue: Queue) -> None:
        """Follow each orbit in `queue` until its steps signal a pause or an end, or it is captured."""
        while len(queue):
            queue = self.advance_once(records, queue)

    def advance_once(self, records: Orbits, queue: Queue) -> Queue:
        """Follow each orbit to its next signal, and return those that had only slowed down."""
        in_float64 = queue
        if self._steps_with_tail:
            self._tail_entry.run(records, queue)
            self._steps_with_tail.run(records, with_signal(records, Status.COMPLETE, queue))
            # An orbit that is out of the tail's range goes on in float64 until its next signal.
            in_float64 = with_signal(records, NEEDS_FLOAT64, queue)
        self._steps.run(records, in_float64)
        return self.try_capture(records, with_signal(records, SLOWED, queue))

    def stepping(self, records: Orbits, queue: Queue) -> Callable[[], None]:
        """Return a function, cheap to call repeatedly, that follows each orbit in `queue` to its next signal."""
        return self._steps.prepared(records, queue)

    def try_capture(self, records: Orbits, queue: Queue) -> Queue:
        """Test orbits that have slowed down, and return those that go on."""
        self._capture.run(records, queue)
        return with_signal(records, SLOWED, queue)


def _orbit_sizes(model: Model) -> dict[str, int]:
    return motion_sizes(model) | {"saddle": len(model.variables)}
