"""Finite-time Lyapunov exponents along the separatrix (Benettin et al. 1980)."""

from functools import lru_cache, partial

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats, Indices
from kneadflow.exponents.attractors import classify
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.exponents.tangents import emit_tangent_steps, tangent_fields
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at, numeric
from kneadflow.orbits.engine import Engine
from kneadflow.orbits.starts import Start
from kneadflow.simd.lanes import COMPILING, native_width
from kneadflow.simd.records import Records
from kneadflow.taylor.precisions import Accuracy

# An average over a finite time is far less certain than this.
ACCURACY = Accuracy(order=12, tolerance=1e-8)
_BLOCKS, _BATCH = 20, 4  # the time is cut into blocks, and the uncertainty comes from batches of them
_AT_REST = 1e-9  # the field at an equilibrium, beside its Jacobian times the state's size
_NEUTRAL = 1e-13  # a real part this small beside the Jacobian is a rounded zero


def compute_exponents(model: Model, parameters: Floats, settings: LyapunovSettings) -> Arrays:
    with COMPILING:
        engine = _engine(model, settings.start_of(model), settings.count)
    records = engine.launch(parameters, settings)
    records.columns("tangents")[:] = _first_tangents(len(model.variables), settings.count).ravel()
    growth = []
    for pause in settings.transient + np.linspace(0, settings.time, _BLOCKS + 1):
        records["pause_time"][:] = pause
        engine.advance(records, np.flatnonzero(records["signal"] == Status.COMPLETE))
        growth.append(_log_lengths(records, settings.count))

    exponents, uncertainty = _mean_and_error(np.array(growth), settings.time)
    order = np.argsort(-exponents, axis=-1)
    exponents, uncertainty = (np.take_along_axis(values, order, -1) for values in (exponents, uncertainty))
    status = records["signal"].astype(np.uint8)
    exponents[status != Status.COMPLETE] = uncertainty[status != Status.COMPLETE] = np.nan

    at_rest, real_parts = _stable_equilibria(model, records)
    exponents[at_rest], uncertainty[at_rest], status[at_rest] = real_parts[:, : settings.count], 0, Status.CAPTURED
    attractor = classify(exponents, uncertainty)
    return {"exponents": exponents, "uncertainty": uncertainty, "attractor": attractor, "status": status}


def _mean_and_error(growth: Floats, time: float) -> tuple[Floats, Floats]:
    """The mean rate, and its standard error from overlapping batch means."""
    mean = (growth[-1] - growth[0]) / time
    batches = (growth[_BATCH:] - growth[:-_BATCH]) * (_BLOCKS / _BATCH / time)
    variance = sum((batch - mean) ** 2 for batch in batches) / len(batches) * _BATCH / (_BLOCKS - _BATCH)
    # Batches that happen to agree cannot show the error of order 1/time that any finite orbit has.
    return mean, np.sqrt(variance + 1 / time**2)


@lru_cache(maxsize=32)
def _engine(model: Model, start: Start, count: int) -> Engine:
    emit = partial(emit_tangent_steps, model, count, ACCURACY)
    return Engine(model, start, emit, tangent_fields(model, count), native_width())


def _first_tangents(size: int, count: int) -> Floats:
    """Orthonormal rows of a reflection in a skew plane, so that none lies in a subspace that a symmetry preserves."""
    normal = np.sqrt(np.arange(2.0, size + 2))
    return np.asarray(np.eye(size) - np.outer(normal, normal) * (2 / (normal * normal).sum()))[:count]


def _log_lengths(records: Records, count: int) -> Floats:
    vectors = records.columns("tangents").reshape(len(records.values), count, -1)
    with np.errstate(all="ignore"):  # of orbits that have ended
        return np.asarray(records.columns("doublings").view(np.int64) * np.log(2) + np.log((vectors**2).sum(-1)) / 2)


def _stable_equilibria(model: Model, records: Records) -> tuple[Indices, Floats]:
    """The points that rest at one, a saddle that is no saddle included, and its real parts in falling order."""
    signal, parameters = records["signal"], records.columns("parameters")
    points = np.flatnonzero(np.isin(signal, (Status.CAPTURED, Status.RETURNED, Status.NO_SADDLE)))
    states = np.where((signal == Status.NO_SADDLE)[:, None], records.columns("saddle"), records.columns("state"))[
        points
    ]
    with np.errstate(all="ignore"):
        jacobians = jacobian_at(model, states, parameters[points])
        residuals = np.abs(numeric(model, model.field)(states, parameters[points])).max(-1)
        scales = np.abs(jacobians).max((-2, -1))
        sound = np.isfinite(scales) & (residuals <= _AT_REST * scales * (1 + np.abs(states).max(-1)))
    real_parts = -np.sort(-np.linalg.eigvals(jacobians[sound]).real, axis=-1)
    stable = real_parts[:, 0] < -_NEUTRAL * scales[sound]
    return points[sound][stable], real_parts[stable]
