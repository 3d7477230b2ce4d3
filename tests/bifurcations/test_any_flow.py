"""Equilibria and cycles of flows with no saddle and no symmetry, against exact results and AUTO-07p."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kneadflow as kf
from tests.bifurcations.test_other_models import marked
from tests.support import hard_model

ROSSLER = {"x": "c=2.5:7.5", "y": "a=0.15:0.45"}
# A circle of radius 1 and period 2π, with two further multipliers exp(2π(a + b² ± iw)).
WITH_TORUS = kf.Model(
    equations={
        "x": "x - y - x*(x^2 + y^2)",
        "y": "x + y - y*(x^2 + y^2)",
        "u": "(a + b^2*(x^2 + y^2))*u - w*v - u*(u^2 + v^2)",
        "v": "(a + b^2*(x^2 + y^2))*v + w*u - v*(u^2 + v^2)",
    },
    parameters={"a": -1, "b": 0, "w": 0.3},
    start=[2, 0, 0.1, 0],
)


def columns(curve, *names):
    return [np.array(curve.columns[name]) for name in names]


def ends(curve, *names):
    return sorted(np.column_stack(columns(curve, *names))[[0, -1]].tolist())


@pytest.fixture(scope="module")
def doubling():
    return kf.bifurcation_curve("rossler", "period_doubling", near={"c": 5, "a": 0.22}, **ROSSLER).curves[0]


def test_rosslers_doubling_needs_no_saddle(doubling):
    np.testing.assert_allclose(ends(doubling, "c", "a"), [[2.5, 0.326389], [7.5, 0.186454]], atol=1e-6)


def test_the_doubling_is_the_edge_between_one_and_two_peaks(doubling):
    c, a = (each[::10] for each in columns(doubling, "c", "a"))
    peaks = kf.attractors("rossler", {"c": c, "a": a + np.array([[-2e-4], [2e-4]])}).peaks.values
    assert (peaks == [[1], [2]]).all()


@pytest.mark.parametrize("kind", ["attractors", "lyapunov"])
@pytest.mark.sampled(1)
def test_a_chart_seeds_the_curves_around_its_windows(kind, doubling, tmp_path):
    store = tmp_path / "chart.zarr"
    kf.run_scan("rossler", x="c=4:6:30", y="a=0.18:0.28:30", out=store, **{kind: {}})
    found = kf.bifurcation_curve(None, "period_doubling", scan=store, windows=2)
    assert sorted(round(each.columns["period"][0] / 6) for each in found.curves) == [1, 2]
    c, a = columns(min(found.curves, key=lambda each: each.columns["period"][0]), "c", "a")
    np.testing.assert_allclose(a, np.interp(c, *columns(doubling, "c", "a")), atol=2e-5)
    assert len(kf.plot_curves(found, ax=kf.plot_scan(store)).lines) == 2
    with pytest.raises(kf.SolveError, match="raise `windows`"):
        kf.bifurcation_curve(None, "torus", scan=store, windows=1)


def test_a_hopf_curve_needs_only_a_start():
    equations = {"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}
    model = kf.Model(equations=equations, parameters={"a": 1, "b": 3}, start=[1, 1])
    found = kf.bifurcation_curve(model, "hopf", x="a=0.5:2", y="b=1:6", near={"a": 1, "b": 2.4})
    a, b, frequency = columns(found.curves[0], "a", "b", "frequency")
    np.testing.assert_allclose([b, frequency], [1 + a**2, a])
    assert (a.min(), a.max()) == pytest.approx((0.5, 2))


def test_the_hopf_and_fold_curves_of_a_harvest_meet_at_their_double_zero():
    region = {"x": "K=3:16", "y": "Z=0.03:0.35"}
    hopf = kf.bifurcation_curve(hard_model("harvest"), "hopf", near={"K": 7, "Z": 0.16}, **region)
    fold = kf.bifurcation_curve(hard_model("harvest"), "fold", near={"K": 11, "Z": 0.28}, **region)
    np.testing.assert_allclose(ends(hopf.curves[0], "K", "Z"), [[3.30333, 0.03], [11.77522, 0.30371]], atol=1e-5)
    assert marked(hopf, "double zero", "K") == pytest.approx(marked(fold, "double zero", "K"), abs=1e-8)


def test_the_equilibria_of_the_abc_reaction():
    region = {"x": "D=0.01:0.6", "y": "beta=0.5:2", "marks": {"beta": 1}}
    hopf = kf.bifurcation_curve(hard_model("abc"), "hopf", near={"D": 0.11, "beta": 1.1}, **region)
    fold = kf.bifurcation_curve(hard_model("abc"), "fold", near={"D": 0.14, "beta": 1.1}, **region)
    assert marked(hopf, "beta=1", "D") + marked(hopf, "Bautin", "D") == pytest.approx([0.08115920185, 0.03921175531])
    assert sorted(marked(fold, "cusp", "D")) == pytest.approx([0.1497782493, 0.1630998529, 0.2080626056])
    assert marked(fold, "double zero", "D") == pytest.approx([0.1566990039])


def test_folds_of_cycles_far_from_the_origin():
    keys = {"x": "rho=2:6", "y": "s0=108:114", "near": {"rho": 4, "s0": 110}, "marks": {"s0": 111}}
    found = kf.bifurcation_curve(hard_model("plp"), "cycle_fold", **keys)
    assert sorted(marked(found, "s0=111", "rho")) == pytest.approx([2.986294810, 4.722125236], abs=1e-8)


@pytest.mark.parametrize("a", [-0.3, -0.2])
def test_an_exact_torus_curve_is_found_from_either_side(a):
    found = kf.bifurcation_curve(WITH_TORUS, "torus", x="a=-1:0.5", y="b=0.2:0.8", near={"a": a, "b": 0.5})
    a, b, angle = columns(found.curves[0], "a", "b", "angle")
    np.testing.assert_allclose(a, -(b**2), atol=1e-8)
    np.testing.assert_allclose(angle, 0.6 * np.pi)
    assert (b.min(), b.max()) == pytest.approx((0.2, 0.8))


def test_the_torus_curve_of_freires_circuit():
    keys = {"x": "nu=-0.65:-0.55", "y": "beta=0.4:0.65", "near": {"nu": -0.6, "beta": 0.5}, "fixed": {"gamma": -0.6}}
    found = kf.bifurcation_curve(hard_model("freire"), "torus", marks={"beta": [0.48, 0.55]}, **keys)
    assert sorted(point.parameters["nu"] for point in found.points) == pytest.approx([-0.5930337138, -0.5928175305])
    np.testing.assert_allclose(ends(found.curves[0], "beta"), [[0.44808], [0.6]], atol=1e-3)


def test_a_forced_cycle_doubles_where_its_multiplier_is_minus_one():
    found = kf.bifurcation_curve("duffing", "cycles", x="B=1:6", fixed={"k": 0.2}, near={"B": 1.5}, switch=True)
    expected = {"pitchfork": 1, "fold": 1, "period doubling": -1}
    assert {point.kind for point in found.points} == set(expected)
    for point in found.points:
        *state, time = point.details["state"]

        def rates(t, z, force=point.parameters["B"]):
            tangents = np.array([[0, 1], [-3 * z[0] ** 2, -0.2]]) @ z[2:].reshape(2, 2)
            return [z[1], -0.2 * z[1] - z[0] ** 3 + force * np.sin(t), *tangents.ravel()]

        end = solve_ivp(rates, (time, time + 2 * np.pi), [*state, 1, 0, 0, 1], "DOP853", rtol=1e-11, atol=1e-11).y[
            :, -1
        ]
        assert end[:2] == pytest.approx(state, abs=1e-7)
        assert np.abs(np.linalg.eigvals(end[2:].reshape(2, 2)) - expected[point.kind]).min() < 1e-6


def test_a_rotation_has_its_exact_period():
    model = kf.Model(equations={"x": "a - sin(x)", "y": "cos(x) - y"}, parameters={"a": 2}, start=[0, 0])
    a, period = columns(kf.bifurcation_curve(model, "cycles", x="a=1.1:3", near={"a": 2}).curves[0], "a", "period")
    np.testing.assert_allclose(period, 2 * np.pi / np.sqrt(a**2 - 1))


def test_a_repelling_cycle_is_reached_backwards():
    equations = {"x": "x*(x^2 + y^2 - a) - y", "y": "y*(x^2 + y^2 - a) + x"}
    model = kf.Model(equations=equations, parameters={"a": 1}, start=[0.1, 0])
    (branch,) = kf.bifurcation_curve(
        model, "cycles", x="a=0.2:0.5", near={"a": 0.3}, kneading={"backward": True}
    ).curves
    a, multipliers = columns(branch, "a", "multipliers")
    np.testing.assert_allclose(multipliers[:, 0, 0], np.exp(4 * np.pi * a))
    assert not any(branch.columns["stable"])


def test_a_symmetry_that_the_plane_breaks_is_not_assumed():
    equations = {"x": "y", "y": "(1 - x^2)*y - x + bias"}
    model = kf.Model(equations=equations, parameters={"bias": 0}, start=[1, 0])
    (branch,) = kf.bifurcation_curve(model, "cycles", x="bias=-0.5:0.5", near={"bias": 0}).curves
    bias, period = columns(branch, "bias", "period")
    np.testing.assert_allclose(period[::9], kf.attractors(model, {"bias": bias[::9]}).period, rtol=1e-5)


def test_a_doubled_cycle_ends_where_it_is_born(doubling):
    found = kf.bifurcation_curve("rossler", "cycles", x="a=0.2:0.25", fixed={"c": 5}, near={"a": 0.24})
    (branch,) = found.curves
    assert "the cycle met one of half its period" in branch.ends
    assert min(branch.columns["a"]) == pytest.approx(np.interp(5, *columns(doubling, "c", "a")), abs=1e-3)


@pytest.mark.parametrize(
    ("model", "kind", "keys", "cause"),
    [
        ("lorenz", "torus", {"near": {"r": 30, "sigma": 10}}, "all volumes at one rate"),
        ("lorenz", "hopf", {"x": "r=30:40", "y": "sigma=9:11", "near": {"r": 31, "sigma": 10}}, "widen x and y"),
        ("lorenz", "homoclinic", {"x": "r=0.1:0.9", "near": {"r": 0.5, "sigma": 10}}, "0 unstable directions of 3"),
        ("lorenz", "homoclinic", {"word": "+", "tolerances": {"max_segments": 8}}, "raise `max_segments`"),
        ("lorenz", "homoclinic", {"word": "+-", "x": "r=13:15", "near": {"r": 13.9, "sigma": 10}}, r"has the word \+;"),
        ("lorenz", "period_doubling", {"x": "r=330:400", "near": {"r": 350, "sigma": 10}}, "cycle_pitchfork"),
        ("harvest", "period_doubling", {"x": "K=3:16", "y": "Z=0:1", "near": {"K": 7, "Z": 0.1}}, "too few variables"),
    ],
)
def test_a_failure_that_is_no_fault_of_the_guess_names_its_own_cure(model, kind, keys, cause):
    model = model if model == "lorenz" else hard_model(model)
    with pytest.raises(kf.SolveError, match=cause) as caught:
        kf.bifurcation_curve(model, kind, **{"x": "r=10:60", "y": "sigma=8:12"} | keys)
    assert "guess" not in str(caught.value)


@pytest.mark.parametrize("near", [17, 19.3])
def test_goodwins_hopf_curve_passes_whole_exponents(near):
    equations = {"x": "a/(1 + z^n) - x", "y": "x - y", "z": "y - z"}
    model = kf.Model(equations=equations, parameters={"a": 2, "n": 12}, start=[1, 1, 1])
    found = kf.bifurcation_curve(model, "hopf", x="a=1:10", y="n=9:25", near={"a": 1.7, "n": near})
    assert found.curves[0].ends == ["edge of the window"] * 2
    np.testing.assert_allclose(found.curves[0].columns["frequency"], 3**0.5)


def test_a_fold_among_canards_is_no_branch_point():
    equations = {"v": "v - v^3/3 - w + I", "w": "0.08*(v + 0.7 - 0.8*w)"}
    model = kf.Model(equations=equations, parameters={"I": 0.5}, start=[0, 0])
    found = kf.bifurcation_curve(model, "cycles", x="I=0:0.8", near={"I": 0.33}, start="hopf")
    assert [(each.kind, each.parameters["I"]) for each in found.points] == [("fold", pytest.approx(0.324178, abs=1e-6))]


def test_a_state_of_rest_doubles_at_a_parametric_resonance():
    equations = {"x": "y", "y": "-0.2*y - (1 + p*cos(w*t))*sin(x)"}
    model = kf.Model(equations=equations, parameters={"p": 0.6, "w": 2}, start=[0.5, 0])
    keys = {"x": "p=0:1.5", "y": "w=1.5:2.5", "near": {"p": 0.35, "w": 2}, "marks": {"w": 2}}
    # SciPy gives the multiplier −1 there.
    assert marked(kf.bifurcation_curve(model, "period_doubling", **keys), "w=2", "p") == pytest.approx([0.400874])
    (branch,) = kf.bifurcation_curve(model, "cycles", x="p=0:1", near={"p": 0.6}).curves
    assert "the cycle met one of half its period" in branch.ends


def test_a_branch_does_not_turn_back_at_a_loop():
    model = kf.Model(equations={"x": "y", "y": "x - x^2 - m*y + 0.1*x*y"}, parameters={"m": 0.09}, start=[1.1, 0])
    found = kf.bifurcation_curve(model, "cycles", x="m=0:0.2", near={"m": 0.095})
    assert sorted(found.curves[0].ends) == ["the cycle became a homoclinic loop", "the cycle shrank to an equilibrium"]


def test_a_single_variable_that_is_no_angle_is_said_to_have_no_cycle():
    model = kf.Model(equations={"x": "a - x"}, parameters={"a": 1}, start=[0])
    with pytest.raises(kf.SolveError, match="no angle, and so no cycle"):
        kf.bifurcation_curve(model, "cycles", x="a=0:2", near={"a": 1})


def test_a_single_angle_has_a_branch_of_cycles_but_no_fold_of_them():
    model = kf.Model(equations={"x": "w - a*sin(x)"}, parameters={"w": 2, "a": 1}, start=[0.1])
    (branch,) = kf.bifurcation_curve(model, "cycles", x="w=1.2:3", near={"w": 2}).curves
    speed, period, stable = columns(branch, "w", "period", "stable")
    np.testing.assert_allclose(period, 2 * np.pi / np.sqrt(speed**2 - 1), rtol=1e-8)
    assert stable.all()
    with pytest.raises(kf.SolveError, match="too few variables"):
        kf.bifurcation_curve(model, "cycle_fold", x="w=0:3", y="a=0:3", near={"w": 2, "a": 1})
