"""Puts each point on a state of the user's choice."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field

from kneadflow.base.status import Status
from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.models.notations import as_state
from kneadflow.models.numeric import uses_saddle
from kneadflow.models.settings import Formula
from kneadflow.orbits.placing import place
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.saddles import SaddleSearch
from kneadflow.orbits.starts.base import STARTS, Start
from kneadflow.orbits.system import System
from kneadflow.settings.base import Key, Name, from_assignments
from kneadflow.simd.code import Code, Table, largest, total_size
from kneadflow.simd.kernels import Queue
from kneadflow.simd.lanes import Routine
from kneadflow.simd.transfers import copy, field
from kneadflow.taylor.steps import SMALLEST_SCALE

# The reach begins at this share of the state's size, so that an orbit which starts at rest is seen to be slow.
_FIRST_REACH = 1e-3


def _as_start(given: object) -> object:
    return as_state(given, "start")


@STARTS.add
class Given(Start):
    """The start at a state that the settings or the model give."""

    name = "start"
    summary = "at the state that the settings or the model give, whose values may depend on the parameters"
    key: ClassVar[Key] = (
        Annotated[dict[Name, Formula] | list[Formula], BeforeValidator(_as_start), BeforeValidator(from_assignments)]
        | None,
        Field(None, description="a value of each variable to start from, in place of the model's start or separatrix"),
    )

    def is_usual_for(self, model: Model) -> bool:
        return bool(model.start)

    def check(self, model: Model, settings: Any) -> None:
        _state(model, settings)
        super().check(model, settings)

    def expressions(self, model: Model, settings: Any) -> tuple[Expression, ...]:
        return _state(model, settings)

    def launch(self, records: OrbitRecord[Any], queue: Queue | None, model: Model, settings: Any, own: Routine) -> None:
        place(model, _state(model, settings), records, queue)
        reference = field(records, "state")
        if uses_saddle(model, (model.observable, *settings.expressions(model))):
            search = SaddleSearch(model, records)
            search.find_saddles(queue)
            reference = search.found
        copy(reference, field(records, "saddle"), queue)
        own.run(records, queue)

    def emit(self, model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
        system = System(code, model, lane.parameters)
        state = list(lane.state)
        rate = system.jacobian(state).norm()
        lane.last_step.set(((rate > 0) & (rate < np.inf)).where(rate.reciprocal(), 1))
        lane.reach.set(largest(state).fma(_FIRST_REACH, SMALLEST_SCALE))
        for table in (lane.threshold_sides, lane.last_reset, lane.rapid_resets, lane.reset_failure):
            table.fill(0)
        field = model.field if model.is_map else model.stepped_field
        defined = total_size([*state, *system.evaluate(field, state)]) < np.inf
        has_saddle = total_size(lane.saddle) < np.inf
        lane.signal.set(defined.where(has_saddle.where(Status.COMPLETE, Status.NO_SADDLE), Status.SINGULAR))


def _state(model: Model, settings: Any) -> tuple[Expression, ...]:
    return model.start if settings.start is None else model.parse_point(settings.start, "start")
