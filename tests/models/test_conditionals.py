"""Conditions, stairs and roots, against exact solutions."""

import numpy as np
import pytest
import sympy

import kneadflow as kf
from kneadflow.models.numeric import numeric
from tests.support import final_state, ordinary_model


def flow(start=0, **equations):
    return kf.Model(equations=equations, start=dict.fromkeys(equations, start))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("if(a > 0, 2, 3)", [3, 3, 2]),
        ("if(a >= 0)then(2)else(3)", [3, 2, 2]),
        ("2 if a < 0 else 3 if a == 0 else 4", [2, 3, 4]),
        ("np.where(a != 0, 1/a, 5)", [-1, 5, 1]),
        ("If[a ≤ 0, 2, 3]", [2, 2, 3]),
        ("if(a, 2, 3)", [2, 3, 2]),
        ("not a > 0 and a > -1 or a == 1", [0, 1, 1]),
        ("(a > -1) & (a < 1) || a > 0", [0, 1, 1]),
        ("3*(-1 < a <= 1)", [0, 3, 3]),
        ("a > 0 and log(a) < 1", [0, 0, 1]),
        ("sign(a)", [-1, 0, 1]),
        ("heaviside(a)", [0, 1, 1]),
        ("floor(a/2) + ceil(a/2)", [-1, 0, 1]),
        ("mod(49*a, 49) + mod(a, 3)", [2, 0, 1]),
        ("atan2(a, -1)/pi", [-0.75, 1, 0.75]),
        ("atan2(0, a)/pi", [1, 0, 0]),
        ("min(a*1e-30, 1)*1e30", [-1, 0, 1]),
    ],
)
def test_equality_is_decided_as_written(text, values):
    model = kf.Model(equations={"x": text}, parameters={"a": 0}, start=[0])
    found = numeric(model, model.field)(np.zeros(1), np.array([[-1.0], [0], [1]]))[:, 0]
    assert found.tolist() == pytest.approx(values)
    assert "ldots" not in model._repr_latex_()
    again = kf.Model(equations=model.as_parsed(), parameters={"a": 0}, start=[0])
    assert numeric(again, again.field)(np.zeros(1), np.array([[-1.0], [0], [1]]))[:, 0].tolist() == pytest.approx(
        values
    )


def test_a_flag_at_zero_takes_the_branch_that_holds():
    assert final_state(ordinary_model("flag"), 5) == pytest.approx([5])
    model = kf.Model(equations={"x": "sign(a)"}, parameters={"a": 0}, start=[0])
    assert [final_state(model, 5, {"a": a})[0] for a in (-1, 0, 1)] == pytest.approx([-5, 0, 5])


def test_a_map_takes_one_branch_at_equality():
    assert kf.orbit(ordinary_model("map_equal"), time=6).state.values[:, 0].tolist() == [0, 1, 2, 0, 1, 2, 0]


def test_an_orbit_that_starts_on_a_switch_stays_or_leaves_as_its_equations_say():
    model = flow(x="if(x > 0, 1, 0)", y="sign(y)", z="1 + sign(z)/2", u="if(z == 0, 7, 1)", v="sign(-z)")
    assert final_state(model, 2) == pytest.approx([0, 0, 3, 2, -2])


def test_a_branch_that_does_not_hold_is_not_evaluated():
    assert final_state(ordinary_model("guarded_root"), 5) == pytest.approx([5, 2 * 3**0.5], abs=1e-11)
    model = flow(
        x="1",
        y="sqrt(max(x - 2, 0))",
        z="x^2.5",
        u="if(x < 2, sqrt(2 - x), 0)",
        v="if(x > 1, abs(log(x - 0.5)), 0)",
    )
    exact = [5, 2 * 3**0.5, 5**3.5 / 3.5, 2**2.5 / 3, (1 - np.log(2)) / 2 + 4.5 * np.log(4.5) - 3.5]
    assert final_state(model, 5) == pytest.approx(exact, rel=1e-11)


def test_a_root_of_a_negative_number_is_still_singular():
    assert kf.orbit(flow(x="1", y="if(x > 1, sqrt(x - 2), 0)"), time=5).status == kf.Status.SINGULAR
    assert kf.orbit(flow(x="1", y="sqrt(2 - x)"), time=5).status == kf.Status.SINGULAR


def test_drag_from_rest_reaches_the_terminal_speed():
    falling = flow(u="0.6 - u*sqrt(u^2 + v^2)", v="0.8 - v*sqrt(u^2 + v^2)")
    assert final_state(falling, 1) == pytest.approx(np.tanh(1) * np.array([0.6, 0.8]), rel=1e-11)
    assert kf.lyapunov(falling).exponents.item() == pytest.approx(-1)


def test_no_pulse_of_a_train_is_missed():
    model = kf.load_model(ordinary_model("pulse_train"), events=[{"maximum": "x", "symbol": 1}])
    path = kf.orbit(model, length=40, uniform=True)
    assert path.event_time.values == pytest.approx(2 + 50 * np.arange(40), abs=1e-9)
    assert path.event_state.values[:, 0] == pytest.approx(1 - np.exp(-2), abs=1e-11)
    result = kf.lyapunov(model)
    assert (result.exponents.item(), result.attractor) == (pytest.approx(-1, abs=1e-5), kf.Attractor.CYCLE)


def test_stairs_of_the_state_and_switches_at_one_place():
    model = flow(x="1 + floor(x)", y="mod(floor(t), 2) + heaviside(t - 1) + sign(1 - t)", z="mod(-t, 1)")
    assert final_state(model, 1 + 1 / 2 + 1 / 3 + 1 / 8) == pytest.approx([3.5, 47 / 24, 1 - 1 / 24**2 / 2], abs=1e-11)


def test_an_event_that_jumps_back_is_not_lost():
    events = [{"rising": "mod(t, 50) - 1", "symbol": 1}, {"falling": "mod(t, 50) - 1", "symbol": -1}]
    path = kf.orbit(kf.Model(equations={"x": "1"}, start=[0], events=events), length=6)
    assert path.symbols.values.tolist() == [1, -1] * 3
    assert path.event_time.values == pytest.approx([1, 50, 51, 100, 101, 150])


def test_a_vector_is_carried_across_a_stair():
    """Around a circle, a vector comes back as long as it was, whatever the speed does."""
    assert kf.lyapunov(flow(x="1 + 3*mod(x, 1)")).exponents.item() == pytest.approx(0, abs=2e-3)


def test_atan2_passes_through_all_quadrants():
    model = kf.Model(equations={"x": "-y", "y": "x", "z": "atan2(y, x)"}, start=[1, 0, 0])
    assert final_state(model, 2 * np.pi + 1)[2] == pytest.approx(0.5, abs=1e-11)


def test_events_take_equality_and_negation():
    events = [{"where": "x == 2", "symbol": 2}, {"where": "not (x != 1 and x < 5)", "symbol": 1}, {"symbol": -1}]
    model = kf.Model(map={"x": "mod(x + 1, 3)"}, start=[0], events=events)
    assert kf.kneadings(model, length=4).symbols.values.tolist() == [-1, 1, 2, -1]


def test_sympys_piecewise_and_a_name_that_is_also_a_keyword():
    x = sympy.Symbol("x")
    cases = sympy.Piecewise((2, sympy.Eq(x, 0)), (3, (x > 0) & sympy.Ne(x, 3)), (0, True))
    assert kf.orbit(kf.Model(map={"x": cases}, start=[0]), time=3).state.values[:, 0].tolist() == [0, 2, 3, 0]
    assert kf.Model(equations={"x": "2 or"}, parameters={"or": 3}, start=[0]).as_parsed() == {"x": "2*or"}


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("if(x > 0)then(1)", "else"),
        ("1 if x > 0", "else"),
        ("if(x > 0, 1)", "3 arguments"),
        ("x > 0 ? 1 : 0", r"if\(condition"),
        ("if(x = 0, 1, 2)", "=="),
    ],
)
def test_a_broken_conditional_names_the_cure(text, cure):
    with pytest.raises(kf.InputError, match=cure):
        flow(x=text)
