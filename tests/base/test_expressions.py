import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from kneadflow import InputError
from kneadflow.base.expressions import parse_expression
from kneadflow.base.numbers import parse_number

x, z, rate = sympy.symbols("x z rate")
NAMES = {"x": x, "z": z, "lambda": rate}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x**-2", 1 / x**2),
        ("1/2*x", x / 2),
        ("x - z - 1", x - z - 1),
        ("x/z/2", x / z / 2),
        ("lambda*x", rate * x),
        ("1e-3*x", x / 1000),
        ("x² − 2×z", x**2 - 2 * z),
        ("sin(x)^2", sympy.sin(x) ** 2),
    ],
)
def test_follows_the_rules_of_mathematics(text, expected):
    assert parse_expression(text, NAMES) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("xz", r"write x\*z"),
        ("2x", "operator is missing"),
        ("x(z + 1)", "operator is missing"),
        ("0,5*x", "decimals with a point"),
        ("lamda", "did you mean 'lambda'"),
        ("|x|", r"write abs\(x\)"),
        ("mod(x, 1)", "only a map"),
        ("max(x)", "takes two arguments"),
        ("sin(x, z)", "a comma cannot stand here"),
        ("atann(x)", "did you mean 'atan'"),
        ("abs(sqrt(-1))", "not finite and real"),
        ("max(x, " * 25 + "z" + ")" * 25, "5000 operations"),
        ("(x", "parentheses"),
        ("x +", "ends too early"),
        ("1/0", "not finite"),
        ("x*sqrt(-1)", "not finite and real"),
        ("9^9^9", "exponent"),
        ("(x^64)^64", "exponent"),
        ("exp(exp(exp(9)))", "range of float64"),
        ("1e999999999", "range of float64"),
        ("(" * 99 + "x" + ")" * 99, "nested"),
        ("x+" * 3000 + "x", "characters"),
        ("__import__('os').system('true')", "cannot stand"),
    ],
)
def test_says_what_is_wrong(text, message):
    with pytest.raises(InputError, match=message):
        parse_expression(text, NAMES)


def _combine(children):
    def binary(left, operator, right):
        value = {"+": left[1] + right[1], "-": left[1] - right[1], "*": left[1] * right[1]}[operator]
        return f"({left[0]}) {operator} ({right[0]})", value

    return st.builds(binary, children, st.sampled_from("+-*"), children) | children.map(
        lambda child: (f"tanh({child[0]})", sympy.tanh(child[1]))
    )


LEAVES = st.sampled_from(list(NAMES.items())) | st.integers(0, 99).map(lambda n: (str(n), sympy.Integer(n)))


@given(st.recursive(LEAVES, _combine, max_leaves=10))
def test_a_written_tree_reads_back(tree):
    text, expected = tree
    assert sympy.expand(parse_expression(text, NAMES) - expected) == 0


@given(st.text(max_size=30) | st.lists(st.sampled_from([*"xz0129.+-*/^() ,e", "exp(", "sqrt(", "log("])).map("".join))
def test_any_text_is_an_expression_or_an_input_error(text):
    try:
        assert parse_expression(text, NAMES).free_symbols <= {x, z, rate}
    except InputError as error:
        assert "\n" not in str(error)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_is_read_to_the_last_bit(number):
    assert parse_number(repr(number)) == number


@pytest.mark.parametrize("value", ["nan", ".nan", "-inf", float("nan"), True, None, [1]])
def test_a_number_is_finite(value):
    with pytest.raises(InputError, match="not a finite number"):
        parse_number(value)
