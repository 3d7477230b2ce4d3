"""Taylor steps of an orbit together with tangent vectors, which are kept orthogonal and near unit length."""

from typing import Any

import sympy

from kneadflow.base.status import Status
from kneadflow.models.model import Model
from kneadflow.orbits.endings import distance_from_saddle, signal_ending
from kneadflow.orbits.stepping import choose_step, has_jumped
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, inner, largest
from kneadflow.simd.records import Fields
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import expand_flow
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.steps import own_scale, step_size
from kneadflow.taylor.tape import Tape

_EXPONENT_BITS = 0x7FF << 52
_BIAS = 1023
TIRED = -3  # the signal of an orbit that has used up its steps


def tangent_fields(model: Model, count: int) -> dict[str, int]:
    """`doublings` sums, as integers, the powers of two that have been divided out of each vector."""
    size = len(model.variables)
    return {"pause_time": 1, "last_rates": size, "tangents": count * size, "doublings": count, "steps_left": 1}


def emit_tangent_steps(model: Model, count: int, accuracy: Accuracy, code: Code, lane: Fields) -> None:
    size = len(model.variables)
    symbols = sympy.symbols(f"v:{count * size}")
    variations = [rate for at in range(0, len(symbols), size) for rate in model.variation(symbols[at : at + size])]
    tape = Tape([*model.field, *variations], [*model.state_symbols, *symbols])

    def step() -> Any:
        bindings = {**System(code, model, lane["parameters"]).bind(lane["state"])}
        bindings |= dict(zip(symbols, lane["tangents"], strict=True))
        expansion = expand_flow(code, tape, bindings, accuracy.order)
        curves = [expansion.polynomial(position, accuracy.order) for position in tape.variables]
        scaled = [(curve, own_scale(curve, lane["last_step"].value)) for curve in curves[:size]]
        accurate = step_size(scaled + [(curve, code.real(1)) for curve in curves[size:]], accuracy.tolerance)
        jumped = has_jumped(expansion, [curve[1] for curve in curves[:size]], lane)
        longest = choose_step(expansion, accuracy.order, accurate, lane)

        remaining = lane["pause_time"].value - lane["time"].value
        h = longest.minimum(remaining)
        ends = [polynomial_value(curve, h) for curve in curves]
        lane["state"].assign(ends[:size])
        lane["steps_left"].set(lane["steps_left"].value - 1)
        lane["time"].set(lane["time"].value + h)
        for index, vector in enumerate(_orthogonalised([ends[at : at + size] for at in range(size, len(ends), size)])):
            # Dividing by a power of two is exact, and needs no logarithm.
            power = largest(vector).bits() & _EXPONENT_BITS
            inverse = (power * -1 + (2 * _BIAS << 52)).reinterpret()
            lane["tangents"].part(index * size, size).assign(entry * inverse for entry in vector)
            lane["doublings"][index] = (lane["doublings"][index].bits() + (power >> 52) - _BIAS).reinterpret()
        speed = largest(curve[1] for curve in curves[:size])
        tired = (lane["steps_left"].value <= 0, TIRED)
        return signal_ending(
            lane,
            tape,
            distance_from_saddle(lane),
            speed,
            [tired, (jumped, Status.SINGULAR)],
            (h >= remaining) & ~jumped,
        ).any()

    code.repeat(step)


def _orthogonalised(vectors: list[list[Real]]) -> list[list[Real]]:
    """Modified Gram-Schmidt, with the lengths left as they are."""
    for index in range(len(vectors) - 1):
        axis = vectors[index]
        inverse = inner(axis, axis).reciprocal()
        for later in range(index + 1, len(vectors)):
            share = -inner(axis, vectors[later]) * inverse
            vectors[later] = [share.fma(along, entry) for along, entry in zip(axis, vectors[later], strict=True)]
    return vectors
