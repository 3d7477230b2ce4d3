"""The integrator that follows orbits turn by turn, and keeps the scales against which they are measured."""

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.limit_sets.rest import STILL, put_at_rest
from kneadflow.limit_sets.segments import Segment
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.turns import LOG_LENGTH, QUIET_STEPS, TurnRecord, Turns
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.integrator import Integrator
from kneadflow.orbits.signals import Signal
from kneadflow.orbits.size import require_compilable
from kneadflow.orbits.starts import Start
from kneadflow.orbits.subspaces import skew_vector

Orbits = TurnRecord[Floats]

# A coordinate that dies out or is constant has no range of its own. If the widest coordinate spans its whole extent,
# any other is measured against at least this share of its extent.
_LEAST_RANGE = 1e-2
_LEAST_SCALE = 1e-100  # This keeps the squares of the metric finite.


class TurnIntegrator(Integrator[Orbits]):
    """The routines that follow one model's orbits. An orbit that goes on has the signal COMPLETE."""

    def __init__(self, model: Model, start: Start) -> None:
        super().__init__(start, Turns(model))
        self.coordinates = coordinates_of(model)

    def start(self, parameters: Floats, settings: AttractorSettings) -> Orbits:
        orbits = self.launch(parameters, settings)
        orbits.ends_in_trap[:] = 1
        orbits.tangents[:] = skew_vector(orbits.tangents.shape[-1])
        orbits.live_forcings[:], is_forced = self.coordinates.live_forcings(parameters)
        orbits.is_autonomous[:] = ~is_forced & (not self.model.is_map)
        orbits.scale[:] = 1
        return orbits

    def move(self, orbits: Orbits, rows: Indices, states: Floats, times: Floats) -> None:
        """Put orbits that are under way on nearby states."""
        orbits.state[rows] = states
        orbits.time[rows] = times
        orbits.has_settings[rows] = 0

    def follow(self, orbits: Orbits, rows: Indices, turns: int, logged: int, max_steps: int) -> Segment:
        """Follow the orbits in `rows` for some `turns`, and return the last `logged` ones of those that have not ended.

        `logged` is a multiple of `LOG_LENGTH`. The orbits' scales become those of this segment.
        """
        self._set_weights(orbits, rows)
        size = len(self.model.variables)
        states = np.zeros((size, len(rows), logged))
        times, squares, doublings = np.zeros((3, len(rows), logged))
        going = np.arange(len(rows))
        skipped = turns - logged
        for first in range(0, logged, LOG_LENGTH):
            going = going[self._fill_logs(orbits, rows[going], skipped if first == 0 else 0, max_steps)]
            own = rows[going]
            part = slice(first, first + LOG_LENGTH)
            states[:, going, part] = orbits.logged_states[own].reshape(-1, size, LOG_LENGTH).transpose(1, 0, 2)
            times[going, part] = orbits.logged_times[own]
            squares[going, part] = orbits.logged_squares[own]
            doublings[going, part] = orbits.logged_doublings[own].view(np.int64)
        if len(going) < len(rows):
            rows = rows[going]
            states, times, squares, doublings = (each[..., going, :] for each in (states, times, squares, doublings))
        self._rescale(orbits, rows)
        growth = doublings * np.log(2) + np.log(squares) / 2
        return Segment(rows, states, self._points(orbits, rows, states, times), times, growth)

    def _set_weights(self, orbits: Orbits, rows: Indices) -> None:
        """Begin a segment, with the turns and the metric that suit the orbits' scales.

        Under a periodic forcing, a turn is one period of the slowest.
        """
        coordinates = self.coordinates
        parameters = orbits.parameters[rows]
        scale = orbits.scale[rows]
        size = scale.shape[-1]
        weights = np.zeros((len(rows), orbits.weights.shape[-1]))
        weights[:, :size] = skew_vector(size) / scale
        is_live = orbits.live_forcings[rows] > 0
        if is_live.any():
            forced = np.flatnonzero(is_live.any(-1))
            slowest = np.where(is_live, coordinates.frequencies(parameters), np.inf).argmin(-1)
            weights[forced] = 0
            weights[forced, size + slowest[forced]] = 1
        orbits.weights[rows] = weights
        orbits.metric[rows] = coordinates.by_variable(scale, parameters)[:, coordinates.read] ** -2
        orbits.is_rising[rows] = orbits.is_at_turn[rows] = 0
        orbits.lowest[rows] = np.inf
        orbits.highest[rows] = -np.inf

    def _fill_logs(self, orbits: Orbits, rows: Indices, skipped: int, max_steps: int) -> Flags:
        """Follow the orbits until their logs are full, and tell which have not ended before that."""
        # An angle that grew for long would escape, and lose its digits.
        while skipped > 0 and self.coordinates.angles:
            self._advance_to_full_log(orbits, rows, 0, max_steps)
            skipped -= LOG_LENGTH
        self._advance_to_full_log(orbits, rows, max(skipped, 0), max_steps)
        return np.asarray(orbits.signal[rows] == Status.COMPLETE)

    def _advance_to_full_log(self, orbits: Orbits, rows: Indices, skipped: int, max_steps: int) -> None:
        """Follow the orbits that go on. One that makes no turn in `max_steps` steps has stalled, or is at rest."""
        queue = rows[orbits.signal[rows] == Status.COMPLETE]
        orbits.logged[queue] = -skipped
        orbits.state[queue] = self.coordinates.wrapped(orbits.state[queue], orbits.parameters[queue])
        quiet_steps = np.zeros(len(queue))
        while len(queue):
            before = orbits.state[queue]
            turns_before = orbits.logged[queue]
            self.advance(orbits, queue)
            is_quiet = orbits.signal[queue] == Signal.OUT_OF_STEPS
            if not is_quiet.any():
                return
            quiet_steps = np.where(orbits.logged[queue] > turns_before, 0, quiet_steps)[is_quiet] + QUIET_STEPS
            queue = queue[is_quiet]
            orbits.quiet_steps[queue] = 0
            orbits.signal[queue[quiet_steps >= max_steps]] = Status.STALLED
            self._widen_extent(orbits, queue)
            sizes = self.coordinates.by_variable(orbits.extent[queue], orbits.parameters[queue])
            moves = np.abs(orbits.state[queue] - before[is_quiet])
            still = queue[(moves <= STILL * sizes)[:, self.coordinates.read].all(-1)]
            orbits.signal[still[put_at_rest(self.model, orbits, still)]] = Status.CAPTURED
            goes_on = orbits.signal[queue] == Signal.OUT_OF_STEPS
            queue = queue[goes_on]
            quiet_steps = quiet_steps[goes_on]

    def _widen_extent(self, orbits: Orbits, rows: Indices) -> None:
        magnitudes = np.maximum(np.abs(orbits.lowest[rows]), np.abs(orbits.highest[rows]))
        orbits.extent[rows] = np.maximum(orbits.extent[rows], magnitudes)

    def _rescale(self, orbits: Orbits, rows: Indices) -> None:
        self._widen_extent(orbits, rows)
        extent = orbits.extent[rows]
        extent = np.where(extent > 0, extent, extent.max(-1, keepdims=True)) + _LEAST_SCALE
        ranges = orbits.highest[rows] - orbits.lowest[rows]
        widest = np.maximum((ranges / extent).max(-1, keepdims=True), STILL)
        orbits.scale[rows] = ranges + _LEAST_RANGE * widest * extent

    def _points(self, orbits: Orbits, rows: Indices, states: Floats, times: Floats) -> Floats:
        """The coordinates at the turns, each divided by its scale. Those of a forcing that does not act are zero."""
        coordinates = self.coordinates
        factors = np.hstack([1 / orbits.scale[rows], orbits.live_forcings[rows].repeat(2, axis=-1)])
        if coordinates.with_forcing == self.model.state_symbols:
            return np.asarray(states * factors.T[..., None])
        evaluate = numeric(self.model, coordinates.with_forcing)
        values = evaluate(np.moveaxis(states, 0, -1), orbits.parameters[rows, None], times)
        return np.ascontiguousarray(np.moveaxis(values * factors[:, None], -1, 0))


def integrator_for(model: Model, settings: AttractorSettings) -> TurnIntegrator:
    require_compilable(model, (), vectors=1)
    return TurnIntegrator(model, settings.start_of(model))
