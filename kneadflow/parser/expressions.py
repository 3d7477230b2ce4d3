"""A recursive-descent parser from text to SymPy. No text ever reaches `eval` or `sympify`.

value   = either ["if" either "else" value]
either  = both {"or" both}
both    = test {"and" test}
test    = "not" test | sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
sum     = product {("+" | "-") product}
product = signed {["*" | "/"] signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = number | name | function ["^" atom] "(" value {"," value} ")" | "(" value ")" | "|" value "|"
        | "\\frac" atom atom | "if" "(" value ")" "then" "(" value ")" "else" "(" value ")"

Brackets and braces serve as parentheses. A product needs no sign, unless the text could then mean something else.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache

import sympy
from sympy.core.function import UndefinedFunction

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.log import logger
from kneadflow.base.types import Expression
from kneadflow.parser.functions import ARGUMENT_COUNTS, FUNCTIONS, SMOOTH
from kneadflow.parser.names import factors_of, is_name, known_as
from kneadflow.parser.tokens import COMPARISONS, is_number, tokenise
from kneadflow.parser.vocabulary import CONSTANTS, KEYWORDS, OwnFunction, Vocabulary

log = logger(__name__)

MAX_NESTING = 32
MAX_EXPONENT = 64
MAX_OPERATIONS = 5000
_MAX_NUMBER_BITS = 4096
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
_BRACKETS = ("(", "[", "{")
_AFTER_A_TERM = ("", "+", "-", ",", *COMPARISONS, *_CLOSERS.values())
_COMPLEX_WORDS = ("i", "conj", "re", "im")


def parse_expression(text: str, names: Mapping[str, Expression] | Vocabulary) -> Expression:
    """The expression that `text` spells, in which each of `names` stands for its value."""
    vocabulary = names if isinstance(names, Vocabulary) else Vocabulary(names)
    expression = _Parser(text, vocabulary).whole()
    for part in sympy.preorder_traversal(expression):
        if part.is_number and not (part.is_real and math.isfinite(part)):
            raise InputError(f"{text!r} is not finite and real; look for a division by zero or a negative root")
    return expression


def size_of(expression: Expression) -> int:
    """The number of nodes in an expression's tree. A part that stands many times is visited only once."""

    @cache
    def size(part: Expression) -> int:
        return 1 + sum(map(size, part.args))

    return size(expression)


class _Parser:
    """The parser of one expression, with a method for each rule of the grammar and limits on depth and size."""

    def __init__(self, text: str, vocabulary: Vocabulary, depth: int = 0, operations: int = 0) -> None:
        self.text = text
        self.known = vocabulary
        self.depth = depth
        self.operations = operations
        self.tokens = tokenise(text)
        self.position = 0
        self.closer = ""  # This token will close the innermost open group.

    @property
    def next(self) -> str:
        return self.tokens[self.position] if self.position < len(self.tokens) else ""

    def take(self) -> str:
        token = self.next
        self.position += 1
        return token

    def whole(self) -> Expression:
        value = self.value()
        self.expect("")
        return value

    @property
    def keyword(self) -> str:
        """The keyword that comes next, in lower case, or else an empty string."""
        word = self.next.lower()
        if word not in KEYWORDS:
            return ""
        return "" if known_as(self.next, [*self.known.names, *self.known.operators]) else word

    @property
    def ends_term(self) -> bool:
        return self.next in _AFTER_A_TERM or self.keyword not in ("", "not")

    def expect(self, token: str) -> None:
        if self.next == "," and token != ",":
            if comma := re.search(r"\d+,\d+", self.text):
                raise InputError(
                    f"{comma[0]!r} has a comma; write decimals with a point and thousands with no separator"
                )
            raise InputError("a comma cannot stand here; it only parts the arguments of a function such as min")
        if self.keyword:
            raise InputError(f"{self.next!r} cannot stand here; write if(condition, a, b)")
        if self.take() != token:
            raise InputError("the parentheses do not match; add or remove one")

    def value(self) -> Expression:
        chosen = self.either()
        if self.keyword != "if":
            return chosen
        self.take()
        condition = self.either()
        if self.keyword != "else":
            raise InputError("`else` is missing; write `a if condition else b`, or * before if(…) for a product")
        self.take()
        return self.logic("if", condition, chosen, self.nested(self.value))

    def either(self) -> Expression:
        value = self.both()
        while self.keyword == "or":
            self.take()
            value = self.logic("or", value, self.both())
        return value

    def both(self) -> Expression:
        value = self.test()
        while self.keyword == "and":
            self.take()
            value = self.logic("and", value, self.test())
        return value

    def test(self) -> Expression:
        if self.keyword == "not":
            self.take()
            return self.logic("not", self.nested(self.test))
        value = left = self.sum()
        is_first = True
        while self.next in COMPARISONS:  # Comparisons may form a chain, such as 0 < x < 1.
            operator = self.take()
            right = self.sum()
            comparison = self.logic(operator, left, right)
            value = comparison if is_first else self.logic("and", value, comparison)
            left = right
            is_first = False
        return value

    def logic(self, operator: str, *operands: Expression) -> Expression:
        return self.counted(self.known.logic[operator], operands)

    def counted(self, function: Callable[..., Expression], arguments: Sequence[Expression]) -> Expression:
        """Call a function, and count the operations that it adds by using an argument more than once."""
        if any(each.is_number and not each.is_real for each in arguments):
            return sympy.nan
        value = function(*arguments)
        self.count_operations(max(size_of(value) - size_of(sympy.Tuple(*arguments)), 0))
        return _bounded(value)

    def sum(self) -> Expression:
        terms = [self.product()]
        while self.next in ("+", "-"):
            sign = self.take()
            term = self.product()
            terms.append(term if sign == "+" else -term)
        return sympy.Add(*terms)

    def product(self) -> Expression:
        value = self.signed()
        divides = False
        while not self.ends_term or (self.next == "|" and self.closer != "|"):
            if self.next in ("*", "/"):
                divides = self.take() == "/"
            else:
                self.check_implicit_factor(divides)
            factor = self.signed()
            value = _bounded(value / factor if divides else value * factor)
        return value

    def check_implicit_factor(self, divides: bool) -> None:
        """Refuse a factor that follows another with no operator between them, if its meaning is unclear."""
        if divides:
            raise InputError(f"{self.next!r} could multiply or divide here; write a/b*c or a/(b*c)")
        # A number here may be an exponent that was pasted without its ^, or the number of an equation.
        inside = self.group_ahead()
        factor = inside[0] if len(inside) == 1 else self.next
        if is_number(factor):
            raise InputError(f"an operator is missing before {factor!r}; write * for a product, or ^ for a power")

    def group_ahead(self) -> list[str]:
        """The tokens in the brackets that come next, if any do."""
        if self.next not in _BRACKETS:
            return []
        depth = 0
        for end in range(self.position, len(self.tokens)):
            if self.tokens[end] in _BRACKETS:
                depth += 1
            elif self.tokens[end] in (")", "]", "}"):
                depth -= 1
            if depth == 0:
                return self.tokens[self.position + 1 : end]
        return []

    def signed(self) -> Expression:
        if self.next in ("+", "-"):
            sign = self.take()
            value = self.nested(self.signed)
            return value if sign == "+" else -value
        value = self.nested(self.atom)
        if self.next == "^":
            self.take()
            value = _bounded(value ** _checked_exponent(self.exponent(may_be_number=True)))
        return value

    def exponent(self, *, may_be_number: bool) -> Expression:
        first = self.next
        value = self.nested(self.signed)
        last = self.tokens[self.position - 1]
        runs_on = not self.ends_term and self.next not in ("*", "/")
        if runs_on and first not in _BRACKETS and not (may_be_number and is_number(last)):
            raise InputError(f"{self.next!r} may belong to the exponent or not; put the exponent in parentheses")
        return value

    def nested(self, parse: Callable[[], Expression]) -> Expression:
        """Call `parse` one level deeper, within the limit on nesting."""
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
            if (letter := re.search("[eE](?=[-+])", token)) and letter[0] in self.known.names and is_name(self.next):
                log.warning(f"in {self.text!r}, {token} is read as a number; write * before the name {letter[0]}")
            return _literal(token.lower().replace("d", "e"))
        if not is_name(token):
            raise InputError(f"a number or a name is missing before {token!r}")
        return self.word(token)

    def group(self, count: int, function: str = "") -> list[Expression]:
        """Parse `count` expressions in one pair of brackets. `function` is the name that an error gives."""
        outer = self.closer
        self.closer = _CLOSERS[self.take()]
        values = [self.value()]
        while len(values) < count:
            if self.take() != ",":
                raise InputError(f"{function} takes {'two' if count == 2 else count} arguments; part them with commas")
            values.append(self.value())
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
            self.position += 3  # This skips the index of MATLAB's y(1).
            return known.names[name]
        if word in ("e", "E") and self.next == "^":
            self.take()
            # If the exponent is a mere number, e is more likely a parameter that was not declared.
            if (power := self.exponent(may_be_number=False)).free_symbols:
                return sympy.exp(power)
        raise self.unknown_word_error(word)

    def named(self, name: str, inside: list[str]) -> Expression:
        """Return the value of a known name.

        `inside` holds the tokens of any brackets that follow it. They must be the time, or a sum to multiply by.
        """
        known = self.known
        written = f"{name}({''.join(inside)})"
        if name in known.states and len(inside) == 1 and inside[0] in known.time_names:
            self.position += 3
        elif name in known.states and inside and inside[0] in known.time_names:
            raise InputError(f"{written} looks like another time; add a variable for it, or write * for a product")
        elif inside and (name in known.formulas or not {"+", "-"}.intersection(inside[1:])):
            raise InputError(f"{name} is no function, as in {written}; write * for a product, or define {name}(…)")
        # A named sub-expression counts in full at each use, or a chain of them could double at every link.
        self.count_operations(size_of(known.names[name]))
        return known.names[name]

    def call(self, name: str) -> Expression:
        power = 1
        if self.next == "^":
            self.take()
            power = self.nested(self.atom)
            if not (power.is_Integer and power > 0):
                raise InputError(f"this power of {name} could mean its inverse; write a{name}(x), or {name}(x)^n")
        count = _argument_count(name, self.known.operators.get(name))
        bracket = self.next
        if name == "if" and self.is_before_then():
            arguments = self.group(1) + self.branch("then") + self.branch("else")
        elif bracket in _BRACKETS:
            arguments = self.group(count, name)
            if (name, bracket, self.next) == ("sqrt", "[", "{"):
                raise InputError("a higher root must be written as a power, such as x^(1/3)")
        else:  # The argument has no brackets, as in sin x.
            arguments = []
            if count == 1 and not self.ends_term and self.next not in ("*", "/"):
                arguments.append(self.nested(self.atom))
            if not arguments or not (self.ends_term or self.starts_call()):
                raise InputError(f"{name} needs its argument in parentheses, as in {name}(x)")
        return _bounded(self.apply(name, arguments) ** _checked_exponent(sympy.S(power)))

    def is_before_then(self) -> bool:
        after = self.position + len(self.group_ahead()) + 2
        return self.next in _BRACKETS and after < len(self.tokens) and self.tokens[after].lower() == "then"

    def branch(self, keyword: str) -> list[Expression]:
        if self.take().lower() != keyword or self.next not in _BRACKETS:
            raise InputError(f"{keyword}(…) is missing; write if(…)then(…)else(…)")
        return self.group(1)

    def starts_call(self) -> bool:
        return not self.known.name_for(self.next) and bool(self.known.function_for(self.next))

    def apply(self, name: str, arguments: list[Expression]) -> Expression:
        function = self.known.operators.get(name) or self.known.logic.get(name) or FUNCTIONS[name]
        if isinstance(function, OwnFunction):
            names = {**function.vocabulary.names, **dict(zip(function.arguments, arguments, strict=True))}
            body = _Parser(function.text, replace(function.vocabulary, names=names), self.depth, self.operations)
            body.count_operations(len(body.tokens))
            value = body.whole()
            self.operations = body.operations
            return value
        if name == "pow":
            _checked_exponent(arguments[1])
        if name in (*SMOOTH, "pow", "abs"):
            is_real = all(each.is_real or not each.is_number for each in arguments)
            return _bounded(function(*arguments)) if is_real else sympy.nan
        return self.counted(function, arguments)

    def count_operations(self, operations: int) -> None:
        self.operations += operations
        if self.operations > MAX_OPERATIONS:
            raise InputError(f"over the limit of {MAX_OPERATIONS} operations once written out; simplify it")

    def unknown_word_error(self, word: str) -> InputError:
        names = self.known.names
        if word in _COMPLEX_WORDS:
            return InputError(f"unknown name {word!r}; declare it, or list the complex variables under `complex`")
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
    return ARGUMENT_COUNTS.get(name, 1)


def _literal(token: str) -> Expression:
    """The exact rational value of a decimal number, so that each precision rounds it only once."""
    power = token.lower().partition("e")[2]
    if len(token) > 400 or (power and abs(int(power)) > 400) or math.isinf(float(token)):
        raise InputError(f"{token[:20]!r} is beyond the range of float64; rescale the equations")
    return sympy.Rational(*Fraction(token).as_integer_ratio())


def _checked_exponent(value: Expression) -> Expression:
    """Return `value` unless it is too large for an exponent."""
    if value.is_number and value.is_real and abs(value) > MAX_EXPONENT:
        raise InputError(f"an exponent is beyond the limit of ±{MAX_EXPONENT}; write large numbers as 1e100")
    return value


def _bounded(value: Expression) -> Expression:
    """Return `value` unless a number or an exponent in it is too large, as a tower of powers would make it."""
    for factor in sympy.Mul.make_args(value):
        if factor.is_Pow:
            _checked_exponent(factor.exp)
        too_long = factor.is_Rational and max(abs(factor.p), factor.q).bit_length() > _MAX_NUMBER_BITS
        if too_long or (factor.is_number and factor.is_real and math.isinf(factor)):
            raise InputError("a number is beyond the range of float64; rescale the equations")
    return value
