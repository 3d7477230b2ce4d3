"""Our share of this CPU's floating-point limit."""

from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import kneadflow as kf
from benchmarks.measure import REGIONS, best_seconds, one_core, random_points, table
from kneadflow.kneading.integration.flows import FlowWords
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.kneading.integration.trust import compute_words
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.orbits.observer import emit_loop
from kneadflow.orbits.signals import Signal
from kneadflow.simd.code import Code, Table
from kneadflow.simd.lanes import USUAL_WIDTH, Routine
from kneadflow.simd.processor import CPU
from kneadflow.simd.records import Array, Layout, Record, Scalar, Value
from kneadflow.taylor.flow_series import Form
from kneadflow.taylor.precisions import PRECISIONS

POINTS = 2048
ROUNDS = 1_000_000
SETTINGS = KneadingSettings(uniform=True)
CHAINS = 12 if CPU.register_width == 8 else 6  # These fill the pipelines, and still fit in the registers.
ARITHMETIC = ("fadd", "fsub", "fmul", "fdiv", "llvm.fma")


class PeakRecord(Record[Value]):
    """Chains of multiply-adds that do not depend on each other."""

    chains = Array("These are the running values of the chains.")
    factor = Scalar("Each chain is multiplied by this number, which is then added to it.")


def emit_peak(code: Code, lane: PeakRecord[Table]) -> None:
    """Emit a loop of nothing but independent multiply-adds on registers."""
    chains = code.table_of(*lane.chains)
    factor = lane.factor.value
    with code.loop(0, ROUNDS):
        chains.assign(value.fma(factor, factor) for value in chains)
    lane.chains.assign(chains)
    lane.signal.set(code.real(1))


def operations_a_step(model: kf.Model) -> int:
    """Count the floating-point instructions of one step, in straight-line code."""
    counts = []

    def emit(code: Code, lane: WordRecord[Table]) -> None:
        accuracy = PRECISIONS["double"].accuracy
        emit_loop(
            FlowWords(model, SETTINGS.triggers(model), accuracy, locates=False, starts_at_saddle=True), code, lane
        )
        instructions: list[Any] = [each for block in code.builder.function.blocks for each in block.instructions]
        names = [each.callee.name if each.opname == "call" else each.opname for each in instructions]
        counts.append(sum(name.startswith(ARITHMETIC) for name in names))

    layout = integrator_for(model, SETTINGS).layout
    with mock.patch.object(Form, "of", return_value=Form.UNROLLED):
        Routine(emit, layout).prepare(layout.zeros(1), None)  # This emits the code, and does not run it.
    return counts[0]


def steps_taken(model: kf.Model, parameters: Any) -> int:
    """Count the steps of the words at all points, by pausing after each step."""
    integrator = integrator_for(model, SETTINGS)
    records = integrator.launch(parameters, SETTINGS)
    records.wanted[:] = SETTINGS.length
    records.usual_signal[:] = Signal.PAUSED
    steps = 0
    queue = np.flatnonzero(records.signal == kf.Status.COMPLETE)
    while len(queue):
        integrator.advance_once(records, queue)
        steps += len(queue)
        queue = queue[records.signal[queue] < 0]
    return steps


def row(name: str, peak: Any) -> tuple[str, ...]:
    model = kf.load_model(name)
    parameters = random_points(model, POINTS)
    integrator = integrator_for(model, SETTINGS)
    steps = steps_taken(model, parameters)
    operations = operations_a_step(model)
    runs = {"peak": peak, "words": partial(compute_words, model, parameters, SETTINGS, CPU)}
    times = best_seconds(runs | {"launch": partial(integrator.launch, parameters, SETTINGS)}, 15)
    limit = operations * times["peak"] / (ROUNDS * CHAINS * CPU.lanes(USUAL_WIDTH))
    ours = times["words"] / steps
    shares = f"{limit / ours:.0%}", f"{times['launch'] / times['words']:.0%}"
    return name, f"{steps / POINTS:.0f}", str(operations), f"{limit * 1e9:.1f}", f"{ours * 1e9:.1f}", *shares


def main() -> None:
    layout = Layout(PeakRecord, chains=CHAINS)
    peak = partial(Routine(emit_peak, layout).run, layout.zeros(1), np.arange(1))
    header = ["model", "steps a word", "operations a step", "limit, ns a step", "ours, ns", "share", "launch"]
    with one_core():
        table("The floating-point limit, in uniform double", header, [row(name, peak) for name in REGIONS])
