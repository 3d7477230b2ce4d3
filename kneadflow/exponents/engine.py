"""Runs orbits with their tangent vectors, and measures how those grow."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Floats, Indices
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.exponents.tangents import TIRED, emit_tangent_steps, tangent_fields
from kneadflow.models.model import Model
from kneadflow.orbits.engine import Engine
from kneadflow.orbits.starts import Start
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.simd.lanes import COMPILING, native_width
from kneadflow.simd.records import Records
from kneadflow.taylor.precisions import Accuracy

# An average over a finite time is far less certain than this.
ACCURACY = Accuracy(order=12, tolerance=1e-8)
BLOCKS = 20  # into which that time is cut
# An orbit has stalled if `max_steps` steps cover less than this share of its time, and less than this time.
_LEAST_SHARE, _LEAST_TIME = 1e-3, 10


@dataclass(frozen=True)
class Measurement:
    """At the beginning of the average and after each block, along the second axis."""

    growth: Floats  # the logarithm of each vector's length
    states: Floats
    reach: Floats


class TangentEngine(Engine):
    def __init__(self, model: Model, start: Start, count: int) -> None:
        emit = partial(emit_tangent_steps, model, count, ACCURACY)
        super().__init__(model, start, emit, tangent_fields(model, count), native_width(), ACCURACY)
        self._first_tangents = _first_tangents(len(model.variables), count)

    def start(self, parameters: Floats, settings: LyapunovSettings) -> Records:
        records = self.launch(parameters, settings)
        records.columns("tangents")[:] = self._first_tangents.ravel()
        return records

    def measure(self, records: Records, rows: Indices, transient: float, settings: LyapunovSettings) -> Measurement:
        """Go on from where the orbits in `rows` are, through a transient and then the time of the average."""
        began, samples = records["time"].copy(), []
        least = min(_LEAST_SHARE * (settings.transient + settings.time), _LEAST_TIME)
        records["steps_left"][:], last_tired = settings.max_steps, began.copy()
        for pause in transient + np.linspace(0, settings.time, BLOCKS + 1):
            records["pause_time"][:] = began + (round(pause) if self._model.is_map else pause)
            queue = rows[records["signal"][rows] == Status.COMPLETE]
            while len(queue):
                self.advance(records, queue)
                queue = queue[records["signal"][queue] == TIRED]
                stalled = records["time"][queue] - last_tired[queue] < least
                records["signal"][queue[stalled]] = Status.STALLED
                queue = queue[~stalled]
                records["steps_left"][queue], last_tired[queue] = settings.max_steps, records["time"][queue]
            samples.append(
                (_log_lengths(records, settings.count), records.columns("state").copy(), records["reach"].copy())
            )
        return Measurement(*(np.stack(each, 1)[rows] for each in zip(*samples, strict=True)))


_cached_engine = lru_cache(maxsize=32)(TangentEngine)


def engine_for(model: Model, settings: LyapunovSettings) -> TangentEngine:
    with COMPILING:
        return _cached_engine(model, settings.start_of(model), settings.count)


def _first_tangents(size: int, count: int) -> Floats:
    """Orthonormal rows of a reflection in a skew plane, so that none lies in a subspace that a symmetry preserves."""
    normal = skew_vector(size)
    return np.asarray(np.eye(size) - np.outer(normal, normal) * (2 / (normal * normal).sum()))[:count]


def _log_lengths(records: Records, count: int) -> Floats:
    vectors = records.columns("tangents").reshape(len(records.values), count, -1)
    with np.errstate(all="ignore"):  # of orbits that have ended
        return np.asarray(records.columns("doublings").view(np.int64) * np.log(2) + np.log((vectors**2).sum(-1)) / 2)
