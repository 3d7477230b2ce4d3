"""A recursive-descent parser from text to SymPy. No text ever reaches `eval` or `sympify`.

sum     = product {("+" | "-") product}
product = signed {["*" | "/"] signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = number | name | function ["^" atom] "(" sum {"," sum} ")" | "(" sum ")" | "|" sum "|" | "\\frac" atom atom

Brackets and braces serve as parentheses. A product needs no sign, unless the text could then mean something else.
"""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy
from sympy.core.function import UndefinedFunction

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.types import Expression
from kneadflow.parser.functions import FUNCTIONS, MAP_FUNCTIONS, OF_TWO, OTHER_NAMES
from kneadflow.parser.names import factors_of, is_name, known_as
from kneadflow.parser.tokens import is_number, tokenise

MAX_NESTING = 32
MAX_EXPONENT = 64
MAX_OPERATIONS = 5000
CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "Pi": sympy.pi}
_MAX_NUMBER_BITS = 4096
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
_BRACKETS = ("(", "[", "{")
_AFTER_A_TERM = ("", "+", "-", ",", *_CLOSERS.values())

Operators = Mapping[str, "Callable[..., Expression] | OwnFunction"]


@dataclass(frozen=True)
class Vocabulary:
    """What an expression may refer to. Each of `states` may be written as x(t) or x_n, with one of the `clocks`."""

    names: Mapping[str, Expression] = field(default_factory=dict)
    operators: Operators = field(default_factory=dict)  # besides the usual functions
    states: Collection[str] = ()
    clocks: Collection[str] = ()
    formulas: Collection[str] = ()  # names that could be taken for functions

    def name_for(self, word: str) -> str | None:
        if word not in self.names and (word in CONSTANTS or word in FUNCTIONS or word in self.operators):
            return None
        stem, _, clock = word.rpartition("_")
        return known_as(word, self.names) or (known_as(stem, self.states) if clock in self.clocks else None)

    def function_for(self, word: str) -> str | None:
        usual = OTHER_NAMES.get(word.lower(), word.lower())
        return known_as(word, self.operators) or (usual if usual in FUNCTIONS or usual in self.operators else None)


@dataclass(frozen=True)
class OwnFunction:
    """Its text is parsed anew at each call, so that the limits hold for what the arguments make of it."""

    arguments: Sequence[str]
    text: str
    vocabulary: Vocabulary


def parse_expression(text: str, names: Mapping[str, Expression] | Vocabulary) -> Expression:
    """The expression that `text` spells, in which each of `names` stands for its value."""
    expression = _Parser(text, names if isinstance(names, Vocabulary) else Vocabulary(names)).whole()
    for part in sympy.preorder_traversal(expression):
        if part.is_number and not (part.is_real and math.isfinite(part)):
            raise InputError(f"{text!r} is not finite and real; look for a division by zero or a negative root")
    return expression


def size_of(expression: Expression) -> int:
    return sum(1 for _ in sympy.preorder_traversal(expression))


class _Parser:
    def __init__(self, text: str, vocabulary: Vocabulary, depth: int = 0, operations: int = 0) -> None:
        self.text = text
        self.known = vocabulary
        self.depth = depth
        self.operations = operations
        self.tokens = tokenise(text)
        self.position = 0
        self.closer = ""  # of the innermost group

    @property
    def next(self) -> str:
        return self.tokens[self.position] if self.position < len(self.tokens) else ""

    def take(self) -> str:
        token = self.next
        self.position = self.position + 1
        return token

    def whole(self) -> Expression:
        value = self.sum()
        self.expect("")
        return value

    def expect(self, token: str) -> None:
        if self.next == "," != token:
            if comma := re.search(r"\d+,\d+", self.text):
                raise InputError(
                    f"{comma[0]!r} has a comma; write decimals with a point and thousands with no separator"
                )
            raise InputError("a comma cannot stand here; it only parts the arguments of a function such as min")
        if self.take() != token:
            raise InputError("the parentheses do not match; add or remove one")

    def sum(self) -> Expression:
        terms = [self.product()]
        while self.next in ("+", "-"):
            terms.append(self.product() if self.take() == "+" else -self.product())
        return sympy.Add(*terms)

    def product(self) -> Expression:
        value = self.signed()
        divides = False
        while self.next not in _AFTER_A_TERM or self.next == "|" != self.closer:
            if self.next in ("*", "/"):
                divides = self.take() == "/"
            else:
                self.check_factor(divides)
            value = _bounded(value / self.signed() if divides else value * self.signed())
        return value

    def check_factor(self, divides: bool) -> None:
        """One that follows another with no sign between them."""
        if divides:
            raise InputError(f"{self.next!r} could multiply or divide here; write a/b*c or a/(b*c)")
        # It may be a power that lost its place in a paste, or the number of an equation.
        inside = self.group_ahead()
        if is_number(number := inside[0] if len(inside) == 1 else self.next):
            raise InputError(f"an operator is missing before {number!r}; write * for a product, or ^ for a power")

    def group_ahead(self) -> list[str]:
        """The tokens in the brackets that come next, if any do."""
        depth = 0
        for end in range(self.position, len(self.tokens)) if self.next in _BRACKETS else ():
            depth += (self.tokens[end] in _BRACKETS) - (self.tokens[end] in (")", "]", "}"))
            if depth == 0:
                return self.tokens[self.position + 1 : end]
        return []

    def signed(self) -> Expression:
        if self.next in ("+", "-"):
            return self.nested(self.signed) if self.take() == "+" else -self.nested(self.signed)
        value = self.nested(self.atom)
        if self.next == "^":
            self.take()
            value = _bounded(value ** _exponent(self.exponent(may_be_number=True)))
        return value

    def exponent(self, *, may_be_number: bool) -> Expression:
        first = self.next
        value = self.nested(self.signed)
        last = self.tokens[self.position - 1]
        runs_on = self.next not in (*_AFTER_A_TERM, "*", "/")
        if runs_on and first not in _BRACKETS and not (may_be_number and is_number(last)):
            raise InputError(f"{self.next!r} may belong to the exponent or not; put the exponent in parentheses")
        return value

    def nested(self, parse: Callable[[], Expression]) -> Expression:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"nested more than {MAX_NESTING} deep; simplify it")
        value = parse()
        self.depth -= 1
        return value

    def atom(self) -> Expression:
        if not self.next:
            raise InputError("the expression ends too early; add a number or a name")
        if self.next in _CLOSERS:
            is_absolute = self.next == "|"
            (value,) = self.group(1)
            return self.apply("abs", [value]) if is_absolute else value
        token = self.take()
        if token == r"\frac":
            return _bounded(self.nested(self.atom) / self.nested(self.atom))
        if is_number(token):
            if (letter := re.search("[dD]", token)) and letter[0] in self.known.names:
                raise InputError(
                    f"{token!r} could be a number or hold the name {letter[0]}; write e, or add * and spaces"
                )
            return _literal(token.lower().replace("d", "e"))
        if not is_name(token):
            raise InputError(f"a number or a name is missing before {token!r}")
        return self.word(token)

    def group(self, count: int, function: str = "") -> list[Expression]:
        outer = self.closer
        self.closer = _CLOSERS[self.take()]
        values = [self.sum()]
        while len(values) < count:
            if self.take() != ",":
                raise InputError(f"{function} takes {'two' if count == 2 else count} arguments; part them with commas")
            values.append(self.sum())
        self.expect(self.closer)
        self.closer = outer
        return values

    def word(self, word: str) -> Expression:
        known = self.known
        inside = self.group_ahead()
        if name := known.name_for(word):
            return self.named(name, inside)
        if word in CONSTANTS:
            return CONSTANTS[word]
        if function := known.function_for(word):
            return self.call(function)
        if len(inside) == 1 and inside[0].isdigit() and (name := known_as(word + inside[0], known.states)):
            self.position += 3  # MATLAB's y(1)
            return known.names[name]
        if word in ("e", "E") and self.next == "^":
            self.take()
            # With a mere number, it is more likely a parameter that was not declared.
            if (power := self.exponent(may_be_number=False)).free_symbols:
                return sympy.exp(power)
        raise self.unknown(word)

    def named(self, name: str, inside: list[str]) -> Expression:
        """`inside` is what follows in brackets: the time, a sum to multiply, or else something unclear."""
        known = self.known
        written = f"{name}({''.join(inside)})"
        if name in known.states and len(inside) == 1 and inside[0] in known.clocks:
            self.position += 3
        elif name in known.states and inside and inside[0] in known.clocks:
            raise InputError(f"{written} looks like another time; add a variable for it, or write * for a product")
        elif inside and (name in known.formulas or not {"+", "-"}.intersection(inside[1:])):
            raise InputError(f"{name} is no function, as in {written}; write * for a product, or define {name}(…)")
        # A named sub-expression counts in full at each use, or a chain of them could double at every link.
        self.count(size_of(known.names[name]))
        return known.names[name]

    def call(self, name: str) -> Expression:
        power = 1
        if self.next == "^":
            self.take()
            power = self.nested(self.atom)
            if not (power.is_Integer and power > 0):
                raise InputError(f"this power of {name} could mean its inverse; write a{name}(x), or {name}(x)^n")
        count = _argument_count(name, self.known.operators.get(name))
        if (bracket := self.next) in _BRACKETS:
            arguments = self.group(count, name)
            if (name, bracket, self.next) == ("sqrt", "[", "{"):
                raise InputError("a higher root must be written as a power, such as x^(1/3)")
        else:  # as in sin x
            arguments = [self.nested(self.atom)] if count == 1 and self.next not in (*_AFTER_A_TERM, "*", "/") else []
            if not arguments or not (self.next in _AFTER_A_TERM or self.starts_call()):
                raise InputError(f"{name} needs its argument in parentheses, as in {name}(x)")
        return _bounded(self.apply(name, arguments) ** _exponent(sympy.S(power)))

    def starts_call(self) -> bool:
        return not self.known.name_for(self.next) and bool(self.known.function_for(self.next))

    def apply(self, name: str, arguments: list[Expression]) -> Expression:
        function = self.known.operators.get(name) or FUNCTIONS[name]
        if isinstance(function, OwnFunction):
            names = {**function.vocabulary.names, **dict(zip(function.arguments, arguments, strict=True))}
            body = _Parser(function.text, replace(function.vocabulary, names=names), self.depth, self.operations)
            body.count(len(body.tokens))
            value = body.whole()
            self.operations = body.operations
            return value
        if name == "pow":
            _exponent(arguments[1])
        elif name in OF_TWO:  # each argument stands twice in the result
            self.count(size_of(sympy.Tuple(*arguments)))
        if any(each.is_number and not each.is_real for each in arguments):
            return sympy.nan
        return _bounded(function(*arguments))

    def count(self, operations: int) -> None:
        self.operations += operations
        if self.operations > MAX_OPERATIONS:
            raise InputError(f"over the limit of {MAX_OPERATIONS} operations once written out; simplify it")

    def unknown(self, word: str) -> InputError:
        names = self.known.names
        if OTHER_NAMES.get(word.lower(), word.lower()) in MAP_FUNCTIONS:
            return InputError(f"{word} has endless switches, and only a map can use it; write the angle with sin")
        if factors := factors_of(word, names):
            return InputError(f"unknown name {word!r}; write {'*'.join(factors)} for the product")
        if self.next in _BRACKETS and not any(name.lower() == word.lower() for name in names):
            return InputError(
                f"unknown function {word!r}; {suggestion(word, [*FUNCTIONS, *self.known.operators, *names])}"
            )
        return InputError(f"unknown name {word!r}; {suggestion(word, names) if names else 'write a number'}")


def _argument_count(name: str, function: object) -> int:
    if isinstance(function, OwnFunction):
        return len(function.arguments)
    if isinstance(function, UndefinedFunction) and function.nargs.is_FiniteSet:
        return int(min(function.nargs))
    return 1 + (name in OF_TWO)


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
