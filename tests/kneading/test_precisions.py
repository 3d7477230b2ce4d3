from fractions import Fraction

import mpmath
import numpy as np
import pytest
import xarray as xr

import kneadflow as kf
from kneadflow.kneading.integration.trust import compute_words
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.simd.extended import ExtendedCode
from kneadflow.simd.lanes import Routine
from kneadflow.simd.processor import CPU
from kneadflow.simd.records import Array, Layout, Record, Scalar
from tests.support import MODELS, OfWidth, reference, toy, word, words


class FormulaRecord(Record):
    """The arguments of a formula, and its value."""

    inputs = Array("These are the arguments.")
    out = Scalar("It is the value.")


def first_errors(result, expected):
    """For each word, how many leading symbols are right, and whether a listed one is wrong."""
    wrong = [
        [a != b for a, b in zip(ours, true, strict=False)] for ours, true in zip(words(result), expected, strict=True)
    ]
    return np.array([(row.index(True), 1) if any(row) else (len(row), 0) for row in wrong]).T


def test_double_double_arithmetic_against_mpmath():
    def formula(a, b, third, sqrt):
        return sqrt((a / b + third) * a - b * third + a * b * b) / (a + b)

    def emit(code, lane):
        lane.out.set(formula(*lane.inputs, code.number(Fraction(1, 3)), lambda value: value.sqrt()))
        lane.signal.set(code.real(1))

    layout = Layout(FormulaRecord, ExtendedCode, inputs=2)
    records = layout.zeros(100)
    records.inputs[:] = np.random.default_rng(0).uniform(1, 9, (100, 2))
    Routine(emit, layout).run(records)
    with mpmath.workdps(50):
        for (a, b), high, low in zip(records.inputs, records.out, records.values[:, -1], strict=True):
            exact = formula(mpmath.mpf(a), mpmath.mpf(b), mpmath.mpf(1) / 3, mpmath.sqrt)
            assert abs((mpmath.mpf(high) + low) / exact - 1) < 1e-30


@pytest.mark.parametrize("name", MODELS)
def test_extended_has_every_listed_symbol_right(name):
    points, expected, _ = reference(name)
    assert not first_errors(kf.kneadings(name, points, 64, precision="extended"), expected)[1].any()


def test_extended_refines_a_rough_saddle_of_a_rational_model_to_full_precision():
    """Lorenz with z shifted by 1/3 and the field divided by a positive function has the same words."""
    fields = kf.load_model("lorenz").to_dict()
    points, expected, _ = reference("lorenz")
    equations = {new: f"({fields['equations'][old]})/sqrt(1 + x^2/300)" for new, old in zip("xyw", "xyz", strict=True)}
    keys = {"definitions": {"z": "w - 1/3"}, "parameters": fields["parameters"], "saddle": {"x": 0, "y": 0, "w": 0.3}}
    result = kf.kneadings(
        toy(equations, **keys), {name: values[:40] for name, values in points.items()}, 64, precision="extended"
    )
    assert not first_errors(result, expected[:40])[1].any()


def test_extended_does_not_depend_on_the_width():
    model = kf.load_model("lorenz")
    settings = KneadingSettings(length=200, precision="extended")
    parameters = np.random.default_rng(1).uniform([1, 1, 1], [200, 60, 3], (11, 3))
    one, other = (compute_words(model, parameters, settings, target)["words"] for target in (CPU, OfWidth(2)))
    np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("settings", [{"precision": "extended"}, {"refine": True}])
@pytest.mark.parametrize(("rate", "named"), [("tanh(x) - x^3", "tanh"), ("x*(2 - (1 + x^2)^0.3)", "fractional power")])
def test_extended_refuses_what_it_cannot_do(settings, rate, named):
    with pytest.raises(kf.InputError, match=named):
        kf.kneadings(toy({"x": rate}), **settings)


def test_an_orbit_refuses_extended_too():
    with pytest.raises(kf.InputError, match="tanh"):
        kf.orbit(toy({"x": "2*tanh(x) - x^3"}), precision="extended")


def test_the_trusted_prefix_is_right_and_not_much_too_short():
    rows = []
    for name in MODELS:
        points, expected, _ = reference(name)
        result = kf.kneadings(name, points, 64, verify=True)
        np.testing.assert_array_equal(result.symbols, kf.kneadings(name, points, 64).symbols)
        rows.append([*first_errors(result, expected), result.trusted.values])
    right, wrong, trusted = np.hstack(rows)
    shortfall = (right - trusted)[wrong == 1]
    assert (shortfall < 0).sum() <= 0.005 * 600
    assert len(shortfall) > 50
    assert np.median(shortfall) <= 10


def test_refining_redoes_just_the_doubtful_words(tmp_path):
    scan = kf.run_scan(
        "lorenz", x="r=0.5:90:9", y="sigma=5:30:7", out=tmp_path / "s.zarr", kneading={"length": 70, "refine": True}
    )
    grid = {"sigma": scan.sigma, "r": scan.r}
    plain = kf.kneadings("lorenz", grid, 70, verify=True)
    deep = kf.kneadings("lorenz", grid, 70, precision="extended")
    assert (plain.symbols != deep.symbols).any()
    np.testing.assert_array_equal(scan.symbols, deep.symbols)
    np.testing.assert_array_equal(scan.trusted, (scan.symbols != 0).sum("symbol"))


def test_reductions_can_stop_at_the_trusted_symbols():
    result = kf.kneadings("lorenz", {"r": 60}, 200, verify=True)
    trusted = result.trusted.item()
    assert 20 < trusted < 70
    xr.testing.assert_equal(
        kf.kneading_invariant(result, 0.99, trusted=True), kf.kneading_invariant(result, 0.99, window=(0, trusted))
    )
    with pytest.raises(kf.InputError, match="not verified"):
        kf.entropy(kf.kneadings("lorenz"), trusted=True)


@pytest.mark.parametrize("name", MODELS)
def test_a_draft_has_the_early_symbols_right(name):
    points, expected, _ = reference(name)
    assert np.mean(first_errors(kf.kneadings(name, points, precision="draft"), expected)[0] >= 12) >= 0.99


@pytest.mark.parametrize("precision", ["draft", "extended"])
def test_every_precision_ends_orbits_alike(precision):
    assert word("lorenz", {"r": 1.2}, length=4, precision=precision) == ("++++", kf.Status.CAPTURED)
    assert word("lorenz", {"r": 0.5}, length=4, precision=precision) == ("0000", kf.Status.NO_SADDLE)
    assert word("lorenz", length=6, max_time=3, precision=precision) == ("+---00", kf.Status.TIME_LIMIT)
    assert word(toy({"x": "y", "y": "x - x^2 + y/2"}), length=2, precision=precision) == ("+0", kf.Status.ESCAPED)
    assert word(toy({"x": "y", "y": "x - x^3"}), length=1, precision=precision)[0] == "+"
