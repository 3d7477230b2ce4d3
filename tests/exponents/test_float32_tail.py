"""Exponents from steps with a float32 tail, against exact values and against float64."""

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.exponents.integrator import TangentIntegrator
from kneadflow.exponents.method import LyapunovMethod
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.exponents.tangents import Tangents

LORENZ = kf.load_model("lorenz")


def growth(model, parameters, settings, time, in_float64=False):
    """The state and the logarithms of the vectors' growth after a short time."""
    tangents = Tangents.of(model, settings)
    integrator = TangentIntegrator(settings.start_of(model), tangents.in_float64() if in_float64 else tangents)
    records, _ = integrator.start(parameters, settings)
    records.pause_time[:] = time
    records.steps_left[:] = 10**6
    integrator.advance(records, np.arange(len(parameters)))
    assert (records.signal == kf.Status.COMPLETE).all()
    vectors = records.tangents.reshape(len(parameters), tangents.count, -1)
    return records.state, records.doublings.view(np.int64) * np.log(2) + np.log(np.linalg.norm(vectors, axis=-1))


@pytest.mark.parametrize(
    ("name", "has_tail"), [("lorenz", True), ("laser", True), ("duffing", False), ("chua", False), ("henon3d", False)]
)
def test_only_small_polynomial_flows_have_a_tail(name, has_tail):
    model = kf.load_model(name)
    assert ("float32" in LyapunovMethod(model, LyapunovSettings()).integrator) == has_tail
    assert "float32" not in LyapunovMethod(model, LyapunovSettings(uniform=True)).integrator


@pytest.mark.parametrize("count", [1, 3])
def test_the_tail_errs_about_as_much_as_float64_does(count):
    parameters = np.random.default_rng(0).uniform(0.9, 1.5, (40, 3)) * list(LORENZ.parameters.values())
    settings = LyapunovSettings(count=count, start=[1, 2, 20])
    exact = np.array(
        [
            kf.orbit(LORENZ, dict(zip(LORENZ.parameters, each, strict=True)), time=2, start=[1, 2, 20]).state[-1]
            for each in parameters
        ]
    )
    (state, logs), (float64_state, float64_logs) = (
        growth(LORENZ, parameters, settings, 2, in_float64) for in_float64 in (False, True)
    )
    assert not (state == float64_state).all()
    assert np.median(np.abs(state - exact)) < 4 * np.median(np.abs(float64_state - exact))
    np.testing.assert_allclose(logs, float64_logs, atol=1e-3)


@pytest.mark.parametrize("size", [1e-60, 1e-20, 1e-13, 1e-5, 1e5, 1e9, 1e30])
@pytest.mark.parametrize("rate", [1e-12, 1, 1e12])
@pytest.mark.sampled(7)
def test_coordinates_and_times_of_any_size_keep_their_relative_accuracy(size, rate):
    equations = {"x": f"{rate}*(x - y - x*z)", "y": f"{rate}*(x + y - y*z)", "z": f"{rate}*(1 - z)*z"}
    model = kf.Model(equations=equations, start=[size, 0, 1])
    state, _ = growth(model, np.zeros((1, 0)), LyapunovSettings(escape_radius=1e40), 10 / rate)
    np.testing.assert_allclose(state[0, :2], size * np.array([np.cos(10), np.sin(10)]), rtol=1e-6)


def test_an_orbit_leaves_the_range_and_comes_back():
    model = kf.Model(equations={"x": "x*(y - 100)", "y": "1"}, start=[1, 0])
    state, _ = growth(model, np.zeros((1, 0)), LyapunovSettings(), 1)
    assert state[0, 0] == pytest.approx(np.exp(-99.5), rel=1e-5, abs=0)
    model = kf.Model(equations={"x": "x*(y - 12)", "y": "1"}, start=[1, 0])
    state, _ = growth(model, np.zeros((1, 0)), LyapunovSettings(), 24)
    assert state[0, 0] == pytest.approx(1, rel=1e-5)


def test_a_point_does_not_depend_on_whether_its_neighbours_are_in_range():
    points = {"r": np.linspace(0.2, 40, 37)}
    together = kf.lyapunov(LORENZ, points, time=100, start=[1, 1, 1]).exponents.values
    alone = [kf.lyapunov(LORENZ, {"r": r}, time=100, start=[1, 1, 1]).exponents.values for r in points["r"][::6]]
    np.testing.assert_array_equal(together[::6], alone)


def test_the_sum_of_all_exponents_is_still_exact():
    assert kf.lyapunov(LORENZ, count=3, time=200).exponents.sum().item() == pytest.approx(-41 / 3, abs=1e-11)
