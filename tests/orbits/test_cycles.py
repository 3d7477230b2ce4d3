"""The stop at a stable cycle must change no word, and no exponent by more than its uncertainty."""

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.exponents import cycles as for_exponents
from kneadflow.kneading.integration import repeats, words
from kneadflow.orbits.cycles import find_stable_cycles
from tests.support import system

# The unit circle is a cycle of period 2π. Its radial exponent is `rate`, and w has the exponent `across`.
CIRCLE = kf.Model(
    equations={"x": "x*pull - y", "y": "y*pull + x", "w": "across*w - w^3"},
    definitions={"offset": "x^2 + y^2 - 1", "pull": "rate*offset/2 - ghost - bend*offset^2"},
    parameters={"rate": -0.5, "across": -1, "ghost": 0, "bend": 0, "x0": 1},
    start={"x": "x0", "y": 0, "w": 0},
    events=[{"maximum": "x", "where": "x > 0.9", "symbol": 1}, {"maximum": "x", "symbol": -1}],
)


@pytest.fixture
def found(monkeypatch):
    """The periods that the test has accepted."""
    periods = []

    def noting(model, orbits, tests, queue):
        stable = find_stable_cycles(model, orbits, tests, queue)
        periods.extend(tests.period[stable])
        return stable

    for module in (repeats, for_exponents):
        monkeypatch.setattr(module, "find_stable_cycles", noting)
    return periods


def test_the_period_and_the_exponents_of_a_known_cycle(found):
    assert (kf.kneadings(CIRCLE, {"x0": 1.3}, 20_000).symbols == 1).all()
    result = kf.lyapunov(CIRCLE, {"x0": 1.3}, count=3, time=1e9)  # which would otherwise take hours
    np.testing.assert_allclose(found, 2 * np.pi, rtol=1e-7)
    np.testing.assert_allclose(result.exponents, [0, -0.5, -1], atol=1e-6)
    assert (result.status, result.attractor) == (kf.Status.COMPLETE, kf.Attractor.NODAL_CYCLE)


@pytest.mark.parametrize(
    "point",
    [
        {"rate": 0, "ghost": 1e-9, "bend": 1},  # intermittency: the calm lasts for thousands of turns
        {"rate": -1e-4},  # stable, but too weakly to be sure
        {"rate": 1e-4, "bend": 1},
        {"across": 1e-3},  # a saddle cycle, in a plane that the orbit never leaves
    ],
)
def test_an_orbit_that_closes_on_no_clearly_stable_cycle_goes_on(point, found):
    kf.kneadings(CIRCLE, point, 1000)
    kf.lyapunov(CIRCLE, point, time=3000)
    assert not found


def test_the_calm_of_intermittency_ends():
    symbols = kf.kneadings(CIRCLE, {"rate": 0, "ghost": 1e-9, "bend": 1}, 8000).symbols.values
    assert np.argmax(symbols != 1) == pytest.approx(np.pi / 4 / 1e-9**0.5 / (2 * np.pi), rel=0.01)


# Lorenz's intermittency, two period doublings, the end of a cascade, and a pitchfork.
NEAR_BIFURCATIONS = np.add.outer(
    [166.0615, 99.98, 229.41, 99.524, 313], np.outer([-1, 1], np.logspace(-7, 0, 8))
).ravel()


@pytest.mark.parametrize(
    ("model", "points"),
    [
        ("lorenz", {"r": NEAR_BIFURCATIONS}),
        ("hindmarsh_rose", {"I": np.linspace(2, 4, 12)}),
        (system("thomas")[0], {"b": np.linspace(0.1, 0.33, 24)}),
        ("chua", {"alpha": np.linspace(7, 8.6, 12)}),
    ],
)
@pytest.mark.sampled(2)
def test_words_are_those_of_going_on(model, points, found, monkeypatch):
    stopped = kf.kneadings(model, points, 1001)
    assert found
    monkeypatch.setattr(words, "cycle_tests", lambda *_: [])
    assert stopped.equals(kf.kneadings(model, points, 1001))


def test_exponents_are_those_of_going_on(found):
    points = {"r": [100.5, 150, 160, 220, 250, 350]}
    stopped, uniform = (kf.lyapunov("lorenz", points, 3, 2000, transient=500, uniform=each) for each in (False, True))
    assert len(found) >= 4
    assert (abs(stopped.exponents - uniform.exponents) < 3 * uniform.uncertainty).all()
    np.testing.assert_allclose(uniform.exponents.sum("exponent"), -41 / 3, atol=1e-7)
