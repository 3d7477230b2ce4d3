"""From parameter values to words: launch, follow, and complete the words of captured orbits."""

from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats
from kneadflow.kneading.blocks import Blocks
from kneadflow.kneading.follow import emit_follow, follow_fields
from kneadflow.kneading.iterates import MAP_FIELDS, SIMPLE_MAP_REGISTERS, emit_iterates, is_simple_map
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.events import Trigger
from kneadflow.models.model import Model
from kneadflow.orbits.engine import Engine
from kneadflow.orbits.starts import Start
from kneadflow.simd.lanes import COMPILING, native_width, register_width
from kneadflow.simd.records import Records
from kneadflow.taylor.precisions import PRECISIONS, Accuracy


class KneadingEngine(Engine):
    def __init__(
        self, model: Model, start: Start, triggers: tuple[Trigger, ...], accuracy: Accuracy, width: int, locates: bool
    ) -> None:
        """One that `locates` events has the field `event_state`, which holds when a symbol has just paused it."""
        fields = follow_fields(model, triggers) | ({"event_state": len(model.variables)} if locates else {})
        fields |= MAP_FIELDS if model.is_map else {}
        emit = partial(emit_iterates, model) if model.is_map else partial(emit_follow, model, start)
        super().__init__(model, start, partial(emit, triggers, accuracy), fields, width, accuracy)

    def start(self, parameters: Floats, settings: KneadingSettings) -> Records:
        records = self.launch(parameters, settings)
        records["step_share"][:] = 1
        records.columns("event_ends")[:] = np.nan
        records["max_time"][:] = settings.max_time or np.inf
        records["max_steps"][:] = settings.max_steps
        return records

    def words(self, parameters: Floats, settings: KneadingSettings) -> Arrays:
        records, blocks = (
            self.start(parameters, settings),
            Blocks(len(parameters), settings.length, self._model.alphabet),
        )
        held = records.columns("blocks" if self._model.is_map else "word").view(np.uint64)
        queue = np.flatnonzero(records["signal"] == Status.COMPLETE)
        for start, stop in pairwise([0, *blocks.pauses(held.shape[1])]):
            records["wanted"][:] = stop - start
            if self._model.is_map:
                records["asked"][:] = stop - start
            self.advance(records, queue)
            blocks.collect(queue, start, stop, held, records["wanted"][queue].astype(np.int64))
            queue = queue[records["signal"][queue] == Status.COMPLETE]
        status = records["signal"].astype(np.uint8)
        captured = np.isin(status, (Status.CAPTURED, Status.UNSTABLE)) & (records["side"] != 0)
        count = np.where(captured, settings.length, blocks.written)
        # Beside an unstable equilibrium the true orbit may leave at any time.
        certain = np.where(status == Status.UNSTABLE, blocks.written, count)
        words = blocks.packed(ones=captured & (records["side"] > 0))
        return {"words": words, "count": count.astype(np.uint16), "certain": certain, "status": status}


_cached_engine = lru_cache(maxsize=64)(KneadingEngine)


def engine_for(
    model: Model,
    settings: KneadingSettings,
    width: int | None = None,
    accuracy: Accuracy | None = None,
    *,
    locates: bool = False,
) -> KneadingEngine:
    accuracy = accuracy or PRECISIONS[settings.precision].accuracy
    triggers = settings.triggers(model)
    if width is None:
        width = SIMPLE_MAP_REGISTERS * register_width() if is_simple_map(model, triggers, accuracy) else native_width()
    with COMPILING:
        return _cached_engine(model, settings.start_of(model), triggers, accuracy, width, locates)
