import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from kneadflow import InputError
from kneadflow.parser.expressions import parse_expression
from kneadflow.parser.piecewise import magnitude
from kneadflow.settings.numbers import parse_number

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
        ("x^-2 z + log2(x)", z / x**2 + sympy.log(x) / sympy.log(2)),
        ("2x - 3 x z", 2 * x - 3 * x * z),
        ("x(z + 1) - λ(1 - z)", x * (z + 1) - rate * (1 - z)),
        ("x²z + (x - 1)(z + 1)", x**2 * z + (x - 1) * (z + 1)),
        ("lambda*[x - {z + 1}]", rate * (x - z - 1)),
        ("ln(x) + Sin(x) + np.exp(z)", sympy.log(x) + sympy.sin(x) + sympy.exp(z)),
        ("x.^2.*z./2; % MATLAB", x**2 * z / 2),
        ("1.5d-3*x + 1.5*^-3*z", (x + z) * sympy.Rational(3, 2000)),
        (r"\[Lambda] x + ArcTan[x z] - E^-x + Pi", rate * x + sympy.atan(x * z) - sympy.exp(-x) + sympy.pi),
        (r"-\lambda\,x^{2} + \frac{x}{1+z} \cdot \left( z - 1 \right),", -rate * x**2 + x / (1 + z) * (z - 1)),
        (r"\frac12 x + \sqrt{z} + \mathrm{e}^{-x}.", x / 2 + sympy.sqrt(z) + sympy.exp(-x)),
        (r"\sin x \cos^2 z - \tanh(x)", sympy.sin(x) * sympy.cos(z) ** 2 - sympy.tanh(x)),
        ("2|x + 1| - |x - |z||", 2 * magnitude(x + 1) - magnitude(x - magnitude(z))),
    ],
)
def test_follows_the_rules_of_mathematics(text, expected):
    assert parse_expression(text, NAMES) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("xz", r"write x\*z"),
        ("x 2", "operator is missing"),
        ("(x - z) (2)", "operator is missing"),
        ("x(z)", "x is no function"),
        ("1/2x", "could multiply or divide"),
        ("z^x z", "may belong to the exponent"),
        ("sin x z", "argument in parentheses"),
        ("sin^-1(x)", "missing before '-'"),
        ("sin^{-1}(x)", "could mean its inverse"),
        (r"\sqrt[3]{x}", "higher root"),
        ("e^2*x", "unknown name 'e'"),
        ("[x + 1)", "parentheses"),
        ("x' + z", "a variable of its own"),
        ("0,5*x", "decimals with a point"),
        ("lamda", "did you mean 'lambda'"),
        ("max(x)", "takes two arguments"),
        ("sin(x, z)", "a comma cannot stand here"),
        ("atann(x)", "did you mean 'atan'"),
        ("abs(sqrt(-1))", "not finite and real"),
        ("mod(" * 25 + "x" + ", z)" * 25, "5000 operations"),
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


@given(
    st.text(max_size=30)
    | st.lists(st.sampled_from([*"xz0129.+-*/^() ,ed|[]{}_;", "\\frac", "sin", "exp(", "sqrt(", "log("])).map("".join)
)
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
