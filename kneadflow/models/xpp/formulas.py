"""XPPAUT's formulas in the syntax of a model file.

XPPAUT ranks some operators unlike mathematics. `+`, `-` and `|` bind least, and then come `*`, `/`, `&` and `not`. `^`
and the comparisons bind most. All group to the left. So to XPPAUT `a-1>2` is a − (1 > 2), and `a^3^2` is (a³)².
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from kneadflow.base.errors import InputError
from kneadflow.parser.expressions import MAX_NESTING
from kneadflow.parser.tokens import COMPARISONS

NAME = r"[A-Za-z_]\w*"
WORD = re.compile(rf"(?<![\w.]){NAME}")
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+|\*\*|[<>=!]=|\S")
_LEADING_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_IN_WORDS = {"&": "and", "|": "or"}
_POWERS = ("^", "**")


class Translation(NamedTuple):
    """A formula in our syntax, and whether its author probably meant something else."""

    text: str
    is_surprising: bool = False


def translated(formula: str) -> Translation:
    """Translate a formula. It stays as it is if it means the same to us, or if XPPAUT could not read it."""
    tokens = _TOKEN.findall(formula)
    translator = _Translator(tokens)
    try:
        text = translator.sum().text
    except _NotXpp:
        return Translation(formula)
    if translator.next or not translator.has_changed:
        return Translation(formula)
    return Translation(text, translator.is_surprising)


def leading_number(value: str) -> Translation:
    """The number that XPPAUT reads as a parameter or an initial value: the one that the text begins with, or else 0."""
    match = _LEADING_NUMBER.match(value)
    number = match[0] if match else "0"
    return Translation(number, is_surprising=number != value)


class _NotXpp(Exception):
    """The formula does not follow XPPAUT's grammar."""


class _Part(NamedTuple):
    """A translated part of a formula, and its outermost operator unless the author put that in parentheses."""

    text: str
    operator: str = ""


class _Translator:
    """A parser with a method for each of XPPAUT's ranks of operators."""

    def __init__(self, tokens: list[str]) -> None:
        self._tokens = tokens[::-1]
        self._depth = 0
        self.has_changed = False
        self.is_surprising = False

    @property
    def next(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def take(self) -> str:
        if not self._tokens:
            raise _NotXpp
        return self._tokens.pop()

    def sum(self) -> _Part:
        return self.chain(("+", "-", "|"), self.product, self.product)

    def product(self) -> _Part:
        return self.chain(("*", "/", "&"), self.signed, self.signed)

    def signed(self) -> _Part:
        if self.next.lower() == "not":
            self.take()
            operand = self.signed()
            self.has_changed = True
            self.is_surprising |= bool(operand.operator)
            return _Part(f"(not {operand.text})")
        sign = self.signs()
        part = self.chain((*_POWERS, *COMPARISONS), self.atom, self.signed_atom)
        if not sign:
            return part
        self.is_surprising |= part.operator in COMPARISONS
        return _Part(sign + part.text, "-")

    def signed_atom(self) -> _Part:
        sign = self.signs()
        part = self.atom()
        return _Part(f"({sign}{part.text})") if sign else part

    def signs(self) -> str:
        signs = ""
        while self.next in ("+", "-"):
            signs += self.take()
        return signs

    def chain(self, operators: tuple[str, ...], first: Callable[[], _Part], later: Callable[[], _Part]) -> _Part:
        left = first()
        while self.next in operators:
            operator = self.take()
            if self.next.lower() == "not" and operator not in ("+", "-", "|"):
                raise InputError(f"XPPAUT miscomputes `not` after {operator}; write (not(…)) in parentheses")
            left = _Part(self.joined(left, operator, later()), operator)
        return left

    def joined(self, left: _Part, operator: str, right: _Part) -> str:
        inner = {left.operator, right.operator}
        if operator in _IN_WORDS:
            self.has_changed = True
            return f"({left.text} {_IN_WORDS[operator]} {right.text})"
        self.is_surprising |= not inner.isdisjoint((*COMPARISONS, *_IN_WORDS))
        if operator in COMPARISONS:
            self.has_changed = True
            return f"({left.text} {operator} {right.text})"
        if operator in _POWERS and left.operator in _POWERS:
            self.has_changed = self.is_surprising = True
            return f"({left.text})^{right.text}"
        return f"{left.text}{operator}{right.text}"

    def atom(self) -> _Part:
        if self.next == "(":
            return _Part(self.group())
        word = self.take()
        if not re.match(r"[\w.]", word):
            raise _NotXpp
        if self.next != "(":
            return _Part(word)
        call = word + self.group()
        if word.lower() == "if":
            call += self.take() + self.group() + self.take() + self.group()
            self.has_changed = True
        return _Part(call)

    def group(self) -> str:
        self._depth += 1
        if self.take() != "(" or self._depth > MAX_NESTING:
            raise _NotXpp
        parts = [self.sum()]
        while self.next == ",":
            self.take()
            parts.append(self.sum())
        if self.take() != ")":
            raise _NotXpp
        self._depth -= 1
        if len(parts) == 1 and parts[0].operator in (*COMPARISONS, *_IN_WORDS):
            return parts[0].text  # It has parentheses already.
        return f"({', '.join(each.text for each in parts)})"
