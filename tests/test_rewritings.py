"""The same system, written in another way, gives the same answer."""

import re
from functools import cache

import numpy as np
import pytest

import kneadflow as kf

LENGTH = 12
TIME = 400
PEAKS = [{"maximum": "x", "where": "x > 0.3", "symbol": 1}, {"maximum": "x", "symbol": -1}]
# Each has the type of attractor that is known for it.
SYSTEMS = {
    "lorenz": (
        {"equations": {"x": "10*(y - x)", "y": "28*x - y - x*z", "z": "x*y - 8/3*z"}},
        {"saddle": {"x": 0, "y": 0, "z": 0}, "observable": "x"},
        kf.Attractor.CHAOS,
    ),
    "forced from rest": (
        {"equations": {"x": "y", "y": "-0.2*y - x - x^3 + 2*sin(t)"}},
        {"start": {"x": 0, "y": 0}, "events": PEAKS},
        kf.Attractor.CYCLE,
    ),
    "switched from its switch": (
        {"equations": {"x": "y", "y": "if(x > 0, -2, 1) + 0.5*y*(1 - abs(x))"}},
        {"start": {"x": 0, "y": 1}, "events": PEAKS},
        kf.Attractor.CYCLE,
    ),
    "a root and a removable pole": (
        {"equations": {"x": "y", "y": "1 - x/(1 - exp(-x)) + 0.3*y*(1 - max(x, 0)^1.5 - y^2)"}},
        {"start": {"x": 0, "y": 0.5}, "events": PEAKS},
        kf.Attractor.CYCLE,
    ),
    "map": (
        {"map": {"x": "1 - 1.4*x^2 + y", "y": "0.3*x"}},
        {"start": {"x": 0, "y": 0}, "events": [{"where": "x > 0.3", "symbol": 1}, {"symbol": -1}]},
        kf.Attractor.CHAOS,
    ),
}
UNCHANGED = {"T": 1, "X": 1, "Y": 1, "shift": 0}
UNITS = [
    *({"T": factor} for factor in (1e-6, 1e6)),
    *({"X": factor} for factor in (1e-6, 1e6)),
    *({"X": factor, "Y": factor} for factor in (1e-6, 1e6)),
    {"shift": 37.0},
]


@cache
def in_other_units(name):
    """The system with its time multiplied by T, x by X and the other variables by Y, and with x then shifted."""
    law, rest, _ = SYSTEMS[name]
    ((key, right_sides),) = law.items()
    factors = {variable: "X" if variable == "x" else "Y" for variable in right_sides}
    shifts = {variable: "shift" if variable == "x" else "0" for variable in right_sides}

    def new(text):
        text = re.sub(r"\b[xyz]\b", lambda found: f"(({found[0]} - {shifts[found[0]]})/{factors[found[0]]})", text)
        return re.sub(r"\bt\b", "(t/T)", text)

    ending = {variable: "/T" if key == "equations" else f" + {shifts[variable]}" for variable in right_sides}
    fields = {key: {each: f"{factors[each]}*({new(text)}){ending[each]}" for each, text in right_sides.items()}}
    for key, value in rest.items():
        if key == "observable":
            fields[key] = new(value)
        elif key == "events":
            fields[key] = [{word: new(str(text)) for word, text in event.items()} for event in value]
        else:
            fields[key] = {each: f"{factors[each]}*{at} + {shifts[each]}" for each, at in value.items()}
    return kf.Model(**fields, parameters=UNCHANGED)


def answers(model, point=None):
    """The word, the type of attractor, and the exponent and its uncertainty in the first units."""
    point = point or {}
    unit = 1 if model.is_map else point.get("T", 1)
    radius = 1e6 * max(point.get("X", 1), point.get("Y", 1))
    symbols = kf.kneadings(model, point, LENGTH, escape_radius=radius).symbols.values.tolist()
    result = kf.lyapunov(model, point, time=TIME * unit, transient=100 * unit, escape_radius=radius)
    exponent = result.exponents.item() * unit
    assert kf.attractors(model, point, escape_radius=radius).attractor == result.attractor
    return symbols, kf.Attractor(result.attractor.item()), exponent, result.uncertainty.item() * unit


@cache
def first_answers(name):
    law, rest, attractor = SYSTEMS[name]
    found = answers(kf.Model(**law, **rest))
    assert 0 not in found[0]
    assert found[1] == attractor
    return found


def assert_same(name, found):
    symbols, attractor, exponent, uncertainty = first_answers(name)
    assert found[:2] == (symbols, attractor)
    assert found[2] == pytest.approx(exponent, abs=4 * np.hypot(uncertainty, found[3]) + np.log(1e6) / TIME)


@pytest.mark.parametrize("units", UNITS, ids=str)
@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.sampled(5)
def test_other_units_and_another_origin(name, units):
    assert_same(name, answers(in_other_units(name), units))


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.sampled(2)
def test_another_order_other_terms_and_constants_as_parameters(name):
    law, rest, _ = SYSTEMS[name]
    ((key, right_sides),) = law.items()
    rng = np.random.default_rng(0)
    parameters = {}

    def as_parameter(number):
        parameters[f"c{len(parameters)}"] = float(number[0])
        return f"c{len(parameters) - 1}"

    rewritten = {}
    for variable, text in reversed(right_sides.items()):
        text = re.sub(r"(?<![\w.])\d+(\.\d+)?", as_parameter, text)
        other = rng.choice(list(right_sides))
        rewritten[variable] = f"({other} + 1)*{variable} + ({text}) - {other}*{variable} - {variable}"
    assert_same(name, answers(kf.Model(**{key: rewritten}, **rest, parameters=parameters)))


@pytest.mark.parametrize("name", [name for name, (_, rest, _) in SYSTEMS.items() if "start" in rest])
@pytest.mark.sampled(1)
def test_a_start_at_zero_is_like_one_beside_it(name):
    law, rest, _ = SYSTEMS[name]
    start = {variable: value or 1e-14 for variable, value in rest["start"].items()}
    assert_same(name, answers(kf.Model(**law, **rest | {"start": start})))
