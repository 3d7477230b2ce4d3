"""Runs orbits: their start, steps of any kind, and the test for capture."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Generic, Self, TypeVar

from kneadflow.base.status import Status
from kneadflow.base.types import Expression, Floats
from kneadflow.models.model import Model
from kneadflow.models.numeric import uses_saddle
from kneadflow.orbits.capture import emit_capture
from kneadflow.orbits.observer import Observer
from kneadflow.orbits.records import OrbitRecord, motion_sizes
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.orbits.signals import Signal
from kneadflow.orbits.starts import STARTS, Start
from kneadflow.orbits.starts.given import Given
from kneadflow.orbits.tail_stepping import emit_tail_entry
from kneadflow.simd.code import Code, Table
from kneadflow.simd.kernels import Queue
from kneadflow.simd.lanes import Routine
from kneadflow.simd.processor import CPU
from kneadflow.simd.records import Layout
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import copy, field, repeated, write
from kneadflow.simd.updates import with_signal

_FIRST_SLOW_SHARE = 2e-3  # An orbit is first tested for capture once a step covers only this share of its reach.
_WARY_CAUTION = 0.25
_RESOLUTION = 1e-12
# The test for capture is in float64, so it can resolve nothing finer than this.
_EXTENDED_RESOLUTION = 1e-15

Orbits = TypeVar("Orbits", bound=OrbitRecord[Floats])


class Integrator(Generic[Orbits]):
    """The routines that follow a model's orbits: their start, an observer's loop, and the test for capture."""

    def __init__(self, start: Start, observer: Observer, tail_observer: Observer | None = None) -> None:
        """Join the routines. A `tail_observer` is faster, and serves while an orbit is within the range of float32."""
        self.model = observer.model
        self._start = start
        self._observer = observer
        self._tail_observer = tail_observer
        self._steps = observer.routine
        self.layout = self._steps.layout

    @classmethod
    @lru_cache(maxsize=128)
    def of(cls, start: Start, observer: Observer) -> Self:
        """Return an integrator that is kept, since making one takes longer than a short orbit does."""
        return cls(start, observer)

    def _routine(
        self, emit: Callable[[Model, Code, OrbitRecord[Table]], None], layout: Layout | None = None
    ) -> Routine:
        """By default the routine is in float64, on the fields with which every record begins."""
        shared = Layout(OrbitRecord, **motion_sizes(self.model))
        assert shared.places.items() <= self.layout.places.items(), (
            "list OrbitRecord last, so that its fields come first"
        )
        return Routine(partial(emit, self.model), layout or shared, self._steps.width)

    @cached_property
    def _launch(self) -> Routine:
        return self._routine(self._start.emit, self.layout if self._observer.plan.accuracy.extended else None)

    @cached_property
    def _capture(self) -> Routine:
        return self._routine(emit_capture)

    @cached_property
    def _tail_entry(self) -> Routine:
        return self._routine(emit_tail_entry)

    def launch(
        self, parameters: Floats, settings: OrbitSettings, target: Target = CPU, queue: Queue | None = None
    ) -> Orbits:
        """Make a record on the target for each row of `parameters`, and put those in `queue` at their orbits' start."""
        records = self._new_records(parameters, settings, target)
        self._start.launch(records, queue, self.model, settings, self._launch)
        copy(field(records, "last_step"), field(records, "longest_step"), queue)
        return records

    def _new_records(self, parameters: Floats, settings: OrbitSettings, target: Target) -> Orbits:
        records = repeated(self._first_record(settings), len(parameters), target)
        write(records, parameters=parameters)
        return records

    def _first_record(self, settings: OrbitSettings) -> Orbits:
        """Make the one record with which the orbits of all points begin."""
        accuracy = self._observer.plan.accuracy
        record: Orbits = self.layout.zeros(1)
        record.slow_share[:] = _FIRST_SLOW_SHARE if self.model.can_rest else 0
        record.escape_radius[:] = settings.escape_radius
        record.caution[:] = _WARY_CAUTION if accuracy.wary else 1
        record.resolution[:] = _EXTENDED_RESOLUTION if accuracy.extended else _RESOLUTION
        return record

    def launch_from(
        self, records: Orbits, queue: Queue | None, states: Floats, watched: tuple[Expression, ...]
    ) -> None:
        """Put the orbits in `queue`, which are not yet followed, on their rows of the `states` instead.

        Distances then count from there, unless the `watched` expressions need the saddle.
        """
        write(records, queue, state=states)
        if not uses_saddle(self.model, watched):
            write(records, queue, saddle=states)
        self._routine(STARTS[Given.name].emit).run(records, queue)
        copy(field(records, "last_step"), field(records, "longest_step"), queue)

    def advance(self, records: Orbits, queue: Queue) -> None:
        """Follow each orbit in `queue` until its steps signal a pause or an end, or it is captured."""
        while len(queue):
            queue = self.advance_once(records, queue)

    def advance_once(self, records: Orbits, queue: Queue) -> Queue:
        """Follow each orbit to its next signal, and return those that had only slowed down."""
        in_float64 = queue
        if self._tail_observer:
            self._tail_entry.run(records, queue)
            self._tail_observer.routine.run(records, with_signal(records, Status.COMPLETE, queue))
            # An orbit that is out of the tail's range goes on in float64 until its next signal.
            in_float64 = with_signal(records, Signal.NEEDS_FLOAT64, queue)
        self._steps.run(records, in_float64)
        return self.try_capture(records, with_signal(records, Signal.SLOWED, queue))

    def stepping(self, records: Orbits, queue: Queue) -> Callable[[], None]:
        """Return a function, cheap to call repeatedly, that follows each orbit in `queue` to its next signal."""
        return self._steps.prepare(records, queue)

    def try_capture(self, records: Orbits, queue: Queue) -> Queue:
        """Test orbits that have slowed down, and return those that go on."""
        self._capture.run(records, queue)
        return with_signal(records, Signal.SLOWED, queue)
