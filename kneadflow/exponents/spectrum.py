"""Finite-time Lyapunov exponents (Benettin et al. 1980), the cases in which they are not an attractor's, and its type.

The samples of the average can show chaos. Any other orbit is followed further, as `attractors` does.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats
from kneadflow.exponents.angles import least_angles
from kneadflow.exponents.averages import BLOCKS, Average, emit_exponents, growth_evidence
from kneadflow.exponents.integrator import TangentIntegrator, integrator_for
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.exponents.tangents import TangentRecord
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.confinement import end_confined
from kneadflow.limit_sets.evidence import Lane
from kneadflow.limit_sets.rest import emit_may_be_equilibrium, settle_on_equilibrium
from kneadflow.limit_sets.verdicts import classifier_for
from kneadflow.models.model import Model
from kneadflow.orbits.records import OrbitRecord
from kneadflow.simd.code import Code, Table, largest
from kneadflow.simd.kernels import Queue
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import column, continuing, field, read, write
from kneadflow.simd.updates import select, update
from kneadflow.simd.vector import Mask

SIGNIFICANT = 2.5  # A difference of more than this many uncertainties is significant.
_SPREADING = 2  # If an orbit's reach grows by this factor during the average, the transient was not over.
_NOT_LEFT = 1e-9  # An orbit whose reach is below this share of the saddle's size has not yet left it.
_LONGER_TRANSIENTS = 5  # In either case up to this many more are tried, each twice as long as the last.
_FURTHER_TIME = 2  # An orbit gets so many times the time of the average to show its type.
_MIN_TURNS = 64
_MAX_TURNS = 10**9


def compute_exponents(model: Model, parameters: Floats, settings: LyapunovSettings, target: Target) -> Arrays:
    """Compute the exponents, their uncertainty, the attractor, the status and any angle at each point."""
    integrator = integrator_for(model, settings)
    orbits, averages = integrator.start(parameters, settings, target)
    _measure_once_settled(integrator, orbits, averages, settings)
    undecided = select(_emit_read_samples, None, averages, orbits)
    if len(undecided):
        _classify(model, orbits, averages, undecided, parameters, settings)
    end_confined(model, orbits, select(_emit_is_chaos, None, averages))
    update(_emit_clear_failure, None, averages, orbits)
    if not model.is_map:
        update(partial(_emit_equilibrium, model), select(emit_may_be_equilibrium, None, orbits), averages, orbits)

    exponents = read(field(averages, "exponents"))
    uncertainty = read(field(averages, "uncertainty"))
    attractor = column(averages, "attractor").astype(np.uint8)
    if settings.count >= 3 and model.can_rest:
        attractor = np.where(attractor == Attractor.CYCLE, _kinds_of_cycle(exponents, uncertainty), attractor)
    arrays: Arrays = {"exponents": exponents, "uncertainty": uncertainty, "attractor": attractor}
    if settings.angle:
        arrays["angle"] = least_angles(model, orbits, select(_emit_is_chaos, None, averages), settings.time)
    return arrays | {"status": column(orbits, "signal").astype(np.uint8)}


def _measure_once_settled(
    integrator: TangentIntegrator, orbits: TangentRecord[Any], averages: Average[Any], settings: LyapunovSettings
) -> None:
    """Measure the growth, and measure it again later for orbits whose transient proves too short.

    Leaving a weak saddle can use up the transient. With no transient nothing is repeated, since the way out from the
    saddle is then what is asked for.
    """
    transient = settings.transient
    integrator.measure(orbits, averages, None, transient, settings)
    if not transient:
        return
    queue = select(_emit_is_unsettled, None, averages, orbits)
    for attempt in range(_LONGER_TRANSIENTS):
        if len(queue):
            integrator.measure(orbits, averages, queue, (transient + settings.time) * 2**attempt, settings)
            queue = select(_emit_is_unsettled, queue, averages, orbits)
    write(orbits, queue, signal=Status.UNSETTLED)


def _emit_is_unsettled(code: Code, average: Average[Table], orbit: TangentRecord[Table]) -> Mask:
    reach = orbit.reach.value
    has_not_left = reach < largest(orbit.saddle).maximum(1) * _NOT_LEFT
    return orbit.signal.value.equals(Status.COMPLETE) & (
        (reach > average.first_reach.value * _SPREADING) | has_not_left
    )


def _emit_read_samples(code: Code, average: Average[Table], orbit: TangentRecord[Table]) -> Mask:
    """Find the exponents and any verdict that the samples allow, and tell whether the orbit is to go on for one."""
    emit_exponents(code, average, orbit)
    average.attractor.fill(Attractor.UNDECIDED)
    growth = growth_evidence(code, average, orbit)
    average.attractor.fill(Attractor.CHAOS, where=growth.shows_chaos())
    average.attractor.fill(Attractor.CYCLE, where=average.is_on_cycle.value > 0)
    average.attractor.fill(Attractor.NONE, where=~orbit.signal.value.equals(Status.COMPLETE))
    # Growth that is too weak to count would be so in the further time too.
    return average.attractor.value.equals(Attractor.UNDECIDED) & ~growth.is_weak()


def _classify(
    model: Model,
    orbits: TangentRecord[Any],
    averages: Average[Any],
    queue: Queue,
    parameters: Floats,
    settings: LyapunovSettings,
) -> None:
    classifier = classifier_for(model, settings)
    further = continuing(classifier.layout, orbits, OrbitRecord, queue)
    classifier.prepare(further, queue, parameters, settings)
    update(_emit_hand_over, queue, further, averages)
    classifier.settle(further, queue, _MIN_TURNS, _MAX_TURNS)
    update(_emit_take_verdict, queue, averages, orbits, further)


def _emit_hand_over(code: Code, further: Lane, average: Average[Table]) -> None:
    further.deadline.set(average.duration.value.fma(_FURTHER_TIME, further.time.value))
    size = further.extent.size
    with code.loop(0, BLOCKS + 1) as sample:
        further.extent.assign(map(largest, zip(further.extent, average.points.part(sample * size, size), strict=True)))


def _emit_take_verdict(code: Code, average: Average[Table], orbit: TangentRecord[Table], further: Lane) -> None:
    """An orbit that has ended only after the average keeps its exponents, unless they are those of a repeller."""
    verdict = further.attractor.value
    average.attractor.set(verdict, where=~verdict.equals(Attractor.NONE))
    status = further.signal.value
    is_expanding = average.exponents[0] > average.uncertainty[0] * SIGNIFICANT
    orbit.signal.set(status, where=is_expanding & (status.equals(Status.UNSTABLE) | status.equals(Status.CONFINED)))


def _emit_is_chaos(code: Code, average: Average[Table]) -> Mask:
    return average.attractor.value.equals(Attractor.CHAOS)


def _emit_clear_failure(code: Code, average: Average[Table], orbit: TangentRecord[Table]) -> None:
    has_failed = ~orbit.signal.value.equals(Status.COMPLETE)
    average.attractor.fill(Attractor.NONE, where=has_failed)
    for table in (average.exponents, average.uncertainty):
        table.fill(math.nan, where=has_failed)


def _emit_equilibrium(model: Model, code: Code, average: Average[Table], orbit: TangentRecord[Table]) -> None:
    """At a stable equilibrium, the exponents are the real parts of its eigenvalues."""
    exponents = settle_on_equilibrium(model, code, orbit)
    is_stable = orbit.signal.value.equals(Status.CAPTURED)
    average.exponents.assign(exponents.part(0, average.exponents.size), where=is_stable)
    average.uncertainty.fill(0, where=is_stable)
    average.attractor.fill(Attractor.EQUILIBRIUM, where=is_stable)


def _kinds_of_cycle(exponents: Floats, uncertainty: Floats) -> NDArray[np.uint8]:
    """A cycle is focal if the two exponents after the first are equal, as a complex pair of multipliers makes them."""
    error = np.sqrt(uncertainty[:, 1] ** 2 + uncertainty[:, 2] ** 2)
    is_focal = exponents[:, 1] - exponents[:, 2] <= SIGNIFICANT * error
    return np.where(is_focal, Attractor.FOCAL_CYCLE, Attractor.NODAL_CYCLE).astype(np.uint8)
