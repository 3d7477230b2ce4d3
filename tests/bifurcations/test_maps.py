"""Curves of maps, against exact results."""

import numpy as np
import pytest

import kneadflow as kf
from tests.bifurcations.test_any_flow import columns
from tests.support import ROOT

HENON = {"x": "a=-0.3:1.5", "y": "b=-0.5:0.5"}
CIRCLE = {"x": "Omega=0:1", "y": "K=0:1"}
HENON_3D = ROOT / "tests/data/ordinary/henon_3d.yaml"
EXACT_HENON = {
    ("fold", 1): lambda b: -((1 - b) ** 2) / 4,
    ("period_doubling", 1): lambda b: 3 * (1 - b) ** 2 / 4,
    ("period_doubling", 2): lambda b: (1 - b) ** 2 + (1 + b) ** 2 / 4,
}
LOGISTIC = kf.Model(map={"x": "r*x*(1 - x)"}, parameters={"r": 3}, start=[0.3])
CUBIC = kf.Model(map={"x": "a + b*x - x^3"}, parameters={"a": 0, "b": 1.2}, start=[0.4])


def places(diagram, kind):
    return [[each.parameters[name] for name in diagram.axes] for each in diagram.points if each.kind == kind]


@pytest.mark.parametrize(
    ("kind", "period", "a"),
    [
        ("cycle_fold", 1, -0.1),
        ("period_doubling", 1, 0.3),
        ("period_doubling", 1, 0.55),
        ("period_doubling", 2, 0.85),
        ("fold", 1, -0.15),
        ("period_doubling", 2, 0.93),
    ],
)
@pytest.mark.sampled(2)
def test_henons_curves_are_exact_from_either_side(kind, period, a):
    found = kf.bifurcation_curve("henon", kind, near={"a": a, "b": 0.3}, **HENON)
    (curve,) = found.curves
    a, b = columns(curve, "a", "b")
    assert set(curve.columns["period"]) == {period}
    np.testing.assert_allclose(a, EXACT_HENON[kind.removeprefix("cycle_"), period](b), atol=1e-8, rtol=0)
    assert (curve.ends, found.notes) == (["edge of the window"] * 2, [])


@pytest.mark.parametrize("kind", ["torus", "hopf"])
@pytest.mark.sampled(1)
def test_a_neimark_sacker_curve_passes_every_strong_resonance(kind):
    found = kf.bifurcation_curve(HENON_3D, kind, x="A=-2.5:3", y="C=-3:1.5", near={"A": -1.1, "C": 0.3})
    a, c, angle = columns(found.curves[0], "A", "C", "angle")
    np.testing.assert_allclose(c, 0.7 * (0.7 - a) - 1, atol=1e-8, rtol=0)
    np.testing.assert_allclose(2 * np.cos(angle), a - 0.7, atol=1e-8, rtol=0)
    for order in (1, 2, 3, 4):
        ((a, _),) = places(found, f"1:{order} resonance")
        assert a == pytest.approx(0.7 + 2 * np.cos(2 * np.pi / order), abs=1e-8)


def test_a_doubling_of_an_unstable_fixed_point_has_its_special_points():
    found = kf.bifurcation_curve(HENON_3D, "period_doubling", x="A=-2.5:0", y="C=-0.5:1.5", near={"A": -1.8, "C": -0.1})
    a, c = columns(found.curves[0], "A", "C")
    np.testing.assert_allclose(c, a + 1.7, atol=1e-8, rtol=0)
    np.testing.assert_allclose(places(found, "1:2 resonance") + places(found, "fold-flip"), [[-1.3, 0.4], [-0.7, 1]])


def test_two_folds_of_a_map_meet_in_a_cusp():
    found = kf.bifurcation_curve(CUBIC, "fold", x="a=-0.2:0.2", y="b=0.8:1.5", near={"a": 0.05, "b": 1.3})
    a, b = columns(found.curves[0], "a", "b")
    np.testing.assert_allclose(27 * a**2, 4 * (b - 1) ** 3, atol=1e-8)
    np.testing.assert_allclose(places(found, "cusp"), [[0, 1]], atol=1e-8)
    assert a.min() == pytest.approx(-a.max())


@pytest.mark.long
def test_a_symmetric_map_has_pitchforks_of_fixed_points_and_of_cycles():
    model = kf.Model(map={"x": "y", "y": "a*y - b*x - y^3"}, parameters={"a": 1, "b": 0.2}, start=[0.01, 0.02])
    found = kf.bifurcation_curve(model, "pitchfork", x="a=0:3", y="b=-0.5:0.5", near={"a": 1.1, "b": 0.2})
    a, b = columns(found.curves[0], "a", "b")
    np.testing.assert_allclose(a, 1 + b, atol=1e-8)
    # The symmetric cycle of y → a y + y³ − b x has y² = −(a + 1 + b), and its half the multiplier −1 at a = −2(1 + b).
    model = kf.Model(map={"x": "y", "y": "a*y - b*x + y^3"}, parameters={"a": -2, "b": 0.2}, start=[0.01, 0.02])
    found = kf.bifurcation_curve(model, "cycle_pitchfork", x="a=-3:-1", y="b=0:0.4", near={"a": -2.45, "b": 0.2})
    a, b = columns(found.curves[0], "a", "b")
    np.testing.assert_allclose(a, -2 * (1 + b), atol=1e-8)


@pytest.mark.long
def test_the_branches_of_the_logistic_map():
    fixed_point = kf.bifurcation_curve(LOGISTIC, "cycles", x="r=0.5:4", near={"r": 2.2})
    np.testing.assert_allclose(places(fixed_point, "branch point") + places(fixed_point, "period doubling"), [[1], [3]])
    window = kf.bifurcation_curve(LOGISTIC, "cycles", x="r=3.8:3.9", near={"r": 3.835})
    assert set(window.curves[0].columns["period"]) == {3}
    np.testing.assert_allclose(places(window, "fold"), [[1 + 8**0.5]], atol=1e-10)


@pytest.mark.long
def test_the_edge_of_a_tongue_whose_cycle_goes_round():
    found = kf.bifurcation_curve("circle_map", "cycle_fold", near={"Omega": 0.9, "K": 0.7}, **CIRCLE)
    omega, k = columns(found.curves[0], "Omega", "K")
    np.testing.assert_allclose(omega, 1 - k / (2 * np.pi), atol=1e-8)


def test_a_thin_tongue_says_why_it_ends_before_its_tip():
    found = kf.bifurcation_curve("circle_map", "cycle_fold", near={"Omega": 0.41, "K": 0.95}, marks={"K": 1}, **CIRCLE)
    (curve,) = found.curves
    assert (set(curve.ends), found.notes) == ({"the tongue became too thin to follow", "edge of the window"}, [])
    ((omega, _),) = places(found, "K=1")
    # Within the tongue 2/5, some x comes back after five iterates and two turns.
    first = np.linspace(0, 1, 200_001)
    x = first
    for _ in range(5):
        x = x + omega - np.sin(2 * np.pi * x) / (2 * np.pi)
    assert (x - first - 2).min() == pytest.approx(0, abs=1e-8)


@pytest.mark.long
def test_a_chart_of_a_map_seeds_its_curves_and_shows_them(tmp_path):
    store = tmp_path / "chart.zarr"
    kf.run_scan("circle_map", x="Omega=0.2:0.8:80", y="K=0.5:1:20", attractors={}, out=store)
    found = kf.bifurcation_curve(None, "cycle_fold", scan=store, windows=3)
    assert sorted(each.columns["period"][0] for each in found.curves) == [2, 2, 3, 3, 3, 3]
    assert len(kf.plot_curves(found, ax=kf.plot_scan(store)).lines) == 6


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("homoclinic", {}, "henon is a map, and that kind is only for a flow"),
        ("torus", {"start": "hopf"}, "start: henon is a map"),
    ],
)
def test_what_a_map_cannot_have_is_refused(kind, keys, message):
    with pytest.raises(kf.KneadflowError, match=message):
        kf.bifurcation_curve("henon", kind, near={"a": 1, "b": 0.3}, **HENON, **keys)
