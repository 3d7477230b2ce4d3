"""One orbit in full: the steps that the scan itself takes, with the states between them."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from kneadflow.base.errors import InputError
from kneadflow.base.status import Status
from kneadflow.base.types import Expression, Floats, Indices, Symbols
from kneadflow.kneading.integration.grades import grades_of, uniform_grade
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.kneading.integration.word_integrator import WordIntegrator
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.models.powers import variant_at
from kneadflow.orbits.flow import Flow
from kneadflow.orbits.saddles import observed
from kneadflow.orbits.signals import Signal
from kneadflow.process.threads import raise_if_cancelled
from kneadflow.simd.transfers import take
from kneadflow.taylor.precisions import PRECISIONS
from kneadflow.words.packing import bits_per_symbol

MAX_STEPS = 2_000_000  # At most this many steps are kept of one orbit, which then takes about a gigabyte.
_MARGIN = 1e-11  # Roots are sought this share of a step inside its ends, which may lie on switches.
_VANISHED = 1e-3  # A value below this share of that at a step's other end counts as zero.
_LEAST_SAMPLES = 64  # A solution that is a polynomial may take just one step.
_FEW_STEPS = 20_000  # After this many, the rest are counted at full speed before any more are kept.
_COUNTING_STRIDE = 1.1  # The time grows by this factor between two looks at the count.
_SAMPLES_AT_ONCE = 2**16  # Samples are taken in batches, since their records are many times the size of their states.


@dataclass(frozen=True)
class Trace:
    """The steps of one orbit, from which its state at any time can be computed."""

    model: Model
    parameters: Floats
    settings: KneadingSettings
    status: Status
    saddle: Floats
    times: Floats  # These are the ends of the steps, beginning with 0. A reset takes a step with no length.
    states: Floats
    written: Symbols  # This is the symbol that each step wrote, or 0.

    def at(self, times: Floats) -> Floats:
        """Return the states at these times, each integrated from the beginning of its step."""
        steps = np.maximum(np.searchsorted(self.times, times, side="right") - 1, 0)
        if self.model.is_map:
            return np.asarray(self.states[steps])
        flow = Flow(self.model.without_resets())
        shape = np.shape(times)
        steps = np.ravel(steps)
        times = np.ravel(times)
        states = np.empty((len(times), len(self.model.variables)))
        for start in range(0, len(times), _SAMPLES_AT_ONCE):
            own = slice(start, start + _SAMPLES_AT_ONCE)
            since = self.times[steps[own]]
            states[own] = flow(self.states[steps[own]], self.parameters, times[own] - since, since)
        return states.reshape(*shape, states.shape[-1])

    def dense_times(self, per_step: int = 4) -> Floats:
        """Return times that divide each step of a flow into equal parts, or the times of a map's iterates.

        A reset has its own time, which gives the state after it, and the float before that.
        """
        steps = len(self.times) - 1
        per_step = 1 if self.model.is_map else max(per_step, _LEAST_SAMPLES // max(steps, 1))
        times = np.interp(np.linspace(0, steps, steps * per_step + 1), np.arange(steps + 1), self.times)
        if not self.model.resets:
            return np.asarray(times)
        return np.union1d(times, _just_before(self.times[1:][np.diff(self.times) == 0]))

    @property
    def symbols(self) -> Symbols:
        return np.asarray(self.written[self.written != 0])

    def symbol_times(self) -> Floats:
        steps = np.flatnonzero(self.written)
        times = self.times[steps].copy()
        triggers = () if self.model.is_map else self.settings.triggers(self.model)
        is_at_reset = (self.times[steps + 1] == times) & bool(self.model.resets)
        times[is_at_reset] = _just_before(times[is_at_reset])
        for trigger in triggers:
            own = (self.written[steps] == trigger.symbol) & ~is_at_reset
            function = self.model.function_of(trigger.event)
            if any(other.symbol == trigger.symbol and other is not trigger for other in triggers):
                values = observed(self.model, (function,), self.states, self.parameters, self.times)[:, 0]
                own &= (values[steps] * trigger.direction <= 0) & (values[steps + 1] * trigger.direction >= 0)
            times[own] = self.roots(function, steps[own])
        return times

    def roots(self, expression: Expression, steps: Indices) -> Floats:
        """The time within each of `steps` at which an expression vanishes, or jumps across zero."""
        if len(steps) == 0:
            return np.empty(0)

        def value_at(times: Floats) -> Floats:
            return observed(self.model, (expression,), self.at(times), self.parameters, times)[..., 0]

        first = self.times[steps]
        last = self.times[steps + 1]
        margin = (last - first) * _MARGIN
        found = find_root(value_at, (first + margin, last - margin))
        # With no change of sign inside, the root lies on an end of the step, or the step begins with a jump.
        at_first, at_last = np.abs(found.f_bracket)
        return np.where(found.success, found.x, np.where(at_last < at_first * _VANISHED, last, first))


def _just_before(times: Floats) -> Floats:
    return np.nextafter(times, 0)


def trace(model: Model, parameters: Floats, settings: KneadingSettings, *, timed: bool = False) -> Trace:
    """Follow one point until it has `settings.length` symbols, or ends.

    A `timed` orbit goes on to `settings.max_time`, past any number of symbols and past its capture.
    """
    model = variant_at(settings.followed(model), parameters)
    settings.start_of(model).check(model, settings)
    endless = [uniform_grade(MAX_STEPS, PRECISIONS[settings.precision].accuracy)]
    grades = endless if timed else grades_of(model, settings)
    integrator = integrator_for(model, settings, accuracy=grades[0].accuracy)
    only_row = np.arange(1)
    records = integrator.launch(parameters[None], settings)
    records.usual_signal[:] = Signal.PAUSED
    if timed:
        records.slow_share[:] = 0
    if not settings.triggers(model):
        records.max_steps[:] = MAX_STEPS
    # These are views of the one record, since looking its fields up would take longer than a step.
    signal = records.signal
    time = records.time
    wanted = records.wanted
    state = records.state[0]
    word = records.word.view(np.int64)
    times = [0.0]
    states = [state.copy()]
    written: list[int] = []
    is_checked = False
    letters = 2 ** bits_per_symbol(model.alphabet)
    for grade in grades:
        running = signal[0] == Status.COMPLETE
        if not running:
            break
        grade.ask(records, grade.start, grade.stop)
        step = integrator_for(model, settings, accuracy=grade.accuracy).stepping(records, only_row)
        while running:
            if len(times) == _FEW_STEPS and not is_checked:
                _require_few_steps(
                    model, integrator, records, MAX_STEPS if timed else settings.length - int(np.count_nonzero(written))
                )
                is_checked = True
            if len(times) > MAX_STEPS:
                raise _too_many_steps(model, time[0])
            raise_if_cancelled()
            before = wanted[0]
            step()
            if signal[0] == Signal.SLOWED:
                integrator.try_capture(records, only_row)
            running = signal[0] < 0
            wrote = wanted[0] < before
            has_moved = time[0] > times[-1] or (bool(model.resets) and (state != states[-1]).any())
            if (has_moved or wrote) and (running or np.isfinite(state).all()):
                times.append(time[0])
                states.append(state.copy())
                written.append(model.alphabet[word[0] % letters] if wrote else 0)
    status = Status(records.signal[0])
    saddle = records.saddle[0]
    return Trace(
        model, parameters, settings, status, saddle, np.array(times), np.array(states), np.array(written, np.int8)
    )


def _require_few_steps(model: Model, integrator: WordIntegrator, records: WordRecord[Floats], symbols: int) -> None:
    """Raise an InputError if an orbit would pass MAX_STEPS before it has written so many more `symbols`, or ends."""
    if model.is_map:
        if MAX_STEPS < records.max_time[0] < np.inf and symbols == MAX_STEPS:
            raise _too_many_steps(model, MAX_STEPS)
        return
    ahead = take(records, np.arange(1))
    ahead.usual_signal[:] = Signal.RUNNING
    ahead.wanted[:] = symbols
    ahead.loosening[:] = 0
    end = records.max_time[0]
    pause = ahead.time[0]
    while pause < end:
        pause = min(pause * _COUNTING_STRIDE, end)
        ahead.max_time[:] = pause
        integrator.advance(ahead, np.arange(1))
        if ahead.steps[0] > MAX_STEPS:
            raise _too_many_steps(model, ahead.time[0] * MAX_STEPS / ahead.steps[0])
        if ahead.signal[0] != Status.TIME_LIMIT or ahead.quiet_steps[0] >= ahead.max_steps[0]:
            return


def _too_many_steps(model: Model, time: float) -> InputError:
    return InputError(
        f"{model.name}: this orbit passes the limit of {MAX_STEPS / 1e6:g} million steps near the time {time:.3g}; "
        "ask for a shorter time or word, and go on from its last state with `start`"
    )
