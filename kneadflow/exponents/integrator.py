"""The integrator that runs orbits with their tangent vectors, and samples how those grow."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.exponents.averages import BLOCKS, Average, average_layout, emit_sample
from kneadflow.exponents.cycles import screening_times, stop_on_cycles
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.exponents.tangents import TangentRecord, Tangents
from kneadflow.models.model import Model
from kneadflow.orbits.cycles import has_cycle_test
from kneadflow.orbits.integrator import Integrator
from kneadflow.orbits.signals import Signal
from kneadflow.orbits.size import require_compilable
from kneadflow.orbits.starts import Start
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.simd.code import Code, RuntimeIndex, Table
from kneadflow.simd.kernels import Queue
from kneadflow.simd.processor import CPU
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import repeated, write
from kneadflow.simd.updates import select, update
from kneadflow.simd.vector import Mask

# An orbit has stalled if `max_steps` steps cover less than this share of its time, and less than this time.
_LEAST_SHARE = 1e-3
_LEAST_TIME = 10


class TangentIntegrator(Integrator[TangentRecord[Any]]):
    """The routines that follow one model's orbits together with their tangent vectors."""

    def __init__(self, start: Start, tangents: Tangents) -> None:
        plain = tangents.in_float64()
        super().__init__(start, plain, None if tangents is plain else tangents)
        self._count = tangents.count

    def start(
        self, parameters: Floats, settings: LyapunovSettings, target: Target = CPU
    ) -> tuple[TangentRecord[Any], Average[Any]]:
        orbits = self.launch(parameters, settings, target)
        write(orbits, tangents=_first_tangents(len(self.model.variables), self._count).ravel())
        average: Average[Floats] = average_layout(self.model, settings.count).zeros(1)
        average.duration[:] = settings.time
        average.max_steps[:] = settings.max_steps
        average.least_progress[:] = min(_LEAST_SHARE * (settings.transient + settings.time), _LEAST_TIME)
        return orbits, repeated(average, len(parameters), target)

    def measure(
        self,
        orbits: TangentRecord[Any],
        averages: Average[Any],
        rows: Queue | None,
        transient: float,
        settings: LyapunovSettings,
    ) -> None:
        """Go on from where the orbits in `rows` are, through a transient and then the time of the average."""
        model = self.model
        has_shortcut = has_cycle_test(model) and not settings.uniform
        # The pauses with a negative index lie in the transient, and serve only the shortcut.
        early = min(int(BLOCKS * transient / settings.time), BLOCKS) if has_shortcut else 0
        indices = range(-early, BLOCKS + 1)
        pauses = [
            transient + index * (transient / (early + 1) if index < 0 else settings.time / BLOCKS) for index in indices
        ]
        screenings = screening_times(pauses, pauses[-1]) if has_shortcut else set()
        write(averages, rows, transient=transient)
        update(_emit_begin, rows, averages, orbits)
        emit_pause = partial(_emit_pause, model)
        queue = select(emit_pause, rows, averages, orbits, -early, early)
        for index, pause in zip(indices, pauses, strict=True):
            self._follow(orbits, averages, queue)
            queue = select(emit_pause, rows, averages, orbits, index + 1, early)
            if pause in screenings:
                queue = stop_on_cycles(model, averages, orbits, queue, self._follow)

    def _follow(self, orbits: TangentRecord[Any], averages: Average[Any], queue: Queue) -> None:
        """Follow orbits to their `pause_time`, unless they stall or end."""
        while len(queue):
            self.advance(orbits, queue)
            queue = select(_emit_check_progress, queue, orbits, averages)


def _emit_begin(code: Code, average: Average[Table], orbit: TangentRecord[Table]) -> None:
    for table in (average.began, average.last_check):
        table.set(orbit.time.value)
    for table in (average.is_on_cycle, average.last_test, average.rates):
        table.fill(0)
    orbit.steps_left.set(average.max_steps.value)


def _emit_pause(
    model: Model,
    code: Code,
    average: Average[Table],
    orbit: TangentRecord[Table],
    index: RuntimeIndex,
    early: RuntimeIndex,
) -> Mask:
    """Take the sample before the pause with this index, set that pause, and tell whether the orbit goes on."""
    with code.builder.if_then(index.compare(">", 0)):
        emit_sample(model, code, average, orbit, index - 1)
    transient = average.transient.value
    spacing = (code.real(index) < 0).where(transient / code.real(early + 1), average.duration.value / BLOCKS)
    pause = transient + code.real(index) * spacing
    orbit.pause_time.set(average.began.value + ((pause + 0.5).floor() if model.is_map else pause))
    return orbit.signal.value.equals(Status.COMPLETE) & (average.is_on_cycle.value <= 0)


def _emit_check_progress(code: Code, orbit: TangentRecord[Table], average: Average[Table]) -> Mask:
    """Give an orbit that has used up its steps some more, unless it has stalled, and tell whether it goes on."""
    is_due = orbit.signal.value.equals(Signal.OUT_OF_STEPS)
    has_stalled = orbit.time.value - average.last_check.value < average.least_progress.value
    orbit.signal.fill(Status.STALLED, where=is_due & has_stalled)
    orbit.steps_left.set(average.max_steps.value, where=is_due)
    average.last_check.set(orbit.time.value, where=is_due)
    return is_due & ~has_stalled


@lru_cache(maxsize=32)  # Choosing the accuracies takes a tape of all the vectors' equations.
def integrator_for(model: Model, settings: LyapunovSettings) -> TangentIntegrator:
    require_compilable(model, (), settings.count)
    return TangentIntegrator(settings.start_of(model), Tangents.of(model, settings))


def _first_tangents(size: int, count: int) -> Floats:
    """Return the orthonormal vectors with which every orbit starts.

    They are rows of a reflection in a skew plane, so that none lies in a subspace that a symmetry preserves.
    """
    normal = skew_vector(size)
    return np.asarray(np.eye(size) - np.outer(normal, normal) * (2 / (normal * normal).sum()))[:count]
