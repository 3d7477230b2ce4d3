"""A recursive-descent parser from text to SymPy. No text ever reaches `eval` or `sympify`.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = number | name | function "(" sum ["," sum] ")" | "(" sum ")"
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.functions import FUNCTIONS, MAP_FUNCTIONS, OF_TWO
from kneadflow.base.tokens import is_name, tokenise
from kneadflow.base.types import Expression

MAX_NESTING = 32
MAX_EXPONENT = 64
MAX_OPERATIONS = 5000
_MAX_NUMBER_BITS = 4096

Operators = Mapping[str, Callable[..., Expression]]


def parse_expression(text: str, names: Mapping[str, Expression], operators: Operators | None = None) -> Expression:
    """The expression that `text` spells, in which each of `names` stands for its value.

    `operators` are called as the functions are.
    """
    parser = _Parser(tokenise(text), {"pi": sympy.pi, "π": sympy.pi, **names}, {**FUNCTIONS, **(operators or {})})
    expression = parser.sum()
    parser.expect("")
    for part in sympy.preorder_traversal(expression):
        if part.is_number and not (part.is_real and math.isfinite(part)):
            raise InputError(f"{text!r} is not finite and real; look for a division by zero or a negative root")
    return expression


class _Parser:
    def __init__(self, tokens: list[str], names: Mapping[str, Expression], functions: Operators) -> None:
        self.tokens = ["", *reversed(tokens)]
        self.names = names
        self.functions = functions
        self.depth = 0
        self.operations = 0

    @property
    def next(self) -> str:
        return self.tokens[-1]

    def expect(self, token: str) -> None:
        if self.next == token:
            self.tokens.pop()
        elif self.next in ("", ")"):
            raise InputError("the parentheses do not match; add or remove one")
        elif self.next == ",":
            raise InputError(
                "a comma cannot stand here; only min, max and mod take two arguments, and decimals a point"
            )
        else:
            raise InputError(f"an operator is missing before {self.next!r}; write products with *")

    def sum(self) -> Expression:
        terms = [self.product()]
        while self.next in ("+", "-"):
            terms.append(self.product() if self.tokens.pop() == "+" else -self.product())
        return sympy.Add(*terms)

    def product(self) -> Expression:
        value = self.signed()
        while self.next in ("*", "/"):
            value = _bounded(value * self.signed() if self.tokens.pop() == "*" else value / self.signed())
        return value

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"nested more than {MAX_NESTING} deep; simplify it")
        if self.next in ("+", "-"):
            value = self.signed() if self.tokens.pop() == "+" else -self.signed()
        else:
            value = self.atom()
            if self.next == "^":
                self.tokens.pop()
                value = _bounded(value ** _exponent(self.signed()))
        self.depth -= 1
        return value

    def atom(self) -> Expression:
        if not self.next:
            raise InputError("the expression ends too early; add a number or a name")
        token = self.tokens.pop()
        if token == "(":
            value = self.sum()
            self.expect(")")
            return value
        if is_name(token):
            return self.call(token) if self.next == "(" and token not in self.names else self.name(token)
        if token[0] in "0123456789.":
            return _literal(token)
        raise InputError(f"a number or a name is missing before {token!r}")

    def call(self, name: str) -> Expression:
        if name not in self.functions:
            if name in MAP_FUNCTIONS:
                raise InputError(f"{name} has endless switches, and only a map can use it; write the angle with sin")
            raise InputError(f"unknown function {name!r}; {suggestion(name, self.functions)}")
        self.expect("(")
        arguments = [self.sum()]
        if name in OF_TWO:
            if self.next != ",":
                raise InputError(f"{name} takes two arguments, as in {name}(x, 1)")
            self.expect(",")
            arguments.append(self.sum())
            # Each argument stands twice in the result.
            self.count(sympy.Tuple(*arguments))
        self.expect(")")
        if any(each.is_number and not each.is_real for each in arguments):
            return sympy.nan
        return _bounded(self.functions[name](*arguments))

    def count(self, repeated: Expression) -> None:
        self.operations += sum(1 for _ in sympy.preorder_traversal(repeated))
        if self.operations > MAX_OPERATIONS:
            raise InputError(f"over the limit of {MAX_OPERATIONS} operations once written out; simplify it")

    def name(self, name: str) -> Expression:
        if name in self.names:
            # A named sub-expression counts in full at each use, or a chain of them could double at every link.
            self.count(self.names[name])
            return self.names[name]
        if name in self.functions:
            raise InputError(f"{name} needs its argument in parentheses, as in {name}(x)")
        if factors := _as_product(name, self.names):
            raise InputError(f"unknown name {name!r}; write {'*'.join(factors)} for the product")
        known = [known for known in self.names if known not in ("pi", "π")]
        raise InputError(f"unknown name {name!r}; {suggestion(name, known) if known else 'write a number'}")


def _literal(token: str) -> Expression:
    """Decimals are kept exact, so that each precision rounds them once."""
    power = token.lower().partition("e")[2]
    if len(token) > 400 or (power and abs(int(power)) > 400) or math.isinf(float(token)):
        raise InputError(f"{token[:20]!r} is beyond the range of float64; rescale the equations")
    return sympy.Rational(*Fraction(token).as_integer_ratio())


def _exponent(value: Expression) -> Expression:
    if value.is_number and value.is_real and abs(value) > MAX_EXPONENT:
        raise InputError(f"an exponent is beyond the limit of ±{MAX_EXPONENT}; write large numbers as 1e100")
    return value


def _bounded(value: Expression) -> Expression:
    """Refuse at each operation what a tower of them would blow up."""
    for factor in sympy.Mul.make_args(value):
        if factor.is_Pow:
            _exponent(factor.exp)
        too_long = factor.is_Rational and max(abs(factor.p), factor.q).bit_length() > _MAX_NUMBER_BITS
        if too_long or (factor.is_number and factor.is_real and math.isinf(factor)):
            raise InputError("a number is beyond the range of float64; rescale the equations")
    return value


def _as_product(word: str, names: Mapping[str, Expression]) -> list[str]:
    """The known names that spell `word` when run together, if any do."""
    spellings: dict[int, list[str]] = {0: []}
    for start in range(len(word)):
        for name in names:
            if start in spellings and word.startswith(name, start):
                spellings.setdefault(start + len(name), [*spellings[start], name])
    return spellings.get(len(word), [])
