"""Splits an expression into numbers, names and operators, as people type and paste them."""

import re
import unicodedata

from kneadflow.base.errors import InputError

MAX_CHARACTERS = 4000

_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"})
_INSTEAD = {"|": "abs(x)", "%": "mod(x, 1)", "<": "heaviside(1 - x)", ">": "heaviside(x - 1)"}
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{_NAME}|\*\*|[-+*/^(),])")


def normalise_name(name: str) -> str:
    """One spelling for letters that look the same, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name).strip()


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None


def tokenise(text: str) -> list[str]:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"longer than the limit of {MAX_CHARACTERS} characters; name its parts under `definitions`")
    # Normalisation alone would turn x² into the name x2.
    text = normalise_name(_SUPERSCRIPTS.sub(r"^(\g<0>)", text)).translate(_LOOKALIKES)
    if (comma := re.search(r"(\d+),(\d+)", text)) and not re.search(r"\b(min|max|mod)\s*\(", text):
        raise InputError(f"{comma[0]!r} has a comma; write decimals with a point and thousands with no separator")
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match:
            stray = text[position:].lstrip()[0]
            if stray in _INSTEAD:
                raise InputError(f"{stray!r} cannot stand in an expression; write {_INSTEAD[stray]}")
            raise InputError(f"{stray!r} cannot stand in an expression; use numbers, names, + - * / ^ and ( )")
        tokens.append("^" if match[1] == "**" else match[1])
        position = match.end()
    return tokens
