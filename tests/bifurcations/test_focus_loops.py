"""The loops of saddle-foci, loops in reversed time, and the special points on loops, against AUTO-07p's HomCont."""

from collections import Counter

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kneadflow as kf
from kneadflow.bifurcations.continuation.special_points import zero_of
from tests.bifurcations.test_other_models import marked
from tests.scan.test_loops import confirmed_share, grid
from tests.support import DATA, hard_model, ordinary_model

CHUA = kf.load_model("chua_cubic")
CHUA_KEYS = {key: value for key, value in CHUA.to_dict().items() if key != "events"}
ROSSLER = {"x": "c=4:6", "y": "a=0.3:0.4"}


@pytest.mark.parametrize("model", [CHUA, kf.Model(**CHUA_KEYS, observable="x")], ids=["events", "turning points"])
@pytest.mark.sampled(1)
def test_the_loops_of_chuas_saddle_focus_are_whole(model):
    scan = grid(model, ("a", (6, 14, 80)), ("b", (6, 20, 80)))
    found = kf.find_loops(scan, 2)
    first = found.curves[0]
    assert (first.word, min(first.columns["b"])) == ("+", pytest.approx(7.191375, abs=1e-6))
    assert {end for each in found.curves for end in each.ends} == {"edge of the window"}
    starts = [(each.word, round(min(each.columns["b"]), 6)) for each in found.curves]
    assert len(set(starts)) == len(starts)
    assert Counter(word for word, _ in starts) >= Counter({"+": 1, "++": 2, "+-": 2})
    assert confirmed_share(scan, found, 30) == 1
    broken = kf.find_loops(scan, 2, join=0)
    assert len(broken.curves) > len(found.curves)
    assert "raise `join`" in broken.notes[-1]


def test_scipy_sees_the_separatrix_part_at_a_joined_loop():
    found = kf.find_loops(grid(CHUA, ("a", (6, 14, 80)), ("b", (6, 20, 80))), 2)

    def side_after(word, a, b):
        def rates(_, u):
            return [a * (u[1] + u[0] / 6 - u[0] ** 3 / 6), u[0] - u[1] + u[2], -b * u[1]]

        values, vectors = np.linalg.eig([[a / 6, a, 0], [1, -1, 1], [0, -b, 0]])
        direction = vectors[:, values.real.argmax()].real
        start = 1e-8 * direction / direction[0]
        turns = solve_ivp(rates, (0, 50), start, "DOP853", rtol=1e-12, atol=1e-18, events=lambda t, u: rates(t, u)[0])
        x = turns.y_events[0][:, 0]
        signs = "".join("+" if each > 0 else "-" for each in x[np.abs(x) > 1])
        assert signs.startswith(word)
        return signs[len(word)]

    for curve in found.curves:
        a, b = (curve.columns[name][10] for name in "ab")
        assert side_after(curve.word, a, b - 1e-6) != side_after(curve.word, a, b + 1e-6)


@pytest.mark.parametrize(("model", "word"), [(hard_model("rossler_saddle"), "+"), ("rossler", None)])
def test_rosslers_loop_is_found_in_reversed_time(model, word):
    found = kf.bifurcation_curve(model, "homoclinic", word=word, near={"c": 4.9, "a": 0.35}, **ROSSLER)
    (curve,) = found.curves
    turn = np.argmin(curve.columns["a"])
    assert (curve.columns["c"][turn], curve.columns["a"][turn]) == pytest.approx((4.930, 0.330), abs=2e-3)
    assert all(curve.columns["backward"])
    assert max(curve.columns["saddle_value"]) < 0
    assert "reversed time" in found.notes[0]


@pytest.mark.parametrize(("model", "backward"), [("rossler_saddle", False), ("rossler_saddle", True), (None, False)])
@pytest.mark.sampled(1)
def test_a_scan_of_rosslers_system_gives_that_loop(model, backward):
    model = hard_model(model) if model else "rossler"
    exact = kf.bifurcation_curve(model, "homoclinic", near={"c": 4.9, "a": 0.35}, marks={"a": 0.4}, **ROSSLER)
    found = kf.find_loops(grid(model, ("c", (4, 6, 21)), ("a", (0.3, 0.4, 11)), backward=backward), 1)
    at_top = [
        c for each in found.curves for c, a in zip(each.columns["c"], each.columns["a"], strict=True) if a > 0.39999
    ]
    assert at_top
    assert at_top == pytest.approx(marked(exact, "a=0.4", "c")[:1] * len(at_top), abs=1e-6)


def test_the_special_points_on_freires_loop():
    region = {"x": "nu=-1.2:-0.6", "y": "beta=-0.1:0.9", "near": {"nu": -0.721309, "beta": 0.6}}
    found = kf.bifurcation_curve(hard_model("freire"), "homoclinic", word="+", **region)
    # The manual's neutral saddle tends to this double zero as AUTO's truncation interval grows.
    assert {each.kind: [each.parameters["nu"], each.parameters["beta"]] for each in found.points} == {
        "Shilnikov-Hopf": pytest.approx([-1.02647815, 0], abs=1e-8),
        "neutral divergence": pytest.approx([-0.7256935647, 0.4535584779], abs=1e-8),
        "neutral saddle-focus": pytest.approx([-0.7203984427, 0.591214551], abs=1e-8),
        "saddle to focus": pytest.approx([-0.7590572832, 0.7428709731], abs=1e-8),
        "double zero": pytest.approx([-(0.6**0.5), 0.6**0.5], abs=1e-8),
    }
    assert set(found.curves[0].columns["word"]) == {"+"}


@pytest.mark.parametrize("bend", [0, 0.3])
@pytest.mark.sampled(1)
def test_sandstedes_orbit_flip_in_any_coordinates(bend):
    """The flip lies at μ = 0, where the plane z = 0 is invariant. The bend makes that plane a curved surface."""
    fields = hard_model("sandstede").to_dict()
    x, y, z = fields["equations"].values()
    fields["definitions"] = {"z": f"w - {bend}*x^2"}
    fields["equations"] = {"x": x, "y": y, "w": f"{z} + 2*{bend}*x*({x})"}
    keys = {"x": "mu=-0.6:0.6", "y": "mut=-0.2:0.2", "near": {"mu": 0.25, "mut": 0.07}, "marks": {"mu": 0.5}}
    found = kf.bifurcation_curve(kf.Model(**fields | {"saddle": [0, 0, 0]}), "homoclinic", **keys)
    assert marked(found, "orbit flip", "mu") == [pytest.approx(0, abs=1e-4)]
    assert marked(found, "mu=0.5", "mut") == [pytest.approx(0.1343801721, abs=1e-9)]


def test_sandstedes_inclination_flips_are_no_orbit_flips():
    keys = {"x": "alpha=1:2", "y": "mut=-0.2:0.2", "near": {"alpha": 1.5, "mut": 0.01}}
    fixed = {"a": 0.25, "b": 1, "beta": 1, "mu": 0}
    found = kf.bifurcation_curve(hard_model("sandstede"), "homoclinic", fixed=fixed, **keys)
    assert [each.kind for each in found.points] == ["A=0"] * 2
    assert sorted(marked(found, "A=0", "alpha")) == pytest.approx([1.230857065, 1.808874501])


def test_a_loop_is_found_on_the_other_separatrix():
    near = {"lambda": -1.851185, "k": -0.15}
    keys = {"x": "lambda=-2:-1.7", "y": "k=-0.25:-0.1", "near": near, "marks": {"k": -0.15}}
    found = kf.bifurcation_curve(hard_model("koper_rough"), "homoclinic", word="-", **keys)
    assert marked(found, "k=-0.15", "lambda") == [pytest.approx(-1.851185, abs=1e-6)]


def test_a_scan_shows_a_loop_with_an_escape_on_both_sides():
    found = kf.find_loops(grid(hard_model("fhn_wave"), ("a", (0.1, 0.2, 11)), ("c", (0.21, 0.22, 3))), 2)
    assert max(found.curves[0].columns["a"]) == pytest.approx(0.179286, abs=1e-6)


@pytest.mark.long
def test_a_t_point_into_a_symmetric_focus_has_one_word():
    model = kf.load_model(ordinary_model("dimer"))
    guesses = np.array([3.0704586, -8.5888226]) + np.random.default_rng(0).normal(0, 1e-3, (3, 2))
    points = [kf.t_point(model, {"f": f, "delta": delta}) for f, delta in guesses]
    scan = kf.kneadings(model, {"f": np.linspace(2.5, 4, 150), "delta": np.linspace(-10, -6, 150)[:, None]})
    points += [each for each in kf.find_centres(scan).points if abs(each.parameters["f"] - 3.0704586) < 1e-6]
    assert [each.word for each in points] == ["(+)"] * 4


def test_the_result_says_which_loops_cannot_be_found(tmp_path):
    equations = {"x": "a*x - y", "y": "x + a*y - x*z", "z": "-b*z - w + x^2", "w": "z - b*w"}
    model = kf.Model(equations=equations, parameters={"a": 0.1, "b": 1}, saddle=[0, 0, 0, 0], observable="x")
    found = kf.find_loops(grid(model, ("a", (0.1, 0.2, 4)), ("b", (1, 2, 4))), 2)
    assert found.curves == []
    assert "2 unstable directions of 4" in found.notes[0]
    found.save(tmp_path / "loops.json")
    assert kf.open_diagram(tmp_path / "loops.json") == found


def test_a_diagram_of_format_2_opens_whole(tmp_path):
    path = DATA / "diagrams" / "loop-2.json"
    diagram = kf.open_diagram(path)
    assert "reversed time" in diagram.notes[0]
    diagram.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == path.read_text()


def test_the_loop_of_the_normal_form_ends_in_its_double_zero():
    equations = {"x": "y", "y": "b1 + b2*x + x^2 - x*y"}
    model = kf.Model(equations=equations, parameters={"b1": -0.1, "b2": -1}, start=[0, 0])
    region = {"x": "b1=-0.5:0.5", "y": "b2=-1.5:0.5"}
    found = kf.bifurcation_curve(model, "homoclinic", near={"b1": -0.06, "b2": -0.5}, marks={"b2": -0.05}, **region)
    assert marked(found, "b2=-0.05", "b1") == [pytest.approx(-6 / 25 * 0.05**2, rel=0.02)]
    assert marked(found, "double zero", "b2") == [pytest.approx(0, abs=1e-8)]


def test_a_loop_is_named_in_the_models_own_symbols():
    events = [{"maximum": "x", "where": "x > 1", "symbol": 3}, {"minimum": "x", "where": "x < -1", "symbol": 2}]
    model = kf.Model(**CHUA_KEYS, events=events)
    found = kf.bifurcation_curve(model, "homoclinic", word="3", x="a=6:6.5", y="b=7:8")
    assert min(found.curves[0].columns["b"]) == pytest.approx(7.191375, abs=1e-6)
    with pytest.raises(kf.InputError, match="as in '2 3'"):
        kf.bifurcation_curve(model, "homoclinic", word="+", x="a=6:6.5", y="b=7:8")


def test_a_pair_behind_the_leading_eigenvalue_makes_no_saddle_to_focus():
    """The stable eigenvalues are −1 and −3 ± iw, so the saddle stays real, though their gap equals w at w = 2."""
    equations = {"x": "y", "y": "x - x^2 + mu*y", "u": "-3*u - w*v + x^2", "v": "w*u - 3*v"}
    model = kf.Model(equations=equations, parameters={"mu": 0, "w": 2}, saddle=[0, 0, 0, 0], observable="x")
    found = kf.bifurcation_curve(model, "homoclinic", x="w=1:3", y="mu=-0.2:0.2", near={"w": 1.5, "mu": 0.01})
    assert np.ptp(found.curves[0].columns["w"]) == pytest.approx(2)
    assert "saddle to focus" not in [each.kind for each in found.points]


@pytest.mark.parametrize(
    ("function", "zero"),
    [(lambda s: np.tanh((s - 0.3) * 1e10 + 4e-4), 0.3), (lambda s: 1 if s > 0.3 else -1e-6, None)],
)
def test_a_steep_zero_is_a_special_point_and_a_jump_is_none(function, zero):
    assert zero_of(function, 1, function(0), function(1)) == pytest.approx(zero)
