"""The type of an attractor, from the evidence of an orbit and its first tangent vector.

The sign of an exponent is not enough. A slow drift, a torus and weak chaos all have one that cannot be told from zero,
and shear makes a vector grow like t, which looks like a small positive one. Every test here compares quantities of one
kind, so no verdict depends on the units of time or of a variable.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.status import Status
from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.base.vectors import inner, length
from kneadflow.exponents.attractors import Attractor
from kneadflow.exponents.measurement import BLOCKS, Measurement
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.records import MotionRecord
from kneadflow.orbits.returns import LEAST_RANGE, Returns

_QUARTER = BLOCKS // 4
# A quantity grows exponentially if all its samples in the last quarter exceed all in the first by this many e-folds.
# Growth like t gives at most ln 3.
_EXPONENTIAL = 2.5
_LEAST_LATE_SHARE = 0.05  # It is still growing if the last quarter adds this share of its whole growth.
_CONTRACTED = 1.0  # An orbit attracts if the part of the vector across it shrinks by this many e-folds.
_PARALLEL = 1e-4  # It also does if the vector has turned along the orbit, to within this sine.
_NEUTRAL = 1.0  # An exponent vanishes if the mean logarithms over the two halves of the time differ by at most this.

# These are distances of a return, as shares of each coordinate's range.
_CLOSED = 1e-6  # An orbit that comes back so near is a cycle, whether or not it attracts.
_NEARLY_CLOSED = 1e-3  # This suffices for an orbit that attracts, and is still converging.
_CONVERGED = 1e-5  # This is needed under a forcing that has had all the time to converge.
_RECURRENT = 0.1  # A torus comes back at least so near.
_DRIFT = 5  # An orbit drifts if its late returns stay this many times farther off than its early ones.
_LEAST_CROSSINGS = 40  # A torus shows only over this many turns.
# When a torus comes back, so does the vector's part across it: to within this many e-folds, and at this cosine.
_SAME_LENGTH = 0.3
_SAME_DIRECTION = 0.8
_LEAST_AMPLITUDE = 1e-6  # An oscillation below this share of a coordinate's size could be the error of the steps.


@dataclass(frozen=True)
class _Logarithms:
    """The logarithms of some lengths at each sample of each orbit, with every variable measured against its range."""

    speed: Floats
    vector: Floats
    # Along an autonomous flow, a vector changes with the speed even on a cycle. These two leave that out.
    separation: Floats  # This is the vector's length beside the speed.
    across: Floats  # This is the vector's part across the orbit.
    across_direction: Floats  # This is no logarithm, but that part as a unit vector.

    @classmethod
    def of(cls, model: Model, parameters: Floats, measured: Measurement, spread: Floats) -> "_Logarithms":
        """Take the logarithms of the `measured` samples, with the ranges of the states in `spread`."""
        states = measured.states
        ranges = np.ptp(spread, axis=1, keepdims=True)
        ranges += LEAST_RANGE * ranges.max(-1, keepdims=True) + np.finfo(float).tiny ** 0.25
        field = np.asfortranarray(numeric(model, model.stepped_field)(states, parameters[:, None], measured.times))
        velocities = (field - states if model.is_map else field) / ranges
        directions = measured.directions / ranges
        size = length(directions)
        speed = np.log(length(velocities))
        vector = measured.growth[..., 0] + np.log(size / length(measured.directions))
        if not model.can_rest:
            return cls(speed, vector, vector, vector, directions / size[..., None])
        along = inner(directions, velocities) / inner(velocities, velocities)
        across = directions - along[..., None] * velocities
        width = length(across)
        sine = np.maximum(width / size, np.finfo(float).eps)
        return cls(speed, vector, vector - speed, vector + np.log(sine), across / width[..., None])


def classify(
    model: Model,
    orbits: MotionRecord[Floats],
    rows: Indices,
    measured: Measurement,
    time: float,
    sample: Callable[[Indices, Floats], Measurement],
) -> NDArray[np.uint8]:
    """Return the `Attractor` code of each orbit in `rows`, which were `measured` over `time` and are not at rest.

    Every cycle gets the code CYCLE. `sample` gives the samples of some orbits after further times.
    """
    with np.errstate(all="ignore"):
        logs = _Logarithms.of(model, orbits.parameters[rows], measured, measured.states)
        is_chaos = _grows(logs.separation) & (_gain(logs.vector) > 0)
        comes_to_rest = _grows(-logs.speed) & _grows(-logs.vector)
        is_parallel = (logs.across - logs.vector)[:, -_QUARTER:].max(-1) < np.log(_PARALLEL)
        attracts = is_parallel | (_gain(-logs.across) > _CONTRACTED)
        is_neutral = np.abs(_change_of_mean(logs.across)) <= _NEUTRAL
        radius = np.where(attracts, _NEARLY_CLOSED, _CLOSED)
        if model.is_forced:  # Two frequencies would bring the state back that nearly by chance.
            radius[_gain(-logs.across) > -np.log(_CLOSED)] = _CONVERGED
    cases = [measured.on_cycle, is_chaos, comes_to_rest]
    codes = np.select(cases, [Attractor.CYCLE, Attractor.CHAOS, Attractor.EQUILIBRIUM], Attractor.UNDECIDED)
    open_cases = np.flatnonzero(codes == Attractor.UNDECIDED)
    dimension = len(coordinates_of(model).with_forcing)
    # On a line, a flow comes back exactly whenever it passes, whether or not it is periodic.
    if len(open_cases) and (dimension > 1 or model.is_map):
        has_room_for_torus = coordinates_of(model).has_room_for_torus(orbits.parameters[rows], model.can_rest)
        may_be_torus = (is_neutral & ~attracts & has_room_for_torus)[open_cases]
        closes, recurs, delays = _find_returns(model, orbits, rows[open_cases], radius[open_cases], may_be_torus, time)
        if len(tori := open_cases[recurs]):
            later = sample(rows[tori], delays[recurs])
            is_torus = _vector_comes_back(model, orbits.parameters[rows[tori]], later, measured.states[tori])
            codes[tori[is_torus]] = Attractor.TORUS
        codes[open_cases[closes]] = Attractor.CYCLE
    return codes.astype(np.uint8)


def _find_returns(
    model: Model, orbits: MotionRecord[Floats], rows: Indices, radius: Floats, may_be_torus: Flags, time: float
) -> tuple[Flags, Flags, Floats]:
    """Follow the orbits further. Tell which close within `radius`, and which keep coming near without closing.

    The third result has three times for each orbit, counted from now: zero, and those of two of its nearest returns.
    """
    returns = Returns(model, coordinates_of(model).with_forcing)
    records = returns.new_records(orbits.copies(rows))
    began = records.time.copy()
    records.radius[:] = radius
    records.max_time[:] = records.time + time / 2
    returns.routine.run(records)
    closes = records.signal == Status.COMPLETE
    early = records.nearest.copy()
    early_time = records.nearest_time.copy()

    records.radius[:] = records.steps[:] = 0
    records.nearest[:] = np.inf
    records.max_time[:] += time / 2
    returns.routine.run(records, np.flatnonzero(may_be_torus & ~closes))
    recurs = (records.nearest < np.minimum(_RECURRENT, _DRIFT * early)) & (records.crossings >= _LEAST_CROSSINGS)
    oscillates = (records.highest - records.lowest > _LEAST_AMPLITUDE * np.abs(records.anchor)).any(-1)
    delays = np.column_stack([began, early_time, records.nearest_time]) - began[:, None]
    return closes & oscillates, recurs & oscillates & np.isfinite(early), delays


def _vector_comes_back(model: Model, parameters: Floats, returns: Measurement, spread: Floats) -> Flags:
    """Whether the vector is as it was at each return, or has grown like t as it does where there is no dissipation.

    The weak chaos at the end of a cascade of doublings comes back as often as a torus does, but flips its vector.
    """
    with np.errstate(all="ignore"):
        logs = _Logarithms.of(model, parameters, returns, spread)
        growth = logs.across - logs.across[:, :1]
        shear = np.log(returns.times / returns.times[:, :1])
    has_same_length = (np.abs(growth) < _SAME_LENGTH).all(-1) | (np.abs(growth - shear) < _SAME_LENGTH).all(-1)
    cosines = inner(logs.across_direction, logs.across_direction[:, :1])
    return np.asarray(has_same_length & (cosines > _SAME_DIRECTION).all(-1))


def _grows(logarithms: Floats) -> Flags:
    """Whether each quantity grows exponentially, and still does so at the end."""
    whole = logarithms[:, -1] - logarithms[:, 0]
    late = logarithms[:, -_QUARTER:].mean(-1) - logarithms[:, -2 * _QUARTER : -_QUARTER].mean(-1)
    return np.asarray((_gain(logarithms) > _EXPONENTIAL) & (late > _LEAST_LATE_SHARE * whole))


def _gain(logarithms: Floats) -> Floats:
    """The least excess of a sample in the last quarter over one in the first, which no fluctuation can fake."""
    return np.asarray(logarithms[:, -_QUARTER:].min(-1) - logarithms[:, :_QUARTER].max(-1))


def _change_of_mean(logarithms: Floats) -> Floats:
    half = BLOCKS // 2
    return np.asarray(logarithms[:, -half:].mean(-1) - logarithms[:, :half].mean(-1))
