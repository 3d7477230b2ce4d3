"""A piece of orbit on each of the attractors that coexist at one parameter point, for pictures."""

import math
from dataclasses import dataclass

import numpy as np

from kneadflow.base.types import Arrays, Floats
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.coexistence import launch_in_box, tell_apart
from kneadflow.limit_sets.measures import measure_attractors
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.verdicts import classifier_for
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.models.powers import variant_at
from kneadflow.orbits.flow import Flow
from kneadflow.simd.transfers import take

_TURNS = 40  # An attractor that is no cycle is followed for this many turns.
_LEAST_TURNS = 6  # A cycle is followed for whole periods, and for at least this many turns.
_LEAST_PERIODS = 2
_ITERATES = 1000
_SEGMENTS = 128
_SAMPLES = 32  # of each segment


@dataclass(frozen=True)
class AttractorPath:
    """One attractor: the variables of `attractors` for it, and its states at some times.

    An equilibrium has one state, and an orbit that has found no attractor has none.
    """

    results: Arrays
    times: Floats
    states: Floats


def attractor_paths(
    model: Model, parameters: Floats, settings: AttractorSettings, seeds: Floats
) -> list[AttractorPath]:
    """Follow the attractor of the usual start, and then any others that the `starts` in the `box` find.

    The states in `seeds` take the place of some of those starts.
    """
    model = variant_at(settings.followed(model), parameters)
    classifier = classifier_for(model, settings)
    orbits = launch_in_box(classifier, parameters[None], settings)
    orbits.values[0] = classifier.start(parameters[None], settings).values[0]
    seeded = np.arange(1, len(orbits.values))[: len(seeds)]
    states = orbits.state.copy()
    states[seeded] = seeds[: len(seeded)]
    classifier.launch_from(orbits, seeded, states, settings.expressions(model))
    (leaders,), _ = tell_apart(classifier, orbits, parameters[None], settings)
    others, sizes = np.unique(leaders[leaders > 0], return_counts=True)
    orbits = take(orbits, np.append(0, others[np.argsort(-sizes, kind="stable")]))
    results = measure_attractors(model, orbits, settings, keeps_maxima=True)
    paths = []
    for row in range(len(orbits.values)):
        own = {name: values[row] for name, values in results.items()}
        times = orbits.time[[row]]
        states = orbits.state[[row]]
        if own["attractor"] == Attractor.NONE:
            times = times[:0]
            states = states[:0]
        elif model.is_map:
            times, states = _iterate(model, parameters, times[0], states[0])
        elif own["attractor"] != Attractor.EQUILIBRIUM:
            duration = _duration(float(own["period"]), orbits.turn_time[row])
            times, states = _sample_flow(model, parameters, times[0], states[0], duration)
        paths.append(AttractorPath(own, times, states))
    return paths


def _duration(period: float, turn_time: float) -> float:
    if np.isnan(period):
        return _TURNS * turn_time
    return period * max(math.ceil(_LEAST_TURNS * turn_time / period), _LEAST_PERIODS)


def _iterate(model: Model, parameters: Floats, start: float, state: Floats) -> tuple[Floats, Floats]:
    image_of = numeric(model, model.field)
    times = np.arange(start, start + _ITERATES, dtype=float)
    states = [state]
    with np.errstate(all="ignore"):
        for time in times[:-1]:
            states.append(image_of(states[-1], parameters, time))
    return times, np.array(states)


def _sample_flow(
    model: Model, parameters: Floats, start: float, state: Floats, duration: float
) -> tuple[Floats, Floats]:
    """Sample an orbit segment by segment, since the flow integrates each sample from the state that it is given."""
    flow = Flow(model)
    times = start + np.linspace(0, duration, _SEGMENTS * _SAMPLES + 1)
    states = [state[None]]
    for since, ends in zip(times[::_SAMPLES], times[1:].reshape(_SEGMENTS, _SAMPLES), strict=False):
        states.append(flow(states[-1][-1], parameters, ends - since, since))
    return times, np.concatenate(states)
