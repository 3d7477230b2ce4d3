"""Tangent vectors that go along with an orbit, and are kept orthogonal and near unit length."""

import math
from itertools import chain

from kneadflow.orbits.records import OrbitRecord, TangentSwitchedRecord
from kneadflow.orbits.stepping import Stepper
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.simd.code import Index, Table, inner, largest
from kneadflow.simd.elementary import series
from kneadflow.simd.records import Array, Value
from kneadflow.simd.vector import Real

_EXPONENT_BITS = 0x7FF << 52
_EXPONENT_BIAS = 1023
_LEAST_LENGTH = 1e-100  # This factor stands in for a map's derivative of zero.
_FEW_VECTORS = 6  # The loops over at most this many vectors are unrolled.
_MANTISSA_BITS = 2**52 - 1
# An integer that is added to the bits of this number changes its value by just that integer.
_ROUNDER = 1.5 * 2**52
_LOGARITHM_TERMS = 6


class VectorRecord(TangentSwitchedRecord[Value], OrbitRecord[Value]):
    """An orbit with tangent vectors, which are kept near unit length."""

    tangents = Array("The vectors, one after another.")
    doublings = Array("For each vector, the number of factors of two that were divided out of it, as an integer.")


def growth_of(squared_length: Real, doublings: Real) -> Real:
    """The logarithm of a vector's whole length, to 12 digits. The full logarithm would cost a map several iterates."""
    rounder = squared_length.constant(_ROUNDER)
    bits = squared_length.bits()
    power = (rounder.bits() + doublings.bits() * 2 + (bits >> 52) - _EXPONENT_BIAS).reinterpret() - rounder
    mantissa = (bits & _MANTISSA_BITS | squared_length.constant(1).bits()).reinterpret()
    ratio = (mantissa - math.sqrt(2)) / (mantissa + math.sqrt(2))
    half_of_rest = ratio * series(ratio * ratio, (1 / (2 * k + 1) for k in range(_LOGARITHM_TERMS + 1)))
    # The product with zero is NaN for a vector that is not finite.
    return (power + 0.5).fma(math.log(2) / 2, half_of_rest) + squared_length * 0


def store_tangents(step: Stepper, lane: VectorRecord[Table]) -> None:
    """Orthogonalise a step's vectors by modified Gram-Schmidt, and store them in the lane.

    Each is scaled to a length near 1 by a power of two, which is exact and needs no logarithm.
    """
    code = step.code
    vectors = step.vectors
    may_vanish = step.model.is_map or bool(step.model.resets)
    count = len(vectors)
    size = len(vectors[0])
    kept = code.table_of(*chain(*vectors))
    spare = (float(entry) * _LEAST_LENGTH for index in range(count) for entry in skew_vector(size + index)[index:])
    replacements = code.table_of(*map(code.real, spare)) if may_vanish else None

    def orthogonalise_against(index: Index) -> None:
        axis = list(kept.part(index * size, size))
        if replacements:  # A map or a reset can send a vector to zero, and would then lose it for good.
            vanished = ~(largest(axis) > _LEAST_LENGTH)
            axis = list(map(vanished.where, replacements.part(index * size, size), axis))
        inverse = inner(axis, axis).reciprocal()

        def project(later: Index) -> None:
            vector = kept.part(later * size, size)
            share = -inner(axis, vector) * inverse
            vector.assign(map(share.fma, axis, vector))

        code.for_each(index + 1, count, project, unrolled=count <= _FEW_VECTORS)
        power = largest(axis).bits() & _EXPONENT_BITS
        scale = (power * -1 + (2 * _EXPONENT_BIAS << 52)).reinterpret()
        lane.tangents.part(index * size, size).assign(entry * scale for entry in axis)
        lane.doublings[index] = (lane.doublings[index].bits() + (power >> 52) - _EXPONENT_BIAS).reinterpret()

    code.for_each(0, count, orthogonalise_against, unrolled=count <= _FEW_VECTORS)
