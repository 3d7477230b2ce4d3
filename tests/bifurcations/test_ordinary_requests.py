"""Ordinary requests for curves, each of which stands for a way in which a curve can go wrong."""

import logging

import numpy as np
import pytest
import yaml

import kneadflow as kf
from benchmarks.auto_curves import CASES, by_kneadflow
from kneadflow.bifurcations.summaries import describe_diagram
from kneadflow.models.continuity import has_jumps
from kneadflow.process import progress
from tests.bifurcations.test_any_flow import ROSSLER, columns
from tests.bifurcations.test_other_models import marked
from tests.support import ordinary_model

EDGES = ["edge of the window"] * 2
AUTO_CASES = yaml.safe_load(CASES.read_text())
LORENZ_HOPF = {"x": "r=20:60", "y": "sigma=8:12"}


def curve_of(name, kind, **keys):
    return kf.bifurcation_curve(ordinary_model(name), kind, **keys)


@pytest.mark.parametrize("c", [3.32, 3.7, 3.34])
@pytest.mark.sampled(1)
def test_the_nearest_doubling_is_found_from_either_side(c):
    found = kf.bifurcation_curve("rossler", "period_doubling", near={"c": c, "a": 0.28}, marks={"a": 0.28}, **ROSSLER)
    assert marked(found, "a=0.28", "c") == pytest.approx([3.3289], abs=1e-4)


def test_the_nearest_of_two_hopf_curves_is_found():
    # The origin is stable between the curves a = 0 and a = 1 + b, and Newton's method heads for the farther one.
    growth = "a*(a - 1 - b)*exp(-8*a)"
    model = kf.Model(equations={"x": f"{growth}*x - y", "y": "x"}, parameters={"a": 0, "b": 0}, start=[0, 0])
    found = kf.bifurcation_curve(model, "hopf", x="a=-0.5:2", y="b=0:1", near={"a": 0.22, "b": 0.5})
    np.testing.assert_allclose(found.curves[0].columns["a"], 0, atol=1e-8)


def test_a_curve_that_is_far_from_the_guess_is_announced():
    assert kf.bifurcation_curve("lorenz", "hopf", near={"r": 25, "sigma": 10}, **LORENZ_HOPF).notes == []
    (note,) = kf.bifurcation_curve("lorenz", "hopf", near={"r": 45, "sigma": 10}, **LORENZ_HOPF).notes
    assert "% of the region away from `near`" in note


@pytest.mark.long
def test_a_very_unstable_cycle_has_only_its_one_fold():
    found = curve_of("long_cycle", "cycles", x="S=1:4", near={"S": 3})
    assert [(each.kind, each.parameters["S"]) for each in found.points] == [("fold", pytest.approx(2.5542853))]
    sizes = np.linalg.norm(found.curves[0].columns["multipliers"], axis=-1)
    assert sizes.max() > 1e10
    assert sizes[:, 1:].max() < 1


def test_an_isola_closes():
    found = curve_of("seasonal_isola", "cycles", x="b0=0.15:0.4", near={"b0": 0.25}, marks={"b0": 0.25})
    assert found.curves[0].ends == ["closed", "closed"]
    assert sorted(marked(found, "fold", "b0")) == pytest.approx([0.221129, 0.339745], abs=1e-6)
    assert len(marked(found, "b0=0.25", "b0")) == 2


def test_a_curve_with_a_narrow_waist_closes_once():
    equations = {"x": "(a^2*(1 - a^2) - b^2 + 0.001)*x - y", "y": "x"}
    model = kf.Model(equations=equations, parameters={"a": 0, "b": 0}, start=[0, 0])
    found = kf.bifurcation_curve(model, "hopf", x="a=-2:2", y="b=-1:1", near={"a": 0.7, "b": 0.5}, marks={"b": 0})
    assert found.curves[0].ends == ["closed", "closed"]
    assert len(marked(found, "b=0", "a")) == 2


def test_a_pitchfork_goes_on_where_its_equilibrium_passes_a_fold():
    region = {"x": "F=0.5:12", "y": "D=1:10", "marks": {"D": [2.5, 10]}}
    found = curve_of("kerr_pitchfork", "pitchfork", near={"F": 2, "D": 2.5}, **region)
    f, d, states = columns(found.curves[0], "F", "D", "state")
    p = (states[:, :2] ** 2).sum(-1)
    np.testing.assert_allclose(3 * p**2 - 4 * d * p + d**2 + 1, 0, atol=1e-7)
    np.testing.assert_allclose(f, p * (1 + (3 * p - d) ** 2), atol=1e-7)
    assert (found.curves[0].ends, sorted(each.kind for each in found.points)) == (EDGES, ["D=10", "D=2.5"])


def test_two_folds_that_cross_make_a_corner_and_no_cusp():
    found = curve_of("chain", "fold", x="D1=-1:1.5", y="mu=0.02:0.7", near={"D1": 0.5, "mu": 0.6})
    (curve,) = found.curves
    d1, mu = columns(curve, "D1", "mu")
    np.testing.assert_allclose(mu, np.maximum(2.9 - d1, d1 + 1.1) / 4, atol=1e-8)
    assert abs(np.sign(np.diff(d1)).sum()) == len(d1) - 1
    assert (curve.ends, [each.kind for each in found.points]) == (EDGES, ["two folds cross"])
    assert (d1.min(), d1.max()) == pytest.approx((0.1, 1.5))


@pytest.mark.long
def test_a_loop_of_complex_variables():
    found = curve_of("kerr_ring", "homoclinic", x="F=3.5:6.5", y="D=6.8:7.2", near={"F": 3.9, "D": 7}, marks={"D": 7})
    assert marked(found, "D=7", "F") == pytest.approx([3.9211385], abs=1e-7)


@pytest.mark.parametrize(("start", "total"), [(None, 1), ({"X": 0.5, "Y": 0.7}, 1.2)])
def test_a_conservation_law_keeps_the_total_of_the_start(start, total):
    region = {"x": "s=0:0.2", "y": "k=2:8", "marks": {"k": 5}, "kneading": {"start": start}}
    found = curve_of("conserved_total", "fold", near={"s": 0.05, "k": 5}, **region)
    np.testing.assert_allclose(np.sum(found.curves[0].columns["state"], axis=1), total)
    assert marked(found, "cusp", "k") == pytest.approx([27 / 8 / total**2])
    if start is None:
        assert marked(found, "k=5", "s") == pytest.approx([0.0649575], abs=1e-7)


def test_a_conservation_law_may_have_a_fixed_parameter_in_it():
    equations = {"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y", "w": "-g*(a - x)"}
    model = kf.Model(equations=equations, parameters={"a": 1, "b": 3, "g": 0.37}, start=[1, 1, 1])
    found = kf.bifurcation_curve(model, "hopf", x="a=0.5:2", y="b=1:6", near={"a": 1, "b": 2.4})
    a, b = columns(found.curves[0], "a", "b")
    np.testing.assert_allclose(b, 1 + a**2)


@pytest.mark.parametrize(
    ("rate", "jumps"),
    [
        ("(x - e)*heaviside(x - e)", False),
        ("if(x > 50*e, 50*e, x)", False),
        ("sign(x)*x^2", False),
        ("x*heaviside(x - e)", True),
        ("x + 1e-6*sign(x - e)", True),
        ("sign(sin(t))", True),
    ],
)
def test_a_step_need_not_be_a_jump(rate, jumps):
    assert has_jumps(kf.Model(equations={"x": f"-({rate})"}, parameters={"e": 1}, start=[0])) == jumps


@pytest.mark.long
def test_a_soft_impact_has_the_same_doubling_however_it_is_written():
    model = kf.load_model(ordinary_model("soft_impact"))
    fields = model.to_dict()
    fields["equations"]["v"] = fields["equations"]["v"].replace("(x - e)*heaviside(x - e)", "max(x - e, 0)")
    keys = {"x": "omega=0.7:1", "y": "a=0.4:1.2", "near": {"omega": 0.92, "a": 0.7}, "marks": {"a": 1}}
    with_step, with_max = (
        kf.bifurcation_curve(each, "period_doubling", **keys) for each in (model, kf.Model(**fields))
    )
    assert marked(with_step, "a=1", "omega") == pytest.approx(marked(with_max, "a=1", "omega"), abs=1e-8)
    assert with_step.curves[0].ends == EDGES


def test_a_forcing_of_amplitude_zero_leaves_a_hopf_curve():
    keys = {"x": "a=0.2:1", "y": "b=1:3", "near": {"a": 0.5, "b": 1.3}}
    a, b = columns(kf.bifurcation_curve("brusselator", "hopf", fixed={"A": 0}, **keys).curves[0], "a", "b")
    np.testing.assert_allclose(b, 1 + a**2)
    with pytest.raises(kf.InputError, match="is forced"):
        kf.bifurcation_curve("brusselator", "hopf", **keys)


@pytest.mark.long
def test_a_long_search_says_what_it_is_doing_and_is_bounded(monkeypatch, caplog):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.05)
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0.05)
    monkeypatch.setattr(progress, "_REMINDER_SECONDS", 0.05)
    keys = {"x": "Vs=-0.026:-0.01", "y": "Iapp=-0.04:0.03", "near": {"Vs": -0.0185, "Iapp": -0.015}}
    with caplog.at_level(logging.INFO, "kneadflow"), pytest.raises(kf.SolveError, match="has 5 points"):
        curve_of("leech", "cycle_fold", tolerances={"search_points": 5}, **keys)
    assert "seeking a fold of a cycle of period" in caplog.text
    assert "this way, now at Vs=" in caplog.text


def test_an_unfinished_curve_and_a_missed_mark_show_in_the_text_and_the_picture(tmp_path):
    keys = {"near": {"r": 25, "sigma": 10}, "marks": {"sigma": 11.9}, "tolerances": {"max_points": 5}}
    kf.bifurcation_curve("lorenz", "hopf", **keys, **LORENZ_HOPF).save(tmp_path / "hopf.json")
    found = kf.open_diagram(tmp_path / "hopf.json")
    text = "\n".join(describe_diagram(found))
    assert text.count("The hopf curve is unfinished at r=") == 2
    assert "No hopf curve reaches the mark sigma=11.9." in text
    shown = [each.get_text() for each in kf.plot_curves(found).texts]
    assert {"unfinished", "missed mark: sigma=11.9"} <= set(shown)


@pytest.mark.parametrize("name", AUTO_CASES)
@pytest.mark.long
def test_curves_agree_with_auto(name):
    assert by_kneadflow(AUTO_CASES[name]) == pytest.approx(AUTO_CASES[name]["auto"], abs=1e-8)
