"""The shortcut that completes the long word of an orbit on a stable cycle by repeating its period."""

import numpy as np

from kneadflow.base.types import Floats, Indices
from kneadflow.kneading.integration.blocks import Blocks
from kneadflow.kneading.integration.grades import takes_shortcuts
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import TIME, Model
from kneadflow.orbits.cycles import stable_periods

SPAN = 64  # A cycle is suspected if this many of the latest symbols hold two whole periods.
# Each test comes this factor later than the last, so that orbits which keep failing it lose little time.
_SPACING = 1.25


def cycle_tests(model: Model, settings: KneadingSettings) -> list[int]:
    """The counts of symbols at which orbits are tested for a stable cycle."""
    is_timed = settings.max_time is not None or any(each.has(TIME) for each in settings.expressions(model))
    if is_timed or settings.critical or not (model.can_rest and takes_shortcuts(model, settings)):
        return []
    spans = {round(_SPACING**power) for power in range(40)}
    return [span * SPAN for span in sorted(spans) if (span + 1) * SPAN < settings.length]


def repeat_cycles(model: Model, records: WordRecord[Floats], blocks: Blocks, queue: Indices, lasted: Floats) -> Indices:
    """Complete the words of the orbits in `queue` that are on a stable cycle, and return the other orbits.

    All must have written the same number of symbols. `lasted` is the time that each point took for the last `SPAN` of
    them.
    """
    if len(queue) == 0:
        return queue
    written = int(blocks.written[queue[0]])
    latest = blocks.latest(queue, written, SPAN).astype(np.uint8)
    repeats = np.zeros(len(queue), int)
    for period in range(SPAN // 2, 0, -1):
        repeats[(latest[:, period:] == latest[:, :-period]).all(-1)] = period
    likely = np.flatnonzero(repeats)
    rows = queue[likely]
    time_allowed = lasted[rows] * (min(written, blocks.length - written) / SPAN / 2)
    settled = likely[stable_periods(model, records, rows, lasted[rows] / 2, time_allowed) > 0]
    for period in np.unique(repeats[settled]):
        alike = settled[repeats[settled] == period]
        blocks.repeat(queue[alike], written, latest[alike, -period:])
    return np.delete(queue, settled)
