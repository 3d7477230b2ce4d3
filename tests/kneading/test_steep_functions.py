"""A step must not jump a feature that its Taylor terms do not show."""

import numpy as np
import pytest

import kneadflow as kf
from kneadflow import Status
from kneadflow.taylor import hazards
from kneadflow.taylor.tape import Tape
from tests.support import MODELS, hard_model, system, toy, word

CHUA, POINTS, PREFIXES = system("chua_steep")
CHUAS_WORD = "+++---+++-++"


def test_chuas_circuit_with_a_steep_tanh():
    result = kf.kneadings(CHUA, POINTS, 40)
    assert [
        row[: len(prefix)].tolist() for row, prefix in zip(result.symbols.values, PREFIXES, strict=True)
    ] == PREFIXES
    assert word(CHUA, {"k": 50}, length=12) == (CHUAS_WORD, Status.COMPLETE)


@pytest.mark.parametrize("kink", ["sqrt((U)^2 + 1e-12)", "sqrt((U)^2)"])
def test_chuas_circuit_with_roots_for_its_kinks(kink):
    fields = CHUA.to_dict()
    kinks = f"{kink.replace('U', 'x + 1')} - {kink.replace('U', 'x - 1')}"
    fields["equations"]["x"] = f"alpha*(y - a1*x - (a0 - a1)*({kinks})/2)"
    assert word(kf.Model(**fields), length=12) == word(CHUA, {"k": 1e5}, length=12)


def test_verify_sees_a_jump_even_if_the_bounds_on_arguments_fail(monkeypatch):
    monkeypatch.setenv("KNEADFLOW_CACHE", "")  # which knows code by the release, and not by a patch
    monkeypatch.setattr(hazards, "room", lambda hazard, value, growth: value.constant(1e100))
    blind = kf.Model(**CHUA.to_dict() | {"name": "compiled with no bounds"})
    result = kf.kneadings(blind, length=12, verify=True, uniform=True)
    wrong = result.symbols.values != [1 if letter == "+" else -1 for letter in CHUAS_WORD]
    assert wrong.any()
    assert result.trusted <= wrong.argmax()


def test_a_diode_gives_a_bounded_orbit():
    result = kf.lyapunov(hard_model("diode_jerk"), time=2000)
    assert (result.status, result.exponents.item()) == (Status.COMPLETE, pytest.approx(0.075, abs=0.015))


def test_a_narrow_feature_beside_a_stable_equilibrium_is_not_taken_for_capture():
    """Alone, x would come to rest at 1. The bump makes an equilibrium just before that."""
    model = toy({"x": "x - x^3 - exp(-((x - 0.9995)/1e-5)^2)"})
    assert kf.orbit(model).state[-1].item() == pytest.approx(0.99947, abs=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_polynomial_models_have_nothing_to_bound(name):
    model = kf.load_model(name)
    assert not Tape(model.field, model.state_symbols).hazards


@pytest.mark.slow
def test_a_parameter_as_a_whole_exponent_is_the_same_as_a_number():
    fields = kf.load_model("shimizu_morioka").to_dict()
    fields["equations"]["z"] = "-alpha*z + x^n"
    fields["parameters"]["n"] = 2
    model = kf.Model(**fields)
    result = kf.kneadings(model, {"n": [2, 2.5]}, 200)
    np.testing.assert_array_equal(result.symbols[0], kf.kneadings("shimizu_morioka", length=200).symbols)
    assert (result.symbols[1, :2].values.tolist(), result.status[1]) == ([1, 0], Status.SINGULAR)  # as x turns negative
    assert kf.t_point(model, {"alpha": 0.39, "lambda": 0.78}).parameters["alpha"] == pytest.approx(0.390360, abs=1e-6)


def test_a_jump_that_is_written_as_no_switch_gives_no_exponent():
    """The orbit can cross it, but a tangent vector would miss its kick."""
    relay = toy({"x": "y", "y": "-tanh(1e30*x)"})
    assert kf.lyapunov(relay, start={"x": 1, "y": 0}, time=50).status == Status.SINGULAR


def test_a_kink_at_the_saddle_itself():
    """On the loop of x'' = x - x|x| the energy is zero, so x turns at ±3/2."""
    model = toy({"x": "y", "y": "x - x*sqrt(x^2)"})
    turns = [kf.orbit(model, length=1, separatrix=side).event_state[0, 0] for side in ("right", "left")]
    np.testing.assert_allclose(turns, [1.5, -1.5], atol=1e-12)


@pytest.mark.parametrize("force", ["if(x > c, -c, x)", "x - (x + c)*min(floor(x/c), 1)"])
def test_a_jump_just_beside_the_saddle(force):
    """Up to x = c the orbit gains the energy c²/2, which the force −c then takes back by x = 3c/2."""
    model = toy({"x": "y", "y": force}, parameters={"c": 1e-3})
    assert kf.orbit(model, length=1).event_state[0, 0] == pytest.approx(1.5e-3, rel=1e-9)
