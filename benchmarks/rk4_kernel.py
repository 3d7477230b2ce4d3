"""The peer on a GPU: RK4 in float64 with a fixed step and a thread for each point, as published sweeps use.

It gets every advantage. It starts on our points of the separatrix, stops where we find its orbit captured, tests for
nothing but symbols, and is timed with no copying and no store.
"""

import time
from functools import partial

import numpy as np

from kneadflow import Model, Status
from kneadflow.base.types import Floats, Symbols
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.orbits.records import PointRecord
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table
from kneadflow.simd.records import Layout, Scalar, Value
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import copy, field, read, repeated, write
from kneadflow.simd.updates import update, with_signal
from kneadflow.simd.vector import Real


class Rk4Record(PointRecord[Value]):
    """An orbit that RK4 follows."""

    step = Scalar("The length of each step.")
    time_left = Scalar("The time after which the orbit counts as captured.")
    wanted = Scalar("The number of symbols that are still to be written.")
    word = Scalar("The symbols so far, as bits.")


def emit_rk4(model: Model, code: Code, record: Rk4Record[Table]) -> None:
    system = System(code, model, list(record.parameters))
    observed = model.state_symbols.index(model.observable)
    h = record.step.value
    half = h * 0.5
    sixth = h / 6
    # Copies in the thread's own tables stay in registers.
    state = code.table_of(*record.state)
    slopes = code.table_of(*system.evaluate(model.field, state))
    time_left, wanted, word = (code.table_of(*each) for each in (record.time_left, record.wanted, record.word))

    def rates_after(length: Real, rates: list[Real]) -> list[Real]:
        return system.evaluate(model.field, [rate.fma(length, x) for rate, x in zip(rates, state, strict=True)])

    def step() -> object:
        first = list(slopes)
        second = rates_after(half, first)
        third = rates_after(half, second)
        fourth = rates_after(h, third)
        stages = zip(state, first, second, third, fourth, strict=True)
        state.assign((b + c).fma(2, a + d).fma(sixth, x) for x, a, b, c, d in stages)
        slopes.assign(system.evaluate(model.field, state))
        x = state[observed]
        with code.builder.if_then(((first[observed] * x > 0) & (slopes[observed] * x <= 0)).any()):
            word.set((word.value.bits() * 2 + (x > 0).bits()).reinterpret())
            wanted.set(wanted.value - 1)
        time_left.set(time_left.value - h)
        return ((wanted.value <= 0) | (time_left.value <= 0)).any()

    code.repeat(step)
    record.state.assign(state)
    record.wanted.assign(wanted)
    record.word.assign(word)


def rk4_words(model: Model, parameters: Floats, step: float, length: int, target: Target) -> tuple[Symbols, float]:
    """Return the words of up to 63 symbols, and the seconds that the kernel took."""
    settings = KneadingSettings()
    integrator = integrator_for(model, settings)
    orbits = integrator.launch(parameters, settings, target)
    layout = Layout(Rk4Record, parameters=len(model.parameters), state=len(model.variables))
    records = repeated(layout.zeros(1), len(parameters), target)
    for name in ("parameters", "state"):
        copy(field(orbits, name), field(records, name))
    write(orbits, wanted=length)
    integrator.advance(orbits, with_signal(orbits, Status.COMPLETE))
    goes_on = read(field(orbits, "signal")) == Status.COMPLETE
    write(records, step=step, wanted=length, time_left=read(field(orbits, "time")) * np.where(goes_on, 4, 1))

    started = time.perf_counter()
    update(partial(emit_rk4, model), None, records)
    seconds = time.perf_counter() - started

    written = length - read(field(records, "wanted")).astype(int)
    places = written - 1 - np.arange(length)
    bits = read(field(records, "word")).view(np.int64) >> np.maximum(places, 0) & 1
    last_side = read(field(records, "state"))[:, [model.state_symbols.index(model.observable)]] > 0
    return np.where(np.where(places >= 0, bits, last_side), 1, -1).astype(np.int8), seconds
