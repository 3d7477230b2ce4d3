import mpmath
import numpy as np
import pytest
import sympy

from kneadflow.parser.functions import SMOOTH
from kneadflow.simd.lanes import Routine
from kneadflow.simd.records import Array, Layout, Record
from kneadflow.simd.targets import Width
from kneadflow.taylor.functions import VECTOR_FUNCTIONS, function_value

ENDS = [0, -0.0, np.nan, np.inf, -np.inf, 1, -1, 800, -800, 5e-324, 1.7e308, -1.7e308]


class NumberRecord(Record):
    """The numbers of one call."""

    numbers = Array("They are the arguments, and the first then becomes the value.")


def evaluate(name, *arguments, width=4):
    def emit(code, lane):
        lane.numbers.set(function_value(name, *lane.numbers))
        lane.signal.set(code.real(1))

    records = Layout(NumberRecord, numbers=len(arguments)).zeros(len(arguments[0]))
    records.numbers[:] = np.column_stack(arguments)
    Routine(emit, records.layout, Width(most=width)).run(records)
    return records.numbers[:, 0]


def exactly(name, *arguments):
    with mpmath.workdps(40):
        return np.array([float(getattr(mpmath, name)(*each)) for each in zip(*arguments, strict=True)])


def within_domain(name):
    random = np.random.default_rng(0)
    most_digits = {"sin": 12, "cos": 12, "exp": 2.85, "sinh": 2.85, "cosh": 2.85}.get(name, 308)
    scales = [random.uniform(-20, min(most_digits, 20), 500), random.uniform(-300, most_digits, 200)]
    sizes = np.concatenate([10 ** np.concatenate(scales), random.uniform(0, 8, 1000), np.pi / 2 * np.arange(1, 100)])
    near_one = 1 - 10 ** random.uniform(-15, 0, 500)
    values = np.append(sizes, near_one) * random.choice([-1, 1], len(sizes) + len(near_one))
    if name in ("asin", "acos", "atanh"):
        return values[abs(values) < 1]
    return {"log": abs(values), "log1p": values[values > -1], "acosh": 1 + abs(values)}.get(name, values)


@pytest.mark.parametrize("name", VECTOR_FUNCTIONS)
def test_each_is_right_to_the_last_few_bits_at_any_width(name):
    values = within_domain(name)
    np.testing.assert_array_max_ulp(evaluate(name, values), exactly(name, values), 3)
    np.testing.assert_array_equal(evaluate(name, values, width=2), evaluate(name, values))


@pytest.mark.parametrize("name", VECTOR_FUNCTIONS)
def test_the_ends_of_the_range(name):
    values = np.array(ENDS + [709.7, -745, -720] * (name == "exp"))
    if name in ("sin", "cos"):  # A huge angle has no phase left.
        values = values[abs(values) != 1.7e308]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(evaluate(name, values), getattr(np, name)(values), rtol=1e-15)


def test_every_function_of_a_model_has_vector_code():
    called = {call.func.__name__ for each in SMOOTH.values() for call in each(sympy.Symbol("x")).atoms(sympy.Function)}
    assert called <= VECTOR_FUNCTIONS.keys()


def test_a_logarithm_is_nearly_always_rounded_correctly():
    values = within_domain("log")
    assert (evaluate("log", values) == exactly("log", values)).mean() > 0.998


def test_a_power_is_right_to_the_last_bit_over_the_whole_range():
    random = np.random.default_rng(0)
    bases = np.concatenate([10 ** random.uniform(-300, 300, 1000), random.uniform(0.5, 2, 2000)])
    exponents = random.uniform(-700, 700, len(bases)) / np.log(bases) * random.choice([1, 0.01], len(bases))
    np.testing.assert_array_max_ulp(evaluate("pow", bases, exponents), exactly("power", bases, exponents), 1)


def test_a_power_that_float64_can_hold_is_exact():
    pairs = [(base, exponent) for base in range(-40, 41) for exponent in range(53) if abs(base) ** exponent < 2**53]
    bases, exponents = np.array(pairs, float).T
    np.testing.assert_array_equal(evaluate("pow", bases, exponents), [base**exponent for base, exponent in pairs])
    roots = np.arange(1.0, 1000)
    np.testing.assert_array_equal(evaluate("pow", roots**4, np.full_like(roots, 0.25)), roots)


def test_the_special_cases_of_a_power():
    bases, exponents = (each.ravel() for each in np.meshgrid(*[[*ENDS, 0.5, -0.5, 2, -2, 3, -3]] * 2))
    with np.errstate(all="ignore"):
        expected = np.array([np.float64(base) ** exponent for base, exponent in zip(bases, exponents, strict=True)])
    np.testing.assert_allclose(evaluate("pow", bases, exponents), expected, rtol=1e-15)


@pytest.mark.parametrize("name", ["sin", "cos", "tanh", "sinh", "cosh", "asin", "atan", "asinh", "atanh"])
def test_a_symmetry_holds_exactly(name):
    parity = 1 if name in ("cos", "cosh") else -1
    values = within_domain(name)
    np.testing.assert_array_equal(evaluate(name, -values), parity * evaluate(name, values))
