"""From parameter values to words: launch, follow, and complete the words of captured orbits."""

from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats
from kneadflow.kneading.follow import emit_follow, follow_fields
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.orbits.engine import Engine
from kneadflow.orbits.starts import Start
from kneadflow.simd.lanes import COMPILING, native_width
from kneadflow.simd.records import Records
from kneadflow.taylor.events import Trigger
from kneadflow.taylor.precisions import PRECISIONS, Accuracy

_ROUND = 64  # symbols that a record holds


class KneadingEngine(Engine):
    def __init__(
        self, model: Model, start: Start, triggers: tuple[Trigger, ...], accuracy: Accuracy, width: int
    ) -> None:
        emit = partial(emit_follow, model, start, triggers, accuracy)
        super().__init__(model, start, emit, follow_fields(triggers), width, accuracy)

    def start(self, parameters: Floats, settings: KneadingSettings) -> Records:
        records = self.launch(parameters, settings)
        records["step_share"][:] = 1
        records.columns("event_ends")[:] = np.nan
        records["max_time"][:] = settings.max_time or np.inf
        records["max_steps"][:] = settings.max_steps
        return records

    def words(self, parameters: Floats, settings: KneadingSettings) -> Arrays:
        records, length = self.start(parameters, settings), settings.length
        blocks = np.zeros((len(parameters), -(-length // _ROUND)), np.uint64)
        count, observed = np.zeros((2, len(parameters)), np.int64)
        for index, start in enumerate(range(0, length, _ROUND)):
            queue = np.flatnonzero(records["signal"] == Status.COMPLETE)
            wanted = min(_ROUND, length - start)
            records["wanted"][:], records["word"][:] = wanted, 0
            self.advance(records, queue)
            written = (wanted - records["wanted"]).astype(np.uint64)
            captured = np.isin(records["signal"], (Status.CAPTURED, Status.UNSTABLE)) & (records["side"] != 0)
            padding = np.where(captured & (records["side"] > 0), _leading(wanted) & ~_leading(written), np.uint64(0))
            blocks[:, index] = records["word"].view(np.uint64) << (_ROUND - written) | padding
            count += np.where(captured, wanted, written.astype(np.int64))
            observed += written.astype(np.int64)
        packed = blocks.astype(">u8").view(np.uint8)[:, : -(-length // 8)]
        status = records["signal"].astype(np.uint8)
        # Beside an unstable equilibrium the true orbit may leave at any time.
        certain = np.where(status == Status.UNSTABLE, observed, count)
        return {"words": packed, "count": count.astype(np.uint16), "certain": certain, "status": status}


def _leading(count: int | NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Words whose first `count` bits are set. NumPy, unlike C, defines a shift by 64."""
    return ~(np.uint64(2**64 - 1) >> np.asarray(count, np.uint64))


_cached_engine = lru_cache(maxsize=64)(KneadingEngine)


def engine_for(
    model: Model, settings: KneadingSettings, width: int | None = None, accuracy: Accuracy | None = None
) -> KneadingEngine:
    accuracy = accuracy or PRECISIONS[settings.precision].accuracy
    with COMPILING:
        return _cached_engine(
            model, settings.start_of(model), settings.triggers(model), accuracy, width or native_width()
        )
