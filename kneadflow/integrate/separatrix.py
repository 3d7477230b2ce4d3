"""From parameter values to words: launch, follow, and complete the words of captured orbits."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.integrate.capture import emit_capture
from kneadflow.integrate.follow import SLOWED, emit_follow, follow_fields
from kneadflow.integrate.lanes import COMPILING, Floats, Indices, Layout, Records, Routine, native_width
from kneadflow.integrate.launch import emit_launch, launch_fields
from kneadflow.integrate.rules import Trigger, turning_point
from kneadflow.integrate.taylor import Accuracy
from kneadflow.models.model import Model
from kneadflow.settings import KneadingSettings
from kneadflow.status import Status

ACCURACIES = {"double": Accuracy(order=18, tolerance=1e-14)}
_ROUND = 64  # symbols that a record holds
_FIRST_SLOW_SHARE = 2e-3


class Engine:
    """The compiled routines for one model, symbol rule and accuracy."""

    def __init__(self, model: Model, triggers: tuple[Trigger, ...], accuracy: Accuracy, width: int) -> None:
        self.model, self.width = model, width
        self.layout = Layout(**launch_fields(model), **follow_fields(triggers))
        self._launch = Routine(partial(emit_launch, model), self.layout, width)
        self._follow = Routine(partial(emit_follow, model, triggers, accuracy), self.layout, width)
        self._capture = Routine(partial(emit_capture, model), self.layout, width)

    def launch(self, parameters: Floats, settings: KneadingSettings) -> Records:
        records = Records(self.layout, len(parameters))
        records.columns("parameters")[:] = parameters
        records["side"][:] = 1 if settings.separatrix == "right" else -1
        records["step_share"][:] = 1
        records.columns("event_ends")[:] = np.nan
        records["slow_share"][:] = _FIRST_SLOW_SHARE
        records["max_time"][:] = settings.max_time or np.inf
        records["max_steps"][:] = settings.max_steps
        records["escape_radius"][:] = settings.escape_radius
        self._launch.run(records, np.arange(len(parameters)))
        return records

    def advance(self, records: Records, queue: Indices) -> None:
        """Follow each orbit in `queue` until it has the symbols that it wants, or ends."""
        while len(queue):
            self._follow.run(records, queue)
            queue = queue[records["signal"][queue] == SLOWED]
            self._capture.run(records, queue)
            queue = queue[records["signal"][queue] == SLOWED]
            records["slow_share"][queue] /= 4

    def words(self, parameters: Floats, settings: KneadingSettings) -> dict[str, NDArray[Any]]:
        records, length = self.launch(parameters, settings), settings.length
        blocks = np.zeros((len(parameters), -(-length // _ROUND)), np.uint64)
        count = np.zeros(len(parameters), np.int64)
        for index, start in enumerate(range(0, length, _ROUND)):
            queue = np.flatnonzero(records["signal"] == Status.COMPLETE)
            wanted = min(_ROUND, length - start)
            records["wanted"][:], records["word"][:] = wanted, 0
            self.advance(records, queue)
            written = (wanted - records["wanted"]).astype(np.uint64)
            captured = records["signal"] == Status.CAPTURED
            padding = np.where(captured & (records["side"] > 0), _leading(wanted) & ~_leading(written), np.uint64(0))
            blocks[:, index] = records["word"].view(np.uint64) << (_ROUND - written) | padding
            count += np.where(captured, wanted, written.astype(np.int64))
        packed = blocks.astype(">u8").view(np.uint8)[:, : -(-length // 8)]
        return {"words": packed, "count": count.astype(np.uint16), "status": records["signal"].astype(np.uint8)}


def _leading(count: int | NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Words whose first `count` bits are set. NumPy, unlike C, defines a shift by 64."""
    return ~(np.uint64(2**64 - 1) >> np.asarray(count, np.uint64))


_cached_engine = lru_cache(maxsize=64)(Engine)


def engine_for(model: Model, settings: KneadingSettings, width: int | None = None) -> Engine:
    with COMPILING:
        return _cached_engine(model, turning_point(model), ACCURACIES[settings.precision], width or native_width())


def compute_words(model: Model, parameters: Floats, settings: KneadingSettings) -> dict[str, NDArray[Any]]:
    return engine_for(model, settings).words(parameters, settings)
