"""The integrator that runs orbits with their tangent vectors, and measures how those grow."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Floats, Indices
from kneadflow.base.vectors import inner
from kneadflow.exponents.cycles import CycleDetector
from kneadflow.exponents.measurement import BLOCKS, Measurement
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.exponents.tangents import TangentRecord, Tangents
from kneadflow.models.model import Model
from kneadflow.orbits.integrator import Integrator
from kneadflow.orbits.signals import Signal
from kneadflow.orbits.size import require_compilable
from kneadflow.orbits.starts import Start
from kneadflow.orbits.subspaces import skew_vector

# An orbit has stalled if `max_steps` steps cover less than this share of its time, and less than this time.
_LEAST_SHARE = 1e-3
_LEAST_TIME = 10


class TangentIntegrator(Integrator[TangentRecord[Floats]]):
    """The routines that follow one model's orbits together with their tangent vectors."""

    def __init__(self, start: Start, tangents: Tangents) -> None:
        plain = tangents.in_float64()
        super().__init__(start, plain, None if tangents is plain else tangents)
        self._tangents = tangents

    def start(self, parameters: Floats, settings: LyapunovSettings) -> TangentRecord[Floats]:
        records = self.launch(parameters, settings)
        records.tangents[:] = _first_tangents(len(self.model.variables), self._tangents.count).ravel()
        return records

    def measure(
        self, records: TangentRecord[Floats], rows: Indices, transient: float, settings: LyapunovSettings
    ) -> Measurement:
        """Go on from where the orbits in `rows` are, through a transient and then the time of the average."""
        began = records.time.copy()
        measured = Measurement.blank(len(rows), BLOCKS + 1, len(self.model.variables), settings.count)
        pauses = transient + np.linspace(0, settings.time, BLOCKS + 1)
        follow = self._follower(records, settings)
        cycles = CycleDetector(self.model, records, settings.count, pauses[-1], partial(self._measure_growth, settings))
        stops_on_cycles = self.model.can_rest and not settings.uniform
        if stops_on_cycles:
            extra = min(int(BLOCKS * transient / settings.time), BLOCKS)
            pauses = np.append(np.linspace(0, transient, extra + 1, endpoint=False)[1:], pauses)
        for index, pause in enumerate(pauses, BLOCKS + 1 - len(pauses)):
            records.pause_time[:] = began + (round(pause) if self.model.is_map else pause)
            queue = follow(rows[(records.signal[rows] == Status.COMPLETE) & ~cycles.settled[rows]])
            if stops_on_cycles:
                cycles.test(queue, pause)
            if index >= 0:  # The earlier pauses lie in the transient.
                paused = records.copies(rows)
                measured.take_sample(index, paused, self._growth(paused) + cycles.growth_since(pause, rows))
        measured.on_cycle[:] = cycles.settled[rows]
        return measured

    def sample(
        self, records: TangentRecord[Floats], settings: LyapunovSettings, rows: Indices, delays: Floats
    ) -> Measurement:
        """Sample copies of the orbits in `rows` after each of their own rising `delays`. The orbits themselves stay."""
        ahead = records.copies(rows)
        measured = Measurement.blank(len(rows), delays.shape[1], len(self.model.variables), settings.count)
        for index, delay in enumerate(delays.T):
            ahead.pause_time[:] = records.time[rows] + delay
            self._follower(ahead, settings)(np.flatnonzero(ahead.signal == Status.COMPLETE))
            measured.take_sample(index, ahead, self._growth(ahead))
        return measured

    def _follower(self, records: TangentRecord[Floats], settings: LyapunovSettings) -> Callable[[Indices], Indices]:
        """Make a function that follows orbits to their `pause_time` unless they stall, and returns those arriving."""
        least = min(_LEAST_SHARE * (settings.transient + settings.time), _LEAST_TIME)
        records.steps_left[:] = settings.max_steps
        last_check = records.time.copy()

        def follow(rows: Indices) -> Indices:
            queue = rows
            while len(queue):
                self.advance(records, queue)
                queue = queue[records.signal[queue] == Signal.OUT_OF_STEPS]
                stalled = records.time[queue] - last_check[queue] < least
                records.signal[queue[stalled]] = Status.STALLED
                queue = queue[~stalled]
                records.steps_left[queue] = settings.max_steps
                last_check[queue] = records.time[queue]
            return np.asarray(rows[records.signal[rows] == Status.COMPLETE])

        return follow

    def _measure_growth(self, settings: LyapunovSettings, records: TangentRecord[Floats], times: Floats) -> Floats:
        """Follow each orbit for its own time, and return its vectors' growth, or NaN if it ends before that."""
        before = self._growth(records)
        records.pause_time[:] = records.time + times
        self._follower(records, settings)(np.arange(len(times)))
        return np.where((records.signal == Status.COMPLETE)[:, None], self._growth(records) - before, np.nan)

    def _growth(self, records: TangentRecord[Floats]) -> Floats:
        vectors = records.tangents.reshape(-1, self._tangents.count, len(self.model.variables))
        with np.errstate(all="ignore"):  # Orbits that have ended may hold any value.
            logs = records.doublings.view(np.int64) * np.log(2) + np.log(inner(vectors, vectors)) / 2
            if self._tangents.volume:
                return np.column_stack([logs, records.log_volume - logs.sum(-1)])
        return np.asarray(logs)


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
