"""The conditions of events: comparisons, joined by `and` and `or`."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise, product

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.parser.tokens import MAX_CHARACTERS, plain_text

_MOST_COMPARISONS = 32
_COMPARISON = r"(<=|>=|==|!=|<|>)"


@dataclass(frozen=True)
class Comparison:
    """The test that `expression` has the `sign` ±1. Zero passes too, unless the comparison is `strict`."""

    expression: Expression
    sign: int
    strict: bool = True


Condition = tuple[tuple[Comparison, ...], ...]  # It holds if all the comparisons of any one group do.
ALWAYS: Condition = ((),)


def compared_expressions(condition: Condition) -> list[Expression]:
    """The distinct expressions whose signs a condition tests."""
    return list(dict.fromkeys(each.expression for group in condition for each in group))


def parse_condition(text: str, parse: Callable[[str], Expression]) -> Condition:
    if len(text) > MAX_CHARACTERS or text.count("(") > MAX_CHARACTERS // 20:
        raise InputError("is too long; name its parts under `definitions`")
    text = plain_text(text.replace(" & ", " and "))
    parts = _split(text, r"\bor\b")
    if len(parts) > 1:
        return _bounded(tuple(group for part in parts for group in parse_condition(part, parse)))
    parts = _split(text, r"\band\b")
    if len(parts) > 1:
        return _all_of(parse_condition(part, parse) for part in parts)
    if negated := re.fullmatch(r"not\b\s*(\w.*|\(.*)", text):
        return _opposite(parse_condition(negated[1], parse))
    parts = _split(text, _COMPARISON)
    if len(parts) > 1:  # The comparisons may form a chain, such as 0 < x < 1.
        links = zip(pairwise(map(parse, parts[::2])), parts[1::2], strict=True)
        return _all_of(_compared(left - right, operator) for (left, right), operator in links)
    if text.startswith("(") and text.endswith(")"):
        return parse_condition(text[1:-1], parse)
    raise InputError(f"{text!r} compares nothing; write comparisons such as `x > 0 and y <= 1`")


def _compared(difference: Expression, operator: str) -> Condition:
    if operator == "==":
        return ((Comparison(difference, 1, strict=False), Comparison(difference, -1, strict=False)),)
    if operator == "!=":
        return ((Comparison(difference, 1),), (Comparison(difference, -1),))
    sign = 1 if operator[0] == ">" else -1
    return ((Comparison(difference, sign, strict=operator in "<>"),),)


def _all_of(conditions: Iterable[Condition]) -> Condition:
    joint = ALWAYS
    for condition in conditions:
        joint = _bounded(tuple(one + other for one, other in product(joint, condition)))
    return joint


def _opposite(condition: Condition) -> Condition:
    """The condition that holds where each group has a comparison that fails."""
    return _all_of(
        tuple((Comparison(each.expression, -each.sign, not each.strict),) for each in group) for group in condition
    )


def _split(text: str, pattern: str) -> list[str]:
    """Split text at the matches outside parentheses. As in `re.split`, a group's text is kept between the parts."""
    depths = list(accumulate((letter == "(") - (letter == ")") for letter in text))
    parts = []
    start = 0
    for match in re.finditer(pattern, text):
        if depths[match.start()] == 0:
            parts += [text[start : match.start()], *match.groups()]
            start = match.end()
    return [*parts, text[start:]]


def _bounded(condition: Condition) -> Condition:
    if sum(map(len, condition)) > _MOST_COMPARISONS:
        raise InputError(f"has over {_MOST_COMPARISONS} comparisons once it is multiplied out; simplify it")
    return condition
