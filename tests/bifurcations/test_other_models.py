"""Loops and cycles of systems that are not Lorenz-like, against AUTO-07p."""

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.bifurcations.surveys.saddles import plane_saddles
from kneadflow.cli import main
from kneadflow.scan.sources import Source
from tests.support import DATA, hard_model


def marked(diagram, kind, parameter):
    return [point.parameters[parameter] for point in diagram.points if point.kind == kind]


def test_the_loop_of_a_saddle_focus_needs_only_a_guess():
    region = {"x": "nu=-0.75:-0.7", "y": "beta=0.595:0.605", "near": {"nu": -0.7213, "beta": 0.601}}
    found = kf.bifurcation_curve(hard_model("freire"), "homoclinic", word="+", marks={"beta": 0.6}, **region)
    assert marked(found, "beta=0.6", "nu") == [pytest.approx(-0.7213093, abs=1e-7)]


def test_a_loop_with_an_escape_on_both_sides(tmp_path):
    line = "homoclinic --word + --x a=-0.01:0.2 --y c=0.2:0.3 --near a=0.1793 c=0.21 --mark c=0.21 a=0 --out"
    assert main(["curve", str(DATA / "models/fhn_wave.yaml"), *line.split(), str(tmp_path / "loop.json")]) == 0
    found = kf.open_diagram(tmp_path / "loop.json")
    assert marked(found, "c=0.21", "a") == [pytest.approx(0.179286, abs=1e-6)]
    assert marked(found, "a=0", "c") == [pytest.approx(0.274218, abs=1e-6)]


def test_a_guess_beside_a_longer_loop_does_not_give_that_one():
    with pytest.raises(kf.SolveError, match="no homoclinic curve"):
        kf.bifurcation_curve(
            "lorenz", "homoclinic", word="+", x="r=53:56", y="sigma=9.9:10.1", near={"r": 54.646, "sigma": 10}
        )


def test_the_command_takes_the_rules_flags(tmp_path, capsys):
    line = "curve lorenz homoclinic --word - --x r=13:15 --y sigma=9.9:10.1 --mark sigma=10 --separatrix left"
    assert main([*line.split(), "--rule", "section", "--section", "z - 9", "--out", str(tmp_path / "l.json")]) == 0
    assert "r=13.9265574" in capsys.readouterr().out


def test_a_branch_of_cycles_ends_at_a_hopf_point_at_the_origin():
    keys = {"fixed": {"gamma": -0.6, "beta": 0.5}, "start": "hopf", "equilibrium": "saddle", "near": {"nu": -0.59}}
    found = kf.bifurcation_curve(hard_model("freire"), "cycles", x="nu=-0.9:-0.5", **keys)
    (branch,) = found.curves
    end = -branch.ends.index("the cycle shrank to an equilibrium")
    assert branch.columns["nu"][end] == pytest.approx(-0.58933651, abs=1e-5)
    folds = marked(found, "fold", "nu")[:: -1 if end else 1]
    assert folds[:2] == pytest.approx([-0.5843348, -0.8325142], abs=1e-7)
    assert np.isclose(marked(found, "pitchfork", "nu"), -0.5870290, atol=1e-7, rtol=0).sum() == 1


@pytest.mark.slow
def test_the_asymmetric_branch_has_a_torus_and_a_doubling():
    keys = {"fixed": {"gamma": -0.6, "beta": 0.5}, "start": "hopf", "equilibrium": "saddle", "near": {"nu": -0.59}}
    found = kf.bifurcation_curve(hard_model("freire"), "cycles", x="nu=-0.7:-0.5", switch=True, **keys)
    assert [each.ends[0] == "pitchfork" for each in found.curves] == [False, True]
    assert marked(found, "torus", "nu") == [pytest.approx(-0.5916502, abs=1e-7)]
    assert marked(found, "period doubling", "nu") == [pytest.approx(-0.6149553, abs=2e-7)]


def test_the_folds_of_a_cubic_meet_in_its_cusp():
    model = kf.Model(equations={"x": "a + b*x - x^3", "y": "x - y"}, parameters={"a": 0, "b": 1}, start=[1, 0])
    found = kf.bifurcation_curve(model, "fold", x="a=-1:1", y="b=-1:2", near={"a": 0.5, "b": 1})
    a, b = (np.array(found.curves[0].columns[name]) for name in "ab")
    np.testing.assert_allclose(27 * a**2, 4 * b**3, atol=1e-8)
    assert (sorted(a[[0, -1]]), marked(found, "cusp", "b")) == (pytest.approx([-1, 1]), [pytest.approx(0, abs=1e-8)])


def test_kopers_folds_have_double_zeros_and_a_pitchfork_is_no_fold():
    found = kf.bifurcation_curve(
        hard_model("koper"), "fold", x="k=-1:0", y="lambda=-4:0", near={"k": -0.3, "lambda": -1.9}
    )
    # On the fold 3x² = k + 3, and there the characteristic polynomial's linear term is 1 + 20k.
    assert marked(found, "double zero", "k") == [pytest.approx(-1 / 20)]
    assert marked(found, "double zero", "lambda") == [pytest.approx(-2 * (2.95 / 3) ** 1.5)]
    with pytest.raises(kf.SolveError, match="meet and vanish"):
        kf.bifurcation_curve("lorenz", "fold", x="r=0:3", y="sigma=5:15", near={"r": 1.1, "sigma": 10})


def test_a_t_point_has_one_word_under_any_rule():
    point = kf.t_point("lorenz", {"r": 85, "sigma": 12}, word="(+)", rule="winding")
    assert (point.word, point.details["rule_word"]) == ("+-(+)", "(+)")


@pytest.mark.slow
def test_the_saddle_among_the_stability_windows_of_lorenz():
    scan = kf.kneadings("lorenz", {"r": np.linspace(40, 100, 400), "sigma": np.linspace(32, 65, 400)[:, None]})
    assert [place.tolist() for place, _ in plane_saddles(Source(scan).survey)] == [pytest.approx([68, 49], abs=1.5)]
