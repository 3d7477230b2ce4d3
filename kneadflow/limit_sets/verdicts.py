"""Follows orbits until each has shown what it settles on. The records stay on their target, and hold the verdicts."""

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.confinement import end_confined
from kneadflow.limit_sets.evidence import Lane
from kneadflow.limit_sets.record import EvidenceRecord
from kneadflow.limit_sets.rest import emit_equilibrium, emit_may_be_equilibrium, emit_rest_test
from kneadflow.limit_sets.segments import set_metric
from kneadflow.limit_sets.settling import Settling
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.integrator import Integrator
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.orbits.signals import Signal
from kneadflow.orbits.size import require_compilable
from kneadflow.orbits.starts import Start
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code
from kneadflow.simd.kernels import Queue
from kneadflow.simd.processor import CPU
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import write
from kneadflow.simd.updates import select, update, with_signal
from kneadflow.simd.vector import Mask

Orbits = EvidenceRecord[Any]

_FIRST_SEGMENT = 4


class Classifier(Integrator[Orbits]):
    """The routines that give one model's orbits their verdicts."""

    def __init__(self, model: Model, start: Start) -> None:
        super().__init__(start, Settling(model))
        self.coordinates = coordinates_of(model)

    def start(self, parameters: Floats, settings: OrbitSettings, target: Target = CPU) -> Orbits:
        orbits = self.launch(parameters, settings, target)
        self.prepare(orbits, None, parameters, settings)
        return orbits

    def prepare(self, orbits: Orbits, queue: Queue | None, parameters: Floats, settings: OrbitSettings) -> None:
        """Fill in what the orbits in `queue` need besides their start. `parameters` has a row for every record."""
        coordinates = self.coordinates
        is_live, is_forced = coordinates.live_forcings(parameters)
        is_autonomous = ~is_forced & (not self.model.is_map)
        has_room = coordinates.has_room_for_torus(parameters, is_autonomous)
        write(orbits, queue, is_autonomous=is_autonomous[:, None], has_room_for_torus=has_room[:, None])
        write(orbits, queue, live_forcings=is_live, weights=self.weights(parameters, len(coordinates.of_state)))
        write(orbits, queue, max_steps=settings.max_steps, is_uniform=settings.uniform)
        update(partial(_emit_prepare, self.model), queue, orbits)

    def weights(self, parameters: Floats, size: int) -> Floats:
        """The first weights of so many coordinates, and of the forcings. Only the slowest that acts has one."""
        coordinates = self.coordinates
        weights = np.append(skew_vector(size), np.zeros(len(coordinates.forcings)))
        if not coordinates.forcings:
            return weights
        is_live, _ = coordinates.live_forcings(parameters)
        slowest = np.where(is_live, coordinates.frequencies(parameters), np.inf).argmin(-1)
        return np.where(is_live.any(-1, keepdims=True), np.eye(len(weights))[size + slowest], weights)

    def settle(self, orbits: Orbits, rows: Queue | None, min_turns: int, max_turns: int) -> None:
        """Follow the orbits in `rows` from where they are, and give each its `attractor` and its final status."""
        model = self.model
        queue = select(_emit_begin, rows, orbits, min_turns, max_turns)
        while len(queue):
            self.advance(orbits, queue)
            queue = select(partial(emit_rest_test, model), with_signal(orbits, Signal.STILL, queue), orbits)
        end_confined(model, orbits, select(_emit_is_chaos, rows, orbits))
        update(partial(emit_equilibrium, model), select(emit_may_be_equilibrium, rows, orbits), orbits)
        update(_emit_conclude, rows, orbits)


@lru_cache(maxsize=32)
def classifier_for(model: Model, settings: OrbitSettings) -> Classifier:
    require_compilable(model, (), vectors=1)
    return Classifier(model, settings.start_of(model))


def _emit_prepare(model: Model, code: Code, orbit: Lane) -> None:
    orbit.tangents.assign(map(code.real, skew_vector(orbit.tangents.size)))
    orbit.ends_in_trap.fill(1)
    orbit.deadline.fill(math.inf)
    orbit.scale.fill(1)
    set_metric(orbit, System(code, model, orbit.parameters))


def _emit_begin(code: Code, orbit: Lane, min_turns: Any, max_turns: Any) -> Mask:
    """Forget any earlier evidence, and tell whether the orbit can go on."""
    orbit.min_turns.set(code.real(min_turns))
    orbit.max_turns.set(code.real(max_turns))
    orbit.attractor.fill(Attractor.UNDECIDED)
    orbit.length.fill(_FIRST_SEGMENT)
    orbit.age.fill(-1)
    for table in (orbit.turns_done, orbit.is_finished, orbit.is_confirming, orbit.extrapolations, orbit.stuck_status):
        table.fill(0)
    for table in (orbit.earlier_anchor, orbit.earlier_growth_bounds, orbit.exponent, orbit.turn_time):
        table.fill(math.nan)
    return orbit.signal.value.equals(Status.COMPLETE)


def _emit_is_chaos(code: Code, orbit: Lane) -> Mask:
    return orbit.signal.value.equals(Status.COMPLETE) & orbit.attractor.value.equals(Attractor.CHAOS)


def _emit_conclude(code: Code, orbit: Lane) -> None:
    attractor = orbit.attractor
    signal = orbit.signal
    has_run_out = signal.value.equals(Status.COMPLETE) | signal.value.equals(Status.STALLED)
    is_stuck = has_run_out & attractor.value.equals(Attractor.UNDECIDED) & (orbit.stuck_status.value > 0)
    signal.set(orbit.stuck_status.value, where=is_stuck)
    is_resting = attractor.value.equals(Attractor.EQUILIBRIUM)
    signal.fill(Status.CAPTURED, where=is_resting & signal.value.equals(Status.COMPLETE))
    is_moving = signal.value.equals(Status.COMPLETE)
    has_failed = ~is_moving & ~signal.value.equals(Status.CAPTURED)
    attractor.fill(Attractor.NONE, where=has_failed)
    # The direction along the orbit was kept out of the vector. Its exponent is exactly zero.
    is_cycle = attractor.value.equals(Attractor.CYCLE)
    is_zero_largest = is_cycle | (orbit.exponent.value < 0)
    orbit.exponent.fill(0, where=is_moving & (orbit.is_autonomous.value > 0) & is_zero_largest)
    orbit.exponent.fill(math.nan, where=has_failed)
    orbit.period.fill(math.nan, where=~is_cycle)
