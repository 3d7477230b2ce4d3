import numpy as np
import pytest

import kneadflow as kf
from kneadflow import Attractor, Status
from tests.support import toy

# A saddle at the origin whose separatrix ends on the cycle z = 1, u² + v² = 1, with exponents 0, −a, −b and −2.
CYCLE = {
    "z": "z*(1 - z^2)*a/2",
    "u": "u*(2*z^2 - 1 - u^2 - v^2) - v + z*(1 - z^2)",
    "v": "v*(2*z^2 - 1 - u^2 - v^2) + u",
    "w": "-b*w",
}


@pytest.mark.parametrize(
    ("name", "published", "divergence"),
    [("lorenz", [0.906, 0, -14.572], -41 / 3), ("shimizu_morioka", [0.065, 0, -1.265], -1.2)],
)
def test_published_spectra_and_their_sum(name, published, divergence):
    result = kf.lyapunov(name, count=3, time=20_000)
    np.testing.assert_allclose(result.exponents, published, atol=0.01)
    assert result.exponents.sum() == pytest.approx(divergence, abs=1e-5)
    assert result.attractor == Attractor.CHAOS


def test_the_lasers_six_exponents_sum_to_its_divergence():
    assert kf.lyapunov("laser", count=6, time=500).exponents.sum() == pytest.approx(-(1.5 + 3 + 2 * 0.5), abs=1e-5)


@pytest.mark.parametrize(("r", "time", "error"), [(0.5, 10, 1e-12), (1.2, 1000, 1e-9), (10, 1000, 1e-9)])
def test_at_a_stable_equilibrium_they_are_the_real_parts_of_its_eigenvalues(r, time, error):
    x = np.sqrt(8 / 3 * max(r - 1, 0))
    z = max(r - 1, 0)
    eigenvalues = np.linalg.eigvals([[-10, 10, 0], [r - z, -1, -x], [x, x, -8 / 3]])
    result = kf.lyapunov("lorenz", {"r": r}, count=3, time=time)
    np.testing.assert_allclose(result.exponents, sorted(eigenvalues.real, reverse=True), atol=error)
    assert (result.attractor, result.status) == (Attractor.EQUILIBRIUM, Status.CAPTURED)


def test_exact_exponents_and_types_of_a_cycle():
    model = toy(CYCLE, "z", parameters={"a": 0.5, "b": 0.5})
    result = kf.lyapunov(model, {"b": [0.5, 1.1]}, count=4, time=2000)
    np.testing.assert_allclose(result.exponents, [[0, -0.5, -0.5, -2], [0, -0.5, -1.1, -2]], atol=3e-3)
    assert result.attractor.values.tolist() == [Attractor.FOCAL_CYCLE, Attractor.NODAL_CYCLE]
    assert kf.lyapunov(model).attractor == Attractor.CYCLE


def test_the_uncertainty_matches_the_scatter():
    result = kf.lyapunov("lorenz", {"r": 28 + np.arange(200) * 1e-9}, time=500)
    assert 0.7 < result.uncertainty.mean() / result.exponents.std() < 1.6


def test_a_result_does_not_depend_on_its_neighbours():
    r = np.linspace(5, 200, 21)
    together = kf.lyapunov("lorenz", {"r": r}, count=3, time=50, transient=0)
    assert together.isel(point=13).equals(kf.lyapunov("lorenz", {"r": r[13]}, count=3, time=50, transient=0))


def test_an_escaping_orbit_has_none():
    result = kf.lyapunov(toy({"x": "x + x^2", "y": "-y"}))
    assert np.isnan(result.exponents).all()
    assert (result.attractor, result.status) == (Attractor.NONE, Status.ESCAPED)
