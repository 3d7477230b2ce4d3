"""Finite-time Lyapunov exponents (Benettin et al. 1980), and the cases in which they are not an attractor's."""

from functools import partial

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Flags, Floats, Indices
from kneadflow.exponents.angles import least_angles
from kneadflow.exponents.attractors import SIGNIFICANT, Attractor, kinds_of_cycle
from kneadflow.exponents.integrator import TangentIntegrator, integrator_for
from kneadflow.exponents.measurement import BLOCKS, Measurement
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.exponents.tangents import TangentRecord
from kneadflow.exponents.verdicts import classify
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at, numeric
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.subspaces import across_subspace, skew_vector

_BATCH = 4  # The uncertainty comes from the means over batches of this many blocks.
_AT_REST = 1e-9  # At an equilibrium, the field is at most this share of its Jacobian times the state's size.
_NEUTRAL = 1e-13  # A real part this small beside the Jacobian is a rounded zero.
_SPREADING = 2  # If an orbit's reach grows by this factor during the average, the transient was not over.
_NOT_LEFT = 1e-9  # An orbit whose reach is below this share of the saddle's size has not yet left it.
_LONGER_TRANSIENTS = 5  # In either case up to this many more are tried, each twice as long as the last.
_STILL = 1e-6  # An orbit that moves no more than this share of its reach in the whole time is at rest.
_NUDGE = 1e-10  # A second orbit starts this share of the first one's reach away from a subspace.
_LEFT_SUBSPACE = 1e-7  # The second orbit has left the subspace once it is this share of that reach away.


def compute_exponents(model: Model, parameters: Floats, settings: LyapunovSettings) -> Arrays:
    """Compute the exponents, their uncertainty, the attractor, the status and any angle at each point."""
    integrator = integrator_for(model, settings)
    records = integrator.start(parameters, settings)
    first_states = records.state.copy()
    measured = _measure_once_settled(integrator, records, settings)
    exponents, uncertainty = _mean_and_error(measured.growth.transpose(1, 0, 2), settings.time)
    order = np.argsort(-exponents, axis=-1)
    exponents = np.take_along_axis(exponents, order, -1)
    uncertainty = np.take_along_axis(uncertainty, order, -1)

    signal = records.signal
    # The test for capture sees only equilibria that are hyperbolic, and so none on a line of them.
    with np.errstate(all="ignore"):
        last = measured.states[:, -1]
        field = numeric(model, model.stepped_field)(last, parameters, records.time)
        velocities = field - last if model.is_map else field
        speeds = np.abs(velocities).max(-1)
    still = speeds * settings.time <= _STILL * records.reach
    late_states = np.nan_to_num(measured.states[still, BLOCKS // 2 :])
    still[still] = np.ptp(late_states, axis=1).max(-1) <= _STILL * records.reach[still]
    expanding = (signal == Status.COMPLETE) & (exponents[:, 0] > SIGNIFICANT * uncertainty[:, 0])
    signal[expanding & still] = Status.UNSTABLE
    rows = np.flatnonzero(expanding & ~still)
    states = np.concatenate([first_states[rows, None], measured.states[rows]], axis=1)
    signal[rows[_test_confinement(integrator, model, states, parameters[rows], settings)]] = Status.CONFINED

    status = signal.astype(np.uint8)
    exponents[status != Status.COMPLETE] = uncertainty[status != Status.COMPLETE] = np.nan
    at_rest, real_parts = stable_equilibria(model, records)
    exponents[at_rest] = real_parts[:, : settings.count]
    uncertainty[at_rest] = 0
    status[at_rest] = Status.CAPTURED
    attractor = np.full(len(status), Attractor.NONE, np.uint8)
    attractor[at_rest] = Attractor.EQUILIBRIUM
    attractor[still & (status == Status.COMPLETE)] = Attractor.EQUILIBRIUM
    moving = np.flatnonzero(~still & (status == Status.COMPLETE))
    sample = partial(integrator.sample, records, settings)
    attractor[moving] = classify(model, records, moving, measured.of(moving), settings.time, sample)
    cycles = attractor == Attractor.CYCLE
    attractor[cycles] = kinds_of_cycle(exponents[cycles], uncertainty[cycles], can_rest=model.can_rest)
    arrays: Arrays = {"exponents": exponents, "uncertainty": uncertainty, "attractor": attractor, "status": status}
    if settings.angle:
        arrays["angle"] = np.full(len(status), np.nan)
        rows = np.flatnonzero(attractor == Attractor.CHAOS)
        arrays["angle"][rows] = least_angles(model, records, rows, settings.time)
    return arrays


def _measure_once_settled(
    integrator: TangentIntegrator, records: TangentRecord[Floats], settings: LyapunovSettings
) -> Measurement:
    """Measure the growth, and measure it again later for orbits whose transient proves too short.

    Leaving a weak saddle can use up the transient. With no transient nothing is repeated, since the way out from the
    saddle is then what is asked for.
    """
    rows = np.arange(len(records.values))
    transient = settings.transient
    measured = latest = integrator.measure(records, rows, transient, settings)
    if not transient:
        return measured
    for attempt in range(_LONGER_TRANSIENTS + 1):
        size = np.maximum(np.abs(records.saddle[rows]).max(-1), 1)
        spreading = latest.reach[:, -1] > _SPREADING * latest.reach[:, 0]
        not_left = (latest.reach[:, -1] < _NOT_LEFT * size) & (latest.reach[:, -1] > latest.reach[:, 0])
        rows = rows[(spreading | not_left) & (records.signal[rows] == Status.COMPLETE)]
        if len(rows) == 0 or attempt == _LONGER_TRANSIENTS:
            records.signal[rows] = Status.UNSETTLED
            break
        latest = integrator.measure(records, rows, (transient + settings.time) * 2**attempt, settings)
        measured.update(rows, latest)
    return measured


def _test_confinement(
    integrator: TangentIntegrator, model: Model, states: Floats, parameters: Floats, settings: LyapunovSettings
) -> Flags:
    """Tell whether each orbit keeps to a subspace that a second orbit, started just off it, leaves."""
    confined = np.zeros(len(states), bool)
    if len(states) == 0:
        return confined
    across = across_subspace(model, states, parameters)
    rows = np.flatnonzero(across.any((1, 2)))
    if len(rows) == 0:
        return confined
    across = across[rows]
    states = states[rows]
    reach = np.ptp(states, axis=1).max(-1)
    nudged = integrator.start(parameters[rows], settings)
    nudged.state[:] = states[:, -1] + _NUDGE * reach[:, None] * (across @ skew_vector(states.shape[-1]))
    later = integrator.measure(nudged, np.arange(len(rows)), settings.transient, settings).states
    with np.errstate(all="ignore"):
        confined[rows] = ~(np.abs((later - states[:, -1:]) @ across).max((1, 2)) <= _LEFT_SUBSPACE * reach)
    return confined


def _mean_and_error(growth: Floats, time: float) -> tuple[Floats, Floats]:
    """The mean rate of growth, and its standard error from overlapping batch means."""
    with np.errstate(invalid="ignore"):  # Orbits that have ended may hold any value.
        mean = (growth[-1] - growth[0]) / time
        batches = (growth[_BATCH:] - growth[:-_BATCH]) * (BLOCKS / _BATCH / time)
        variance = sum((batch - mean) ** 2 for batch in batches) / len(batches) * _BATCH / (BLOCKS - _BATCH)
    # Batches that happen to agree cannot show the error of order 1/time that any finite orbit has.
    return mean, np.sqrt(variance + 1 / time**2)


def stable_equilibria(model: Model, records: OrbitRecord[Floats]) -> tuple[Indices, Floats]:
    """Find the points whose orbit rests at a stable equilibrium, and the real parts of its eigenvalues.

    The real parts are in falling order. A point counts too if the model's `saddle` is itself stable there.
    """
    signal = records.signal
    parameters = records.parameters
    points = np.flatnonzero(np.isin(signal, (Status.CAPTURED, Status.RETURNED, Status.NO_SADDLE)))
    states = np.where((signal == Status.NO_SADDLE)[:, None], records.saddle, records.state)[points]
    with np.errstate(all="ignore"):
        jacobians = jacobian_at(model, states, parameters[points])
        residuals = np.abs(numeric(model, model.field)(states, parameters[points])).max(-1)
        scales = np.abs(jacobians).max((-2, -1))
        sound = np.isfinite(scales) & (residuals <= _AT_REST * scales * (1 + np.abs(states).max(-1)))
    real_parts = -np.sort(-np.linalg.eigvals(jacobians[sound]).real, axis=-1)
    stable = real_parts[:, 0] < -_NEUTRAL * scales[sound]
    return points[sound][stable], real_parts[stable]
