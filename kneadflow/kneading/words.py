"""From parameter values to words: launch, follow stage by stage, and complete the words of captured orbits."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats
from kneadflow.kneading.blocks import Blocks
from kneadflow.kneading.engine import engine_for
from kneadflow.kneading.grades import Stage, stages_of, uniform_stage
from kneadflow.kneading.repeats import SPAN, cycle_tests, repeat_cycles
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.taylor.precisions import Accuracy


def write_words(
    model: Model,
    parameters: Floats,
    settings: KneadingSettings,
    width: int | None = None,
    fixed: Accuracy | None = None,
) -> Arrays:
    """With a `fixed` accuracy, no shortcut is taken. `certain` counts the symbols that were not filled in by guess."""
    stages = [uniform_stage(settings.length, fixed)] if fixed else stages_of(model, settings)
    tests = [] if fixed else cycle_tests(model, settings)
    records = engine_for(model, settings, width, stages[0].accuracy).start(parameters, settings)
    blocks = Blocks(len(parameters), settings.length, model.alphabet)
    held = records.columns("blocks" if model.is_map else "word").view(np.uint64)
    queue, span_began = np.flatnonzero(records["signal"] == Status.COMPLETE), records["time"].copy()
    for stage, start, stop in stretches(stages, blocks.pauses(held.shape[1])):
        if len(queue) == 0:
            break
        stage.ask(records, start, stop)
        engine_for(model, settings, width, stage.accuracy).advance(records, queue)
        blocks.collect(queue, start, stop, held, records["wanted"][queue].astype(np.int64))
        queue = queue[records["signal"][queue] == Status.COMPLETE]
        if stop in tests:
            queue = repeat_cycles(model, records, blocks, queue, records["time"] - span_began)
        if stop % SPAN == 0:
            span_began = records["time"].copy()
    status = records["signal"].astype(np.uint8)
    captured = np.isin(status, (Status.CAPTURED, Status.UNSTABLE)) & (records["side"] != 0)
    count = np.where(captured, settings.length, blocks.written)
    # Beside an unstable equilibrium the true orbit may leave at any time.
    certain = np.where(status == Status.UNSTABLE, blocks.written, count)
    words = blocks.packed(ones=captured & (records["side"] > 0))
    return {"words": words, "count": count.astype(np.uint16), "certain": certain, "status": status}


def stretches(stages: list[Stage], pauses: list[int]) -> Iterator[tuple[Stage, int, int]]:
    """The stages, cut at the pauses."""
    for stage in stages:
        within = [pause for pause in pauses if stage.start < pause < stage.stop]
        for start, stop in pairwise([stage.start, *within, stage.stop]):
            yield stage, start, stop
