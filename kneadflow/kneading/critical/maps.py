"""Finds the critical point of a one-dimensional map, by climbing its graph from the model's start."""

from kneadflow.base.status import Status
from kneadflow.models.model import Model
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table
from kneadflow.simd.vector import Mask, Real

_FIRST_STRIDE = 1e-4  # as a share of the start's size
_STRIDE_GROWTH = 1.2
_MOST_STRIDES = 200
_BISECTIONS = 130  # These reach the last bit of extended precision.
_LARGEST_JUMP = 1e-9  # A map that changes by more than this share of its size within the last bit has a jump.


def emit_critical_point(model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
    """Put the critical point into `saddle`, and its image into `state`.

    `state` holds the start at first, and `side` is +1 for a maximum and −1 for a minimum.
    """
    system = System(code, model, lane.parameters)

    def slope_at(x: Real) -> Real:
        return system.evaluate(model.jacobian, [x])[0] * lane.side.value

    start = lane.state.value
    uphill = (slope_at(start) < 0).where(-1, 1)
    size = (abs(start) > 0).where(abs(start), 1)
    stride = code.table_of(uphill * size * _FIRST_STRIDE)
    before = code.table_of(start)
    beyond = code.table_of(start)

    def climb(done: Mask) -> Mask:
        has_passed = done | ~(slope_at(beyond.value) * uphill > 0)
        before.set(has_passed.where(before.value, beyond.value))
        beyond.set(has_passed.where(beyond.value, beyond.value + stride.value))
        stride.set(stride.value * _STRIDE_GROWTH)
        return has_passed

    code.iterate(climb, _MOST_STRIDES)
    has_turned = slope_at(beyond.value) * uphill <= 0
    with code.loop(0, _BISECTIONS):
        middle = (before.value + beyond.value) * 0.5
        rises = slope_at(middle) * uphill > 0
        before.set(rises.where(middle, before.value))
        beyond.set(rises.where(beyond.value, middle))

    last_image, image = (system.evaluate(model.field, [end.value])[0] for end in (before, beyond))
    is_continuous = abs(image - last_image) <= (abs(image) + size) * _LARGEST_JUMP
    lane.saddle.set(beyond.value)
    lane.state.set(image)
    lane.last_step.set(code.real(1))
    lane.reach.set(size)
    lane.signal.set((has_turned & is_continuous).where(Status.COMPLETE, Status.NO_FOLD))
