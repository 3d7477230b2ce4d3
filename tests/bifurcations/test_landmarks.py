"""Published and exact values, each to its printed digits and from guesses that are 1% off."""

from functools import cache

import heyoka
import numpy as np
import pytest

import kneadflow as kf
from kneadflow.cli import main
from tests.support import assert_words_change, word, words

SM = "shimizu_morioka"
LORENZ = {"x": "r=10:60", "y": "sigma=8:13"}
CURVES = {
    "butterfly": ("lorenz", "homoclinic", {**LORENZ, "word": "+", "marks": {"sigma": 10}}),
    "double": (
        "lorenz",
        "homoclinic",
        {**LORENZ, "word": "+-", "near": {"r": 55.2, "sigma": 9.9}, "marks": {"sigma": 10}},
    ),
    "hopf": ("lorenz", "hopf", {**LORENZ, "near": {"r": 25, "sigma": 10.1}, "marks": {"sigma": 10}}),
    "l_a": (
        "lorenz",
        "cycle_connection",
        {**LORENZ, "word": "+(-)", "near": {"r": 24.3, "sigma": 9.9}, "marks": {"sigma": 10}},
    ),
    "HB": (
        SM,
        "homoclinic",
        {"x": "alpha=0.3:1.2", "y": "lambda=0.7:1.4", "word": "+", "marks": {"alpha": [0.4, 1.15]}},
    ),
    "H2": (SM, "homoclinic", {"x": "alpha=0.4:0.7", "y": "lambda=0.55:0.8", "word": "+-"}),
    "spiral": (
        SM,
        "homoclinic",
        {
            "x": "alpha=0.3:0.5",
            "y": "lambda=0.65:0.95",
            "word": "+--",
            "near": {"alpha": 0.48, "lambda": 0.75},
            "turns": 3,
        },
    ),
    "laser": (
        "laser",
        "homoclinic",
        {"x": "a=3.85:4.56", "y": "b=0.535:0.7", "word": "+", "near": {"a": 4.5, "b": 0.66}, "marks": {"b": 0.55}},
    ),
}


@cache
def diagram(name):
    model, kind, request = CURVES[name]
    return kf.bifurcation_curve(model, kind, **request)


def special(found, kind):
    (point,) = (point for point in found.points if point.kind == kind)
    return point


def printed(text):
    return pytest.approx(float(text), abs=0.5 * 10.0 ** -len(text.partition(".")[2]), rel=0)


@pytest.mark.parametrize(
    ("name", "kind", "parameter", "value"),
    [
        ("butterfly", "sigma=10", "r", "13.926557408"),
        ("double", "sigma=10", "r", "54.645952255"),
        ("l_a", "sigma=10", "r", "24.0579"),
        ("hopf", "sigma=10", "r", f"{470 / 19:.11f}"),
        ("HB", "alpha=0.4", "lambda", "1.205391102"),
        ("HB", "alpha=1.15", "lambda", "0.788542163"),
        ("HB", "resonant saddle", "alpha", "0.60586"),
    ],
)
@pytest.mark.sampled(3)
def test_points_on_curves(name, kind, parameter, value):
    assert special(diagram(name), kind).parameters[parameter] == printed(value)


def test_the_period_of_the_saddle_cycle_that_the_separatrix_meets():
    assert special(diagram("l_a"), "sigma=10").details["period"] == printed("0.677172")


def test_the_resonant_saddle_has_saddle_value_zero_and_lies_on_the_loop():
    alpha, rate = special(diagram("HB"), "resonant saddle").parameters.values()
    assert rate == pytest.approx(1 / alpha - alpha, abs=1e-11)
    assert words(kf.kneadings(SM, {"alpha": alpha, "lambda": [rate - 1e-9, rate + 1e-9]}, 2)) == ["+-", "++"]


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize(
    ("model", "text", "expected"),
    [
        ("lorenz", "+-(+)", {"r": "85.029178", "sigma": "11.827905"}),
        (SM, "+(-)", {"alpha": "0.390360", "lambda": "0.780720"}),
        ("laser", "+(-)", {"a": "3.954446", "b": "0.436421"}),
    ],
)
def test_t_points(model, text, expected, signs):
    point = kf.t_point(
        model, {name: float(at) * (1 + sign / 100) for (name, at), sign in zip(expected.items(), signs, strict=True)}
    )
    assert {name: point.parameters[name] for name in expected} == {name: printed(at) for name, at in expected.items()}
    assert point.word == text
    assert point.residual < 1e-10


def test_the_primary_lorenz_t_point_against_single_shooting_with_heyoka():
    point = kf.t_point("lorenz", near={"r": 31.2, "sigma": 10.05}, fixed={"b": 8 / 3})
    x, y, z = heyoka.make_vars("x", "y", "z")

    def miss(r, sigma):
        rate = (np.sqrt((sigma - 1) ** 2 + 4 * r * sigma) - sigma - 1) / 2
        orbit.time = 0
        orbit.pars[:] = [r, sigma]
        orbit.state[:] = [1e-9, 1e-9 * (1 + rate / sigma), 0]
        orbit.propagate_until(4.2)
        return np.linalg.norm(orbit.state - [-np.sqrt(8 / 3 * (r - 1)), -np.sqrt(8 / 3 * (r - 1)), r - 1])

    system = [(x, heyoka.par[1] * (y - x)), (y, heyoka.par[0] * x - y - x * z), (z, x * y - 8 / 3 * z)]
    orbit = heyoka.taylor_adaptive(system, [0.0] * 3, tol=1e-25)
    r = point.parameters["r"]
    sigma = point.parameters["sigma"]
    assert (point.word, sigma) == ("+(-)", printed("10.167289"))
    assert miss(r, sigma) < 1e-9 < 1e-7 < miss(30.868088, sigma)  # the last digit of that published r is rounded up
    assert r == printed("30.8680875")


@pytest.mark.parametrize(("sigma", "a", "b"), [(1.5, "4.56181", "0.63724"), (2, "4.42455", "1.348975")])
def test_the_lasers_double_zero_lies_on_its_pitchfork_and_both_hopf_curves(sigma, a, b):
    plane = {
        "x": f"a={float(a) - 0.2}:{float(a) + 0.2}",
        "y": f"b={float(b) - 0.2}:{float(b) + 0.2}",
        "fixed": {"sigma": sigma},
    }
    for kind, factors, keys in [
        ("pitchfork", (1.01, 0.99), {}),
        ("hopf", (1.01, 0.97), {"equilibrium": "saddle"}),
        ("hopf", (0.98, 0.99), {}),
    ]:
        near = {"a": float(a) * factors[0], "b": float(b) * factors[1]}
        found = special(kf.bifurcation_curve("laser", kind, near=near, **plane, **keys), "double zero").parameters
        assert (found["a"], found["b"]) == (printed(a), printed(b))


def test_the_lasers_bautin_point():
    found = kf.bifurcation_curve(
        "laser", "hopf", x="a=3.9:4.2", y="b=0.9:1.2", fixed={"sigma": 2}, near={"a": 4.03, "b": 1.07}
    )
    # Harmonic balance of small cycles gives 1.06367197. HclinicBifurcationKit.jl prints 1.063667.
    assert special(found, "Bautin").parameters["b"] == printed("1.06367197")


def test_the_hopf_curve_of_shimizu_morioka_is_the_exact_one():
    (curve,) = kf.bifurcation_curve(
        SM, "hopf", x="alpha=0.1:1.4", y="lambda=0.3:1.6", near={"alpha": 1.01, "lambda": 1.01}
    ).curves
    alpha = np.array(curve.columns["alpha"])
    rate = np.array(curve.columns["lambda"])
    np.testing.assert_allclose(rate * (alpha + rate), 2, atol=1e-9)
    assert curve.ends == ["edge of the window"] * 2


@pytest.mark.parametrize("name", [name for name in CURVES if CURVES[name][1] == "homoclinic"])
@pytest.mark.sampled(2)
def test_the_word_changes_at_the_right_symbol_across_a_loop(name):
    assert_words_change(CURVES[name][0], diagram(name))


@pytest.mark.slow
def test_a_spiral_gains_a_symbol_each_turn_and_closes_in_on_the_t_point():
    (curve,) = diagram("spiral").curves
    inner = 0 if "spirals" in curve.ends[0] else -1
    assert curve.columns["word"][inner] == "+-----"
    assert np.hypot(curve.columns["alpha"][inner] - 0.390360, curve.columns["lambda"][inner] - 0.780720) < 0.02


@pytest.mark.parametrize(
    ("model", "text", "request_"),
    [
        ("lorenz", "+-+", {"x": "r=50:56", "y": "sigma=32:45"}),
        ("laser", "+", {"x": "a=3.9:3.93", "y": "b=0.549:0.551", "near": {"a": 3.915341738, "b": 0.55}}),
    ],
)
def test_a_seam_is_never_taken_for_a_loop(model, text, request_):
    with pytest.raises(kf.SolveError, match=r"no homoclinic curve.*at a seam of the symbol rule"):
        kf.bifurcation_curve(model, "homoclinic", word=text, **request_)


@pytest.mark.slow
def test_the_lasers_first_change_of_word_is_a_seam_and_its_loop_lies_beyond():
    def nearest_approach(a):
        orbit = kf.orbit("laser", {"a": a, "b": 0.55}, time=25)
        return np.linalg.norm(
            (orbit.state - orbit.saddle).where(orbit.time > orbit.event_time[0], drop=True), axis=-1
        ).min()

    loop = min(point.parameters["a"] for point in diagram("laser").points if point.kind == "b=0.55")
    assert nearest_approach(loop) < 1e-2 < 5e-2 < nearest_approach(3.915341738)


@pytest.mark.parametrize(
    ("model", "request_", "t_point"),
    [
        ("lorenz", {"x": "r=29:33", "y": "sigma=9:11.5", "near": {"r": 30.1, "sigma": 11.2}}, (30.8680875, 10.1672895)),
        (
            SM,
            {"x": "alpha=0.35:0.6", "y": "lambda=0.6:0.85", "near": {"alpha": 0.5, "lambda": 0.665}},
            (0.39036, 0.78072),
        ),
    ],
)
@pytest.mark.sampled(1)
def test_the_line_a_0_passes_through_the_t_point_and_the_loops_points_a_0(model, request_, t_point):
    found = kf.bifurcation_curve(model, "hook", **request_)
    x, y = (np.array(found.curves[0].columns[name]) for name in found.axes)
    targets = [t_point, *([tuple(special(diagram("H2"), "A=0").parameters.values())] if model == SM else [])]
    for at, expected in targets:
        assert np.interp(at, np.sort(x), y[np.argsort(x)]) == pytest.approx(expected, rel=3e-5)


@pytest.mark.parametrize("kind", ["focus_homoclinic", "focus_heteroclinic"])
@pytest.mark.slow
def test_the_connections_of_the_foci_leave_the_t_point(kind):
    (curve,) = kf.bifurcation_curve(
        SM, kind, x="alpha=0.3:0.45", y="lambda=0.65:0.85", near={"alpha": 0.394, "lambda": 0.773}
    ).curves
    end = curve.ends.index("converges to a point") * -1
    assert (curve.columns["alpha"][end], curve.columns["lambda"][end]) == pytest.approx((0.390360, 0.780720), abs=1e-4)
    assert "edge of the window" in curve.ends


def test_the_saddle_cycle_runs_from_the_hopf_point_to_the_butterfly():
    (branch,) = kf.bifurcation_curve("lorenz", "cycles", x="r=0:31", near={"r": 25}, start="hopf").curves
    assert (min(branch.columns["r"]), max(branch.columns["r"])) == pytest.approx((13.92656, 470 / 19), abs=2e-3)
    assert not any(branch.columns["stable"])
    for period, multipliers in zip(branch.columns["period"], branch.columns["multipliers"], strict=True):
        if period < 1:  # Liouville's formula, while the small multiplier is above rounding
            assert np.prod(np.array(multipliers)[:, 0]) == pytest.approx(np.exp(-41 / 3 * period), rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "start", "published"),
    [("cycle_pitchfork", 350, "313"), ("period_doubling", 260, "229.41"), ("cycle_fold", 163, "166.06")],
)
def test_bifurcations_of_lorenz_cycles_at_their_known_values(kind, start, published):
    """The symmetry breaking near r = 313, the first doubling at 229.41, and the onset of intermittency at 166.06."""
    request = {"x": "r=140:400", "y": "sigma=9.8:10.4", "near": {"r": start, "sigma": 10.1}, "marks": {"sigma": 10}}
    assert special(kf.bifurcation_curve("lorenz", kind, **request), "sigma=10").parameters["r"] == printed(published)


def test_a_failed_solve_says_why_and_gives_no_number(capsys):
    assert main(["t-point", "lorenz", "r=10", "sigma=10"]) == 1
    output = capsys.readouterr()
    assert (output.out, "no T-point near r=10, sigma=10" in output.err) == ("", True)
    with pytest.raises(kf.SolveError, match="does not settle on a cycle"):
        kf.bifurcation_curve("lorenz", "cycles", x="r=20:40", near={"r": 28})


@pytest.mark.slow
def test_commands_from_a_scan_to_an_overlay(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kf.run_scan(SM, x="alpha=0.15:0.65:300", y="lambda=0.4:1.2:300", out="s.zarr")
    assert main(["centres", "s.zarr", "--out", "centres.json"]) == 0
    found = kf.open_diagram("centres.json")
    assert {"+(-)", "+-(+)", "+-+(-)", "+--(+)"} <= {point.word for point in found.points}
    for point in (point for point in found.points if point.kind == "T-point"):
        prefix = point.word[:-3]
        side = point.word[-2]
        assert word(SM, point.parameters, length=len(prefix) + 8)[0] == prefix + side * 8
    assert any(point.kind == "saddle" for point in found.points)
    assert main(["curve", "s.zarr", "homoclinic", "--word", "+", "--mark", "alpha=0.5", "--out", "loop.json"]) == 0
    assert "resonant saddle +  alpha=0.60585776" in capsys.readouterr().out
    assert main(["plot", "s.zarr", "--curves", "loop.json", "centres.json"]) == 0
    assert (tmp_path / "s.png").stat().st_size > 100_000
