"""Puts each point on the saddle's separatrix.

The unstable manifold is a curve u(s) = saddle + Σ a_k s^k with λ s u'(s) = f(u(s)), so that order by order
(kλ − J) a_k = the part of f's coefficient k that the lower orders make. Summing the series starts the orbit well away
from the saddle, with no error from a straight-line guess and no slow escape to integrate.
"""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from kneadflow.base.errors import InputError
from kneadflow.base.status import Status
from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.orbits.eigenspaces import applied, largest_column, rising_phase, unstable_projector
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.saddles import SaddleSearch, has_saddle_at_defaults, saddle_is_exact
from kneadflow.orbits.starts.base import STARTS, Start
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, inner, largest, total_size
from kneadflow.simd.kernels import Queue
from kneadflow.simd.lanes import Routine
from kneadflow.simd.matrices import Matrix
from kneadflow.simd.transfers import copy, field, write
from kneadflow.simd.updates import with_signal
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Expansion
from kneadflow.taylor.hazards import reach_within_room
from kneadflow.taylor.polynomials import horner
from kneadflow.taylor.steps import step_size
from kneadflow.taylor.tape import Tape

_ORDER = 10
# An eigenvalue this small beside the others is a rounded zero.
_NEUTRAL_RATE = 1e-13
_SQUARINGS = 24
# If an equilibrium's fastest eigenvalues are a complex pair, the orbit starts this share of its size away.
_SPIRAL_DISTANCE = 1e-13
# A relative residual above this tells a complex pair from a real eigenvalue.
_NOT_AN_EIGENVECTOR = 1e-8
# Where there is no series, the orbit starts along the eigenvector, this share of the saddle's size away.
_STRAIGHT_DISTANCE = 1e-11
# If a function's argument is zero at the saddle, the bound on it leaves a distance below this.
_NO_DISTANCE = 1e-100
# Within this share of the saddle's size, powers beyond the series' order are still negligible.
_BELOW_POWERS = 1e-6
# The observable gives no side if it grows along the unstable direction by less than this share of its gradient.
_NO_GROWTH = 1e-12
# The observable's low-order terms may be at most this share of its linear one.
_MONOTONE = 1e-4
# The series is summed no farther from the saddle than this share of the saddle's size.
_FARTHEST = 0.1


@STARTS.add
class Separatrix(Start):
    """The start on a branch of the saddle's unstable manifold."""

    name = "separatrix"
    summary = "on the unstable manifold of the model's `saddle`, on its `right` branch, its `left` one or `both`"
    key = (
        Literal["right", "left", "both"],
        Field("right", description="the branch to follow; right leaves the saddle with the observable growing"),
    )

    at_saddle = True

    def is_requested(self, settings: Any) -> bool:
        """Return False, since the key only chooses a branch, which another start at the saddle may use as well."""
        return False

    def is_usual_for(self, model: Model) -> bool:
        return not model.start

    def expressions(self, model: Model, settings: Any) -> tuple[Expression, ...]:
        return *model.saddle_guess, model.observable

    def launch(self, records: OrbitRecord[Any], queue: Queue | None, model: Model, settings: Any, own: Routine) -> None:
        if settings.separatrix == "both":
            raise InputError("separatrix: both serves words and exponents, and this needs one; choose right or left")
        write(records, queue, side=1 if settings.separatrix == "right" else -1)
        if not saddle_is_exact(model) and has_saddle_at_defaults(model):
            search = SaddleSearch(model, records)
            search.follow_saddles(queue)
            copy(search.found, field(records, "saddle"), queue)
            own.run(records, queue)
            # The guess may be meant for parameters far from the defaults, and counts wherever it leaves no doubt.
            queue = search.settle(model.saddle_guess, with_signal(records, Status.NO_SADDLE, queue))
        write(records, queue, guessed=True)
        own.run(records, queue)

    def emit(self, model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
        _emit_launch(model, code, lane)


def _emit_launch(model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
    system = System(code, model, lane.parameters, lane.saddle)
    guessed = lane.guessed.value > 0
    guess = list(map(guessed.where, system.evaluate(model.saddle_guess), lane.saddle))
    saddle, found = system.equilibrium(guess)
    lane.saddle.assign(saddle)
    jacobian = system.jacobian(saddle)
    gradient = system.evaluate([model.derivative(model.observable, symbol) for symbol in model.state_symbols], saddle)

    projector, unstable_count = unstable_projector(jacobian)
    is_saddle = found & (unstable_count > 0.5)
    if model.launch == "single":
        is_saddle = is_saddle & (unstable_count < 1.5)
    else:
        projector = _dominant_part(jacobian @ projector, unstable_count > 1.5)
    direction = largest_column(projector)
    image = applied(jacobian, direction)
    rate = inner(image, direction) / inner(direction, direction)

    is_saddle = is_saddle & (largest(image) > jacobian.norm() * _NEUTRAL_RATE)

    growth = inner(direction, gradient)
    side = (growth > 0).where(lane.side.value, -lane.side.value)
    outwards = [entry * side for entry in direction]
    state = _manifold_point(system, saddle, jacobian, rate, outwards, lane.caution.value.lead)
    if model.launch == "leading":
        residual = largest(y - x * rate for x, y in zip(direction, image, strict=True))
        spirals = residual > largest(image) * _NOT_AN_EIGENVECTOR
        offset = rising_phase(jacobian, direction, gradient, lane.side.value * _size_of(saddle) * _SPIRAL_DISTANCE)
        state = [spirals.where(x0 + dx, x) for x, x0, dx in zip(state, saddle, offset, strict=True)]

    lane.state.assign(state)
    lane.last_step.set(largest(image).reciprocal())
    has_side = abs(growth) > largest(gradient) * _NO_GROWTH
    lane.signal.set(is_saddle.where(has_side.where(Status.COMPLETE, Status.NO_SIDE), Status.NO_SADDLE))


def _size_of(saddle: Table) -> Real:
    return largest(saddle).maximum(1)


def _dominant_part(matrix: Matrix, wanted: Mask) -> Matrix:
    """A high power of the matrix, in which only its largest eigenvalue or complex pair survives."""

    def square(_: Mask) -> Mask:
        product = matrix @ matrix
        norm = product.norm()
        matrix.fill(lambda i, j: wanted.where(product[i, j] / norm, matrix[i, j]))
        return ~wanted

    matrix.code.iterate(square, _SQUARINGS)
    return matrix


def _manifold_point(
    system: System, saddle: Table, jacobian: Matrix, rate: Real, direction: list[Real], caution: Real
) -> list[Real]:
    """A point on the unstable manifold in the given `direction`, as far out as the manifold's series is accurate."""
    code = system.code
    model = system.model
    size = system.dimension
    tape = Tape([*model.field, *model.heights, model.observable], model.state_symbols)
    series = Expansion(code, tape, system.bind(saddle), _ORDER, unrolled=False)
    series.set_variables(1, direction)
    series.propagate(1)
    with code.loop(2, _ORDER + 1) as k:
        series.set_variables(k, [code.number(0)] * size)
        series.propagate(k)
        shifted = Matrix.build(code, size, size, lambda i, j: -jacobian[i, j])
        with code.loop(0, size) as i:
            shifted[i, i] = rate.fma(code.real(k), shifted[i, i])
        series.set_variables(k, list(shifted.solve(Matrix.of(code, size, series.outputs(k)[:size])).entries))
        series.propagate(k)

    curves = [series.polynomial(position, _ORDER) for position in tape.variables]
    observable = series.polynomial(tape.outputs[-1], _ORDER)
    # Without its constant a series is measured against its linear term. Holding the observable to its own also keeps
    # it monotone up to the launch, so that no symbol is skipped.
    tolerance = code.epsilon / 20
    scaled = [(curve[1:], code.real(1)) for curve in curves] + [(observable[1:], abs(observable[1]))]
    scaled.append((observable[1:5], abs(observable[1]) * (_MONOTONE / tolerance)))
    for position in tape.outputs[size:-1]:  # No threshold may be skipped either, unless it passes through the saddle.
        height = series.polynomial(position, 2)
        scaled.append((height, abs(height[0].equals(0).where(1, height[0])) * (_MONOTONE / tolerance)))
    distance = step_size(scaled, tolerance).minimum(_size_of(saddle) * _FARTHEST)
    distance = distance * caution
    if not tape.hazards:
        return [horner(curve, distance) for curve in curves]
    if hazards := [each for each in tape.hazards if each.function != "power"]:
        distance = distance.minimum(reach_within_room(series, hazards, _ORDER, caution))
    if any(each.function == "power" for each in tape.hazards):
        distance = distance.minimum(_size_of(saddle) * _BELOW_POWERS)
    point = [horner(curve, distance) for curve in curves]
    # Where the equations are not analytic at the saddle, as x^1.5 is not, the series has no terms past the first.
    straight = _size_of(saddle) * caution * _STRAIGHT_DISTANCE
    has_series = (total_size(point) < np.inf) & (distance > _NO_DISTANCE)
    return [has_series.where(x, horner(curve[:2], straight)) for x, curve in zip(point, curves, strict=True)]
