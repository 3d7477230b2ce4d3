import mpmath
import numpy as np
import pytest

from kneadflow.simd.elementary import VECTOR_FUNCTIONS
from kneadflow.simd.lanes import Routine
from kneadflow.simd.records import Layout, Record, Scalar


class NumberRecord(Record):
    """One number."""

    x = Scalar("It is the argument, and then the value.")


def evaluate(name, values, width=4):
    def emit(code, lane):
        lane.x.set(VECTOR_FUNCTIONS[name](lane.x.value))
        lane.signal.set(code.real(1))

    records = Layout(NumberRecord).zeros(len(values))
    records.x[:] = values
    Routine(emit, records.layout, width).run(records, np.arange(len(values)))
    return records.x


@pytest.mark.parametrize("name", VECTOR_FUNCTIONS)
def test_each_is_right_to_the_last_few_bits_at_any_width(name):
    random = np.random.default_rng(0)
    is_wave = name in ("sin", "cos")
    sizes = [10 ** random.uniform(-20, 12 if is_wave else 2.85, 500), random.uniform(0, 8, 500)]
    values = np.concatenate([*sizes, np.pi / 2 * np.arange(1, 100)]) * random.choice([-1, 1], 1099)
    with mpmath.workdps(40):
        exact = [float(getattr(mpmath, name)(value)) for value in values]
    np.testing.assert_array_max_ulp(evaluate(name, values), exact, 3)
    np.testing.assert_array_equal(evaluate(name, values, width=2), evaluate(name, values))


@pytest.mark.parametrize("name", VECTOR_FUNCTIONS)
def test_the_ends_of_the_range(name):
    values = np.array([0, np.nan, np.inf, -np.inf, 800, -800, 5e-324] + [709.7, -745, -720] * (name == "exp"))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(evaluate(name, values), getattr(np, name)(values), rtol=1e-15)


@pytest.mark.parametrize(("name", "parity"), [("sin", -1), ("cos", 1), ("tanh", -1), ("sinh", -1), ("cosh", 1)])
def test_a_symmetry_holds_exactly(name, parity):
    values = np.random.default_rng(0).uniform(0, 30, 1000)
    np.testing.assert_array_equal(evaluate(name, -values), parity * evaluate(name, values))
