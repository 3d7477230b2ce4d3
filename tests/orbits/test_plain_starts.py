"""Orbits that start from rest, pass through 0/0, or are exact polynomials."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import kneadflow as kf
from kneadflow.cli import main
from tests.support import final_state, ordinary_model, word


def test_an_oscillator_may_start_from_rest():
    result = kf.lyapunov(ordinary_model("rest_start"), {"x0": [0, 1e-300, 1e-12]}, time=5000)
    assert (result.attractor == kf.Attractor.CHAOS).all()
    assert result.exponents.values == pytest.approx(0.11, abs=0.025)
    assert word(ordinary_model("rest_start"), length=10, verify=True) == word(
        ordinary_model("rest_start"), {"x0": 1e-12}, length=10
    )


def test_a_long_chain_may_start_from_rest():
    equations = {"x0": "1 - x0"} | {f"x{k}": f"x{k - 1} - x{k}" for k in range(1, 24)}
    exact = 1 - np.exp(-20) * np.cumsum([20.0**k / math.factorial(k) for k in range(24)])
    assert final_state(kf.Model(equations=equations, start=[0] * 24), 20) == pytest.approx(exact, abs=1e-12)


@pytest.mark.long
def test_a_removable_pole_in_an_inverse_rate():
    result = kf.lyapunov(ordinary_model("inverse_rate"), count=2)
    assert result.attractor == kf.Attractor.CYCLE
    assert result.exponents.values == pytest.approx([0, -6.07], abs=0.03)


POLES = {
    "(1 - exp(-(x - h)/k))/(x - h)": lambda x: -np.expm1(-x / 2) / x,
    "(x - 1)/(k - k*exp((h - x)/k))": lambda x: x / (-2 * np.expm1(-x / 2)),
    "(x - 1)/(exp(x) - exp(1))": lambda x: x / np.expm1(x) / np.e,
    "(x^2 - 1)/sinh(x - 1)": lambda x: x * (x + 2) / np.sinh(x),
    "sin(x - h)/tanh(2*x - 2*h)": lambda x: np.sin(x) / np.tanh(2 * x),
    "(1 - cos(x - h))/(x - h)^2": lambda x: 2 * np.sin(x / 2) ** 2 / x**2,
    "log((x + 3)/4)/(1 - x)": lambda x: -np.log1p(x / 4) / x,
    "(x^3 - 1)/(x - 1)": lambda x: x**2 + 3 * x + 3,
}


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.sampled(1)
def test_a_removable_pole_is_passed_however_it_is_written(start):
    """Each lies at x = 1, and its function takes x − 1."""
    equations = {"x": "1"} | {f"y{index}": text for index, text in enumerate(POLES)}
    model = kf.Model(equations=equations, parameters={"h": 1, "k": 2}, start=[0] * len(equations))
    exact = [quad(function, start - 1, start + 0.7)[0] for function in POLES.values()]
    assert final_state(model, 1.7, start=[start] + [0] * len(POLES))[1:] == pytest.approx(exact, rel=1e-10)


def test_a_true_pole_beside_a_removable_one_is_still_singular():
    model = kf.Model(equations={"x": "1", "y": "(x - 1)/(1 - exp(h - x))"}, parameters={"h": 1}, start=[0, 0])
    assert kf.orbit(model, {"h": 1.2}, time=2).status == kf.Status.SINGULAR


@pytest.mark.parametrize(
    ("name", "time", "symbols", "times"),
    [
        ("ball", 3, [1, -1], (10 + np.array([-1, 1]) * np.sqrt(100 - 2 * 9.81)) / 9.81),
        ("poly_events", 10, [-1, 1, -1], [1, 3.5, 6]),
    ],
)
def test_an_exact_polynomial_misses_no_event(name, time, symbols, times):
    path = kf.orbit(ordinary_model(name), time=time)
    assert (path.symbols.values.tolist(), path.status) == (symbols, kf.Status.COMPLETE)
    assert path.event_time.values == pytest.approx(times)
    assert kf.kneadings(ordinary_model(name), length=len(symbols)).symbols.values.tolist() == symbols


def test_a_map_with_no_events_has_an_orbit(tmp_path):
    states = kf.orbit(ordinary_model("map_orbit"), time=10).state.values[:, 0]
    assert states[1:] == pytest.approx(3.7 * states[:-1] * (1 - states[:-1]))
    assert len(states) == 11
    assert main(["check", str(ordinary_model("map_orbit")), "--out", str(tmp_path / "map.png")]) == 0


@pytest.mark.parametrize(("model", "time"), [("lorenz", 2e5), (ordinary_model("map_orbit"), 3e6)])
def test_an_orbit_that_is_too_long_names_the_limit(model, time):
    with pytest.raises(kf.InputError, match="limit of 2 million steps near the time"):
        kf.orbit(model, time=time)
