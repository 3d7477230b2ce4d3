"""Long work says what it is, can be stopped, and is refused if it would take too long to compile."""

import os
import signal
import sys
import time
from concurrent.futures import CancelledError

import numpy as np
import psutil
import pytest
import yaml

import kneadflow as kf
from kneadflow.process.threads import cancelled_when, keeping_interrupts
from kneadflow.simd import lanes, processor
from tests.support import Child, wait_until


def chain(size):
    """Lorenz's system, which drives further variables. These add the exponents −3, −4, …, exactly."""
    equations = {"x0": "10*(x1 - x0)", "x1": "r*x0 - x1 - x0*x2", "x2": "x0*x1 - 8/3*x2"}
    equations |= {f"x{at}": f"x{at - 1}*x0/50 - {at}*x{at}" for at in range(3, size)}
    return {"equations": equations, "parameters": {"r": 28}, "saddle": [0] * size, "observable": "x0"}


def long_equations(size, terms):
    def equation(own):
        return " + ".join(f"x{own}*sin({at}*x{at % size})/{at}" for at in range(1, terms))

    return {"equations": {f"x{at}": equation(at) for at in range(size)}, "start": [1] * size, "observable": "x0"}


@pytest.mark.parametrize(
    "work",
    [
        lambda: kf.lyapunov("lorenz", time=1e9, max_steps=1e15),
        lambda: kf.lyapunov("lorenz", {"r": np.linspace(28, 30, 200)}, time=1e9, max_steps=1e15, workers=2),
        lambda: kf.lyapunov("henon3d", time=1e9, transient=1e9),
        lambda: kf.kneadings("lorenz", rule="section", section="z + 1", max_steps=1e15),
    ],
)
def test_endless_work_comes_back_to_python_again_and_again(work):
    later = time.monotonic() + 1
    with cancelled_when(lambda: time.monotonic() > later), pytest.raises(CancelledError):
        work()


def test_coming_back_changes_no_result(monkeypatch):
    def results():
        points = {"r": np.linspace(20, 200, 21)}
        return [
            kf.kneadings("lorenz", points),
            kf.lyapunov("lorenz", points, 3, 20),
            kf.kneadings("henon3d", None, 200),
        ]

    usual = results()
    monkeypatch.setattr(lanes, "_CALL_SECONDS", 1e-12)
    assert all(one.identical(other) for one, other in zip(usual, results(), strict=True))


def test_an_interrupt_in_a_finaliser_is_not_lost():
    class Finalised:
        def __del__(self):
            raise KeyboardInterrupt

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), keeping_interrupts():
            Finalised()
            wait_until(lambda: False)
    finally:
        signal.signal(signal.SIGINT, usual)


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_compiling_says_so_and_stops_with_its_compiler(tmp_path, ending):
    (tmp_path / "m.yaml").write_text(yaml.safe_dump(chain(26), sort_keys=False))
    command = [sys.executable, "-m", "kneadflow", "point", "m.yaml", "--lyapunov", "--count", "26", "--time", "1e9"]
    with Child(command, cwd=tmp_path, env=os.environ | {"KNEADFLOW_CACHE": ""}) as child:
        compilers = []
        child.wait_for(lambda: compilers.extend(psutil.Process(child.process.pid).children()) or compilers)
        # Until the compiler has begun its own program, suspending it would also freeze its parent.
        child.wait_for(lambda: "m.yaml" not in compilers[0].cmdline())
        compilers[0].suspend()  # so that it would never end by itself
        child.wait_for(lambda: "compiling the equations" in child.output)
        child.process.send_signal(ending)
        assert (child.wait(), "Traceback" in child.output, compilers[0].is_running()) == (130, False, False)


@pytest.mark.slow
def test_a_long_orbit_says_so_and_stops():
    with Child(
        [sys.executable, "-c", "import kneadflow as kf; kf.lyapunov('lorenz', time=1e9, max_steps=1e15)"]
    ) as child:
        child.wait_for(lambda: "following orbits" in child.output)
        child.process.send_signal(signal.SIGINT)
        assert child.wait() == -signal.SIGINT


@pytest.mark.slow
@pytest.mark.long
def test_large_models_give_right_results():
    assert kf.kneadings(chain(32), length=20).symbols.equals(kf.kneadings("lorenz", length=20).symbols)
    exponents = kf.lyapunov(chain(16), count=16, time=300).exponents
    np.testing.assert_allclose(exponents, sorted([0.906, 0, -14.572, *range(-15, -2)], reverse=True), atol=0.1)


@pytest.mark.parametrize("work", [kf.kneadings, kf.lyapunov, kf.orbit])
def test_what_would_compile_for_minutes_is_refused_before_any_code_is_written(work, monkeypatch):
    monkeypatch.delattr(processor, "compiled")
    with pytest.raises(kf.InputError, match=r"would take about .* s to compile"):
        work(long_equations(6, 150))
