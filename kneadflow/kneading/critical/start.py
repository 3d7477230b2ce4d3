"""Puts each point on the critical point of its return map."""

from typing import Any, ClassVar, cast

import numpy as np
from pydantic import Field

from kneadflow.base.status import Status
from kneadflow.base.types import Expression, Floats
from kneadflow.kneading.critical.maps import emit_critical_point
from kneadflow.kneading.critical.record import CriticalRecord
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
        """Launch the orbits, which must lie on the CPU."""
        rows = np.arange(len(records.values)) if queue is None else queue
        orbits = cast(CriticalRecord[Floats], records.copies(rows))
        launch = _launch_map if model.is_map else _launch_flow
        launch(orbits, model, settings, ReturnSection.of(model, settings.critical), own)
        records.values[rows] = orbits.values

    def emit(self, model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
        if model.is_map:
            emit_critical_point(model, code, lane)
        else:
            super().emit(model, code, lane)


CRITICAL = Critical()


def _launch_map(
    orbits: CriticalRecord[Floats], model: Model, settings: Any, section: ReturnSection, own: Routine
) -> None:
    place(model, model.start, orbits, None)
    orbits.side[:] = section.way
    own.run(orbits)
    orbits.critical_state[:] = np.where(orbits.signal[:, None] == Status.COMPLETE, orbits.saddle, np.nan)


def _launch_flow(
    orbits: CriticalRecord[Floats], model: Model, settings: Any, section: ReturnSection, own: Routine
) -> None:
    is_extended = orbits.layout.arithmetic.parts > 1
    is_wary = (orbits.caution < 1).any()
    correction = _EXTENDED_CORRECTION if is_extended else _CORRECTION
    manifolds = Manifolds(
        model, section, settings, orbits.parameters, _EXTENDED_SEARCH if is_extended else SEARCH, orbits.caution
    )
    foci = manifolds.foci
    states, heights = manifolds.find_critical_points(None if is_wary else correction)
    orbits.state[:] = orbits.critical_state[:] = states
    orbits.saddle[:] = foci.saddle
    orbits.fold_height[:] = heights
    orbits.fold_margin[:] = _FOLD_MARGIN * np.abs(heights - foci.height)
    orbits.is_fresh[:] = 1
    orbits.event_ends[:] = -section.way * JUST_PAST
    orbits.signal[:] = np.where(foci.signal == Status.COMPLETE, Status.NO_FOLD, foci.signal)
    own.run(orbits, np.flatnonzero(np.isfinite(heights)))
