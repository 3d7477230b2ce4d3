"""Tells where a flow's saddle is like that of the Lorenz system, so that a Lorenz map can describe its separatrices."""

import math
from functools import partial

import numpy as np

from kneadflow.base.types import Flags, Floats
from kneadflow.models.model import Model
from kneadflow.orbits.records import PointRecord
from kneadflow.orbits.saddles import saddles_at
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table
from kneadflow.simd.eigenvalues import eigenvalues
from kneadflow.simd.records import Layout
from kneadflow.simd.updates import select
from kneadflow.simd.vector import Mask

_POINTS_AT_ONCE = 1 << 16
_REAL = 1e-6  # Rounding can give a double eigenvalue an imaginary part of nearly this share of its size.


def has_other_saddle(model: Model, parameters: Floats) -> Flags:
    """Tell at which points (…, parameter) the saddle has several unstable directions, or orbits spiral into it."""
    rows = parameters.reshape(math.prod(parameters.shape[:-1]), -1)
    is_other = np.zeros(len(rows), bool)
    if model.saddle_guess and not model.is_map:
        layout = Layout(PointRecord, parameters=rows.shape[-1], state=len(model.variables))
        for first in range(0, len(rows), _POINTS_AT_ONCE):
            some = rows[first : first + _POINTS_AT_ONCE]
            points = layout.zeros(len(some))
            points.parameters[:] = some
            points.state[:] = saddles_at(model, some)
            is_other[first + select(partial(_emit_is_other, model), None, points)] = True
    return is_other.reshape(parameters.shape[:-1])


def _emit_is_other(model: Model, code: Code, point: PointRecord[Table]) -> Mask:
    real_parts, imaginary_parts = eigenvalues(System(code, model, point.parameters).jacobian(point.state))
    unstable_count = code.real(0)
    leading = code.real(-math.inf)
    frequency = code.real(0)
    for real, imaginary in zip(real_parts, imaginary_parts, strict=True):
        unstable_count = unstable_count + (real > 0).where(1, 0)
        is_leading = (real < 0) & (real > leading)
        leading = is_leading.where(real, leading)
        frequency = is_leading.where(abs(imaginary), frequency)
    return (unstable_count > 1) | (frequency > abs(leading) * _REAL)
