"""Puts each point on the critical point of its return map."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from kneadflow.base.status import Status
from kneadflow.base.types import Expression
from kneadflow.kneading.critical.maps import emit_critical_point
from kneadflow.kneading.critical.search import Manifolds
from kneadflow.kneading.critical.section import Extremes, ReturnSection
from kneadflow.kneading.critical.slopes import JUST_PAST
from kneadflow.models.model import Model
from kneadflow.orbits.placing import place
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.starts.given import Given
from kneadflow.settings.base import Key
from kneadflow.simd.code import Code, Table
from kneadflow.simd.kernels import Queue
from kneadflow.simd.lanes import Routine
from kneadflow.simd.transfers import column, copy, field, read, write
from kneadflow.simd.updates import with_signal
from kneadflow.taylor.precisions import Accuracy

# The point is sought roughly and then corrected once. Its error hardly moves its image, since the map is flat there.
# A run that checks another leaves the correction out, so that it doubts the point too.
SEARCH = Accuracy(14, 1e-10)
_CORRECTION = Accuracy(20, 1e-14)
_EXTENDED_SEARCH = Accuracy(20, 1e-13)
_EXTENDED_CORRECTION = Accuracy(22, 1e-16)
_FOLD_MARGIN = 0.02  # This share of the critical point's height above the saddle allows for the map's thickness.


class Critical(Given):
    """The start at the critical point. It serves words alone, whose integrator carries the tangent that finds it."""

    name = "critical"
    summary = "at the fold of the return map on these extremes of a flow, or at this extreme of a one-dimensional map"
    key: ClassVar[Key] = (
        Extremes | None,
        Field(None, description="follow the critical orbit of the return map on these extremes, as in minimum=y"),
    )

    def check(self, model: Model, settings: Any) -> None:
        ReturnSection.of(model, settings.critical)
        super().check(model, settings)

    def expressions(self, model: Model, settings: Any) -> tuple[Expression, ...]:
        return model.saddle_guess if model.saddle_guess and not model.is_map else model.start

    def launch(self, records: OrbitRecord[Any], queue: Queue | None, model: Model, settings: Any, own: Routine) -> None:
        launch = _launch_map if model.is_map else _launch_flow
        launch(records, queue, model, settings, own)

    def emit(self, model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
        if model.is_map:
            emit_critical_point(model, code, lane)
        else:
            super().emit(model, code, lane)


CRITICAL = Critical()


def _launch_map(orbits: OrbitRecord[Any], queue: Queue | None, model: Model, settings: Any, own: Routine) -> None:
    place(model, model.start, orbits, queue)
    write(orbits, queue, side=ReturnSection.of(model, settings.critical).way, critical_state=np.nan)
    own.run(orbits, queue)
    copy(field(orbits, "saddle"), field(orbits, "critical_state"), with_signal(orbits, Status.COMPLETE, queue))


def _launch_flow(orbits: OrbitRecord[Any], queue: Queue | None, model: Model, settings: Any, own: Routine) -> None:
    target = orbits.target
    count = len(orbits.values)
    rows = np.arange(count) if queue is None else target.download(queue)
    section = ReturnSection.of(model, settings.critical)
    caution = column(orbits, "caution")[rows]
    search, correction = (
        (_EXTENDED_SEARCH, _EXTENDED_CORRECTION) if orbits.layout.arithmetic.parts > 1 else (SEARCH, _CORRECTION)
    )
    manifolds = Manifolds(model, section, settings, read(field(orbits, "parameters"))[rows], search, caution, target)
    foci = manifolds.foci
    states, heights = manifolds.find_critical_points(None if (caution < 1).any() else correction)
    fields = {
        "state": states,
        "critical_state": states,
        "saddle": foci.saddle,
        "fold_height": heights[:, None],
        "fold_margin": _FOLD_MARGIN * np.abs(heights - foci.height)[:, None],
        "signal": np.where(foci.signal == Status.COMPLETE, Status.NO_FOLD, foci.signal)[:, None],
    }
    for name, values in fields.items():
        of_all_rows = np.zeros((count, values.shape[1]))
        of_all_rows[rows] = values
        write(orbits, rows, **{name: of_all_rows})
    write(orbits, rows, is_fresh=1, event_ends=-section.way * JUST_PAST)
    own.run(orbits, rows[np.isfinite(heights)])
