"""Finds where orbits can start on the two-dimensional unstable manifold of a saddle-focus.

They start in the manifold's tangent plane. The error of that dies out as they spiral outwards, and does so the faster
the stronger the stable directions are. So the stronger those are, the farther out an orbit may start.
"""

import math
from functools import partial

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.kneading.critical.section import ReturnSection
from kneadflow.models.model import Model
from kneadflow.orbits.eigenspaces import applied, largest_column, rising_phase, unstable_projector
from kneadflow.orbits.saddles import equilibria_from_start, saddles_at
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, largest, total_size
from kneadflow.simd.elementary import exp
from kneadflow.simd.lanes import Routine
from kneadflow.simd.matrices import Matrix
from kneadflow.simd.records import Array, Layout, Record, Scalar, Value
from kneadflow.simd.targets import Target
from kneadflow.simd.vector import Mask, Real

# Each pair is a least ratio of the slowest stable rate to the unstable one, and the share of the field that may then be
# nonlinear at the start. That share is the start's error, which each e-fold of growth divides by e to the ratio plus 1.
_ALLOWED = ((0, 1e-7), (2, 3e-4), (7, 0.02), (15, 0.1), (25, 0.1), (60, 0.1))
_ERROR = 1e-13  # The start's error must fall to this before the critical point is reached.
_FARTHEST = 1e3  # The search for that distance begins at this multiple of the saddle's size.
_SHRINKING = 0.5
_MOST_SHRINKINGS = 80
_MOST_E_FOLDS = 12  # A focus whose orbits grow by more in one turn is as good as a node.


class FocusRecord(Record[Value]):
    """A saddle-focus, and the way out of it. Its signal is a `Status`."""

    parameters = Array("The values of the model's parameters.")
    saddle = Array("The saddle-focus.")
    caution = Scalar("The share of the allowed distance that is used: 1, or less in a run that checks another.")
    offset = Array("The first start, from the saddle. It lies a quarter of a turn before the section.")
    growth = Scalar("The factor by which the linear flow moves an orbit outwards in one turn.")
    turns = Scalar("The number of turns after which the error of the start has died out.")
    height = Scalar("The value of the section's expression at the saddle.")


def foci_at(
    model: Model, section: ReturnSection, parameters: Floats, caution: Floats, target: Target
) -> FocusRecord[Floats]:
    """Examine the model's saddle at each point. A model with no `saddle` takes the equilibrium beside its `start`."""
    size = len(model.variables)
    layout = Layout(FocusRecord, parameters=len(model.parameters), saddle=size, offset=size)
    records: FocusRecord[Floats] = layout.zeros(len(parameters))
    records.parameters[:] = parameters
    records.saddle[:] = (
        saddles_at(model, parameters) if model.saddle_guess else equilibria_from_start(model, parameters)
    )
    records.caution[:] = caution
    on_target = layout.over(target.upload(records.values), target)
    Routine(partial(_emit_focus, model, section), layout).run(on_target)
    records.values[:] = target.download(on_target.values)
    return records


def _emit_focus(model: Model, section: ReturnSection, code: Code, lane: FocusRecord[Table]) -> None:
    system = System(code, model, lane.parameters, lane.saddle)
    jacobian = system.jacobian(lane.saddle)
    twice_projector, unstable_count = unstable_projector(jacobian)
    twice_on_plane = jacobian @ twice_projector
    rate = twice_on_plane.trace() * 0.25
    squared_frequency = rate * rate - (twice_on_plane @ twice_on_plane).trace() * 0.125
    e_folds = rate * (2 * math.pi) / squared_frequency.sqrt()
    is_focus = (abs(unstable_count - 2) < 0.5) & (e_folds < _MOST_E_FOLDS)
    growth = exp(is_focus.where(e_folds, 0))

    slopes = [model.derivative(section.expression, symbol) for symbol in model.state_symbols]
    height, *gradient = system.evaluate([section.expression, *slopes], lane.saddle)
    direction = rising_phase(jacobian, largest_column(twice_projector), gradient, code.real(section.way))
    allowed, needed_e_folds = _allowed_nonlinearity(jacobian, rate)
    radius = _linear_radius(system, lane.saddle, jacobian, direction, allowed, is_focus) * lane.caution.value / growth

    lane.offset.assign(entry * radius for entry in direction)
    lane.growth.set(growth)
    lane.turns.set(needed_e_folds / e_folds)
    lane.height.set(height)
    has_section = total_size(lane.offset) < np.inf
    lane.signal.set(is_focus.where(has_section.where(Status.COMPLETE, Status.NO_FOLD), Status.NO_FOCUS))


def _allowed_nonlinearity(jacobian: Matrix, rate: Real) -> tuple[Real, Real]:
    """Look up `_ALLOWED`, and the e-folds of growth in which that error dies out.

    A ratio holds if the stable directions stay stable when all rates are shifted by it.
    """
    e_folds = [math.log(share / _ERROR) / (ratio + 1) for ratio, share in _ALLOWED]
    allowed = jacobian.code.real(_ALLOWED[0][1])
    needed = jacobian.code.real(e_folds[0])
    for (ratio, share), own_e_folds in zip(_ALLOWED[1:], e_folds[1:], strict=True):
        shifted = jacobian.copy()
        with jacobian.code.loop(0, jacobian.rows) as i:
            shifted[i, i] = rate.fma(ratio, shifted[i, i])
        holds = abs(unstable_projector(shifted)[1] - 2) < 0.5
        allowed = holds.where(share, allowed)
        needed = holds.where(own_e_folds, needed)
    return allowed, needed


def _linear_radius(
    system: System, saddle: Table, jacobian: Matrix, direction: list[Real], allowed: Real, wanted: Mask
) -> Real:
    """A distance within which no more than the `allowed` share of the field is nonlinear, in the unstable plane."""
    code = system.code
    image = applied(jacobian, direction)
    turned = [entry / largest(image) for entry in image]
    rays = [direction, turned, [-x - y for x, y in zip(direction, turned, strict=True)]]
    linear_rates = [applied(jacobian, ray) for ray in rays]
    radius = code.table_of(largest(saddle).maximum(1) * _FARTHEST)

    def shrink(done: Mask) -> Mask:
        distance = radius.value
        is_linear = wanted
        for ray, linear in zip(rays, linear_rates, strict=True):
            rates = system.evaluate(
                system.model.field, [x.fma(distance, x0) for x, x0 in zip(ray, saddle, strict=True)]
            )
            miss = total_size(rate - each * distance for rate, each in zip(rates, linear, strict=True))
            is_linear = is_linear & (miss <= total_size(linear) * distance * allowed)
        radius.set((done | is_linear).where(distance, distance * _SHRINKING))
        return is_linear | ~wanted

    code.iterate(shrink, _MOST_SHRINKINGS)
    return radius.value
