"""Splits an expression into numbers, names and operators, as people type and paste them."""

import re

from kneadflow.base.errors import InputError
from kneadflow.parser.markup import without_markup
from kneadflow.parser.names import NAME, normalise_name

MAX_CHARACTERS = 4000

_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"})
_CURES_BY_CHARACTER = {
    "%": "write mod(x, 1), or begin a comment with #",
    "=": "give each equation a line of its own, or compare with ==",
    "?": "write if(condition, a, b)",
    "!": "write not(…), or compare with !=",
    ";": "give each equation a line of its own",
    **dict.fromkeys("'′\\", "a derivative needs a variable of its own, as in `x: y`"),
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_OTHER_COMPARISONS = {"≤": "<=", "≥": ">=", "≠": "!=", "~=": "!="}
_COMPARES = re.compile(r"[<>]|[=!]=|\\[lg]eq?\b|\\neq?\b")
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
# A dot before an operator is MATLAB's, and one at the end belongs to the sentence around the equation.
_TOKEN = re.compile(rf"\s*(?:({_NUMBER}|{NAME}|\\frac|[<>]=?|[=!]=|[-+()\[\]{{}}|]|,(?!$))|\.?(\*\*|[*/^])|[.,;]$)")


def plain_text(text: str) -> str:
    """The text with plain operators and normalised letters, and without markup or superscripts."""
    # Normalisation alone would turn x² into the name x2.
    with_powers = _SUPERSCRIPTS.sub(r"^(\g<0>)", text)
    return without_markup(_with_logic_in_words(normalise_name(with_powers).translate(_LOOKALIKES)))


def _with_logic_in_words(text: str) -> str:
    """The text with `and` and `or` in place of their signs, if it compares. Elsewhere & aligns LaTeX and | is a bar."""
    for sign, usual in _OTHER_COMPARISONS.items():
        text = text.replace(sign, usual)
    if not _COMPARES.search(text):
        return text
    text = re.sub(r"(?<=[\w)\]])(\s*)&&?(?!\s*[-+=])|&&", r"\1 and ", text)
    return re.sub(r"(?<=\s)\|\|(?=\s)|^([^|]*)\|\|?(?=[^|]*$)", r"\1 or ", text)


def is_number(token: str) -> bool:
    return token != "" and token[0] in "0123456789."


def tokenise(text: str) -> list[str]:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"longer than the limit of {MAX_CHARACTERS} characters; name its parts under `definitions`")
    text = plain_text(text)
    tokens = []
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match:
            stray = text[position:].lstrip()[0]
            cure = _CURES_BY_CHARACTER.get(stray, "use numbers, names, + - * / ^ and ( )")
            raise InputError(f"{stray!r} cannot stand in an expression; {cure}")
        if token := match[1] or match[2]:
            tokens.append("^" if token == "**" else token)
        position = match.end()
    return tokens
