import mpmath
import numpy as np
import pytest
import sympy

from kneadflow.parser.expressions import parse_expression
from kneadflow.simd.lanes import Routine
from kneadflow.simd.records import Array, Layout, Record
from kneadflow.taylor.flow_series import Form, expand_flow
from kneadflow.taylor.tape import Tape

u, v = sympy.symbols("u v")


class SeriesRecord(Record):
    """A state and its Taylor series."""

    state = Array("This is the state.")
    series = Array("These are the terms of each variable.")


def coefficients(field, state, order):
    """The Taylor coefficients of the solution through `state`, by our emitted code: (variable, order)."""
    layout = Layout(SeriesRecord, state=2, series=2 * (order + 1))

    def emit(code, lane):
        tape = Tape(field, (u, v))
        expansion = expand_flow(code, tape, dict(zip((u, v), lane.state, strict=True)), order, set(), order)
        lane.series.assign(term for at in tape.variables for term in expansion.polynomial(at, order))
        lane.signal.set(code.real(1))

    records = layout.zeros(1)
    records.state[:] = state
    Routine(emit, layout).run(records)
    return records.series.reshape(2, -1)


@pytest.mark.parametrize("order", [3, 6, 9])
def test_order_of_convergence_on_the_homoclinic_orbit_of_duffing(order):
    def exact(t):
        return np.sqrt(2) / np.cosh(t) * np.array([1, -np.tanh(t)])

    series = coefficients([v, u - u**3], exact(0.7), order)
    errors = [np.linalg.norm(np.polynomial.polynomial.polyval(h, series.T) - exact(0.7 + h)) for h in (0.1, 0.05)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.25)


FUNCTIONS = {
    "sqrt(w) + exp(-w)": lambda w: mpmath.sqrt(w) + mpmath.exp(-w),
    "log(w)*sin(w)": lambda w: mpmath.log(w) * mpmath.sin(w),
    "cos(2*w) - tanh(w/3)": lambda w: mpmath.cos(2 * w) - mpmath.tanh(w / 3),
    "w^5/(1 + w^2) - 3/w^3": lambda w: w**5 / (1 + w**2) - 3 / w**3,
    "w^1.5 + w^(-1/3) + 1/sqrt(w)": lambda w: w**1.5 + 1 / mpmath.cbrt(w) + 1 / mpmath.sqrt(w),
    "tan(w) + atan(w) + sinh(w)*cosh(w)": lambda w: mpmath.tan(w) + mpmath.atan(w) + mpmath.sinh(w) * mpmath.cosh(w),
    "asin(w/2) + 2*acos(w/3) + atanh(w/2)": lambda w: mpmath.asin(w / 2) + 2 * mpmath.acos(w / 3) + mpmath.atanh(w / 2),
    "asinh(w) + acosh(w) + log10(w)": lambda w: mpmath.asinh(w) + mpmath.acosh(w) + mpmath.log10(w),
    "2^w + w^w + pi": lambda w: 2**w + w**w + mpmath.pi,
}


def use_form(form, monkeypatch):
    monkeypatch.setattr(Form, "of", lambda *_: form)


@pytest.mark.parametrize("form", Form)
@pytest.mark.parametrize("text", FUNCTIONS)
def test_recurrences_agree_with_mpmath(text, form, monkeypatch):
    use_form(form, monkeypatch)
    # u' = u makes u = 1.3 exp(t), and v integrates the function along it.
    ours = coefficients([u, parse_expression(text, {"w": u})], [1.3, 0], 9)[1]
    with mpmath.workdps(40):
        expected = mpmath.taylor(lambda t: FUNCTIONS[text](1.3 * mpmath.exp(t)), 0, 8)
    np.testing.assert_allclose(ours[1:] * np.arange(1, 10), np.array(expected, float), rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("order", [7, 8, 11, 20])
@pytest.mark.parametrize("text", ["w*v - v^2 + w^3", "v/(1 + w^2) + exp(-w*v)*tanh(v)", "-w"])
def test_paired_orders_have_the_bits_of_straight_line_code(text, order, monkeypatch):
    field = [v, parse_expression(text, {"w": u, "v": v})]
    state = np.random.default_rng(order).uniform(0.5, 1.5, 2)
    use_form(Form.UNROLLED, monkeypatch)
    unrolled = coefficients(field, state, order)
    use_form(Form.PAIRED, monkeypatch)
    np.testing.assert_array_equal(coefficients(field, state, order), unrolled)
