"""A model's keys as people write them, brought into the one form that is checked and stored."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from kneadflow.base.errors import InputError
from kneadflow.parser.expressions import CONSTANTS, Vocabulary
from kneadflow.parser.names import NAME, factors_of, is_name, known_as
from kneadflow.parser.symbolic import as_text
from kneadflow.parser.tokens import MAX_CHARACTERS, plain_text, tokenise

CLOCKS = {"equations": ("t",), "map": ("t", "n", "k")}
_X = rf"(?P<name>{NAME})(?:\((?P<index>\d+)\))?(?:\(t\))?"
# Left-hand sides, with no spaces and with parentheses for all brackets.
_LEFT_SIDES = {
    "equations": [
        rf"d{_X}/dt",
        rf"d/dt\(?{_X}\)?",
        rf"\\frac\(d{_X}\)\(dt\)",
        rf"\\frac\(d\)\(dt\){_X}",
        rf"\\dot\(?(?P<name>{NAME})\)?(?P<index>_\w+)?(?:\(t\))?",
        rf"(?:D|diff|Derivative)\({_X}(?:,t)?\)",
        rf"d(?P<name>{NAME}?)(?:_?dt)?\((?P<index>\d+)(?:,[1:])?\)",
    ],
    "map": [rf"(?P<name>{NAME}?)_?\([tnk]\+1\)"],
}
_PRIMED = rf"{_X}['′’](?:\(t\))?"
_HIGHER = r"''|′′|\\ddot|^d\^?\(?\d|\\frac\(d\^|,\(t,\d"
_DOT = "\u0307"
_TWO_DOTS = "\u0308"
_SIDES = re.compile(r"(.+?)\s*(?::?==?|->|→|:(?![^(]*\)\s*=))\s*(.+)", re.DOTALL)


def in_usual_form(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Fields that are in that form already come back unchanged."""
    fields, law = dict(fields), "equations" if fields.get("map") is None else "map"
    for key in (law, "parameters", "definitions"):
        fields[key] = _pairs(fields.get(key), key)
    if not isinstance(fields[law], Mapping):
        return fields
    states = {key: as_state(fields.get(key), key) for key in ("saddle", "start")}
    named = [_text(name) for state in states.values() if isinstance(state, Mapping) for name in state]
    written = {_text(key): value for key, value in fields[law].items()}
    fields[law] = {}
    for key, value in written.items():
        if (name := _variable_of(key, law, written, named)) in fields[law]:
            raise InputError(f"{law}: {name} has two equations; remove one")
        fields[law][name] = value
    for key, state in states.items():
        fields[key] = by_variable(state, list(fields[law]), key)
    if isinstance(foci := fields.get("foci"), list | tuple):
        fields["foci"] = [by_variable(as_state(each, "foci"), list(fields[law]), "foci") for each in foci]
    texts = [each for each in (*written, *written.values()) if isinstance(each, str)]
    return _with_products(fields, law) if any("\\" in text or not text.isascii() for text in texts) else fields


def _text(value: object) -> str:
    return str(as_text(value))


def _pairs(given: Any, key: str) -> Any:
    """A mapping, from lines or a list of `left = right`."""
    if not isinstance(given, str | list | tuple):
        return given
    pairs: list[list[str]] = []
    for entry in [given] if isinstance(given, str) else given:
        if isinstance(entry, Mapping | tuple | list):
            pairs += [list(each) for each in (entry.items() if isinstance(entry, Mapping) else [entry])]
            continue
        for line in _statements(_text(entry)):
            if sides := _SIDES.fullmatch(line):
                pairs.append([sides[1].strip("$& "), sides[2]])
            elif pairs and isinstance(given, str) and (line[0] in "+-−*/" or pairs[-1][1][-1] in "+-−*/("):
                pairs[-1][1] += f" {line}"
            else:
                raise InputError(f"{key}: {line[:40]!r} does not say what it defines; write `name: …` or `name = …`")
    names = [_text(pair[0]) for pair in pairs if len(pair) == 2]
    if len(set(names)) < len(pairs):
        raise InputError(f"{key}: must give each name once, with one value")
    return dict(zip(names, (value for _, value in pairs), strict=True))


def _statements(text: str) -> list[str]:
    text = re.sub(r"#.*|;\s*%.*|^\s*%.*|\\(?:begin|end)\{[^{}]*\}(?:\{[lcr]+\})?|\$", "", text, flags=re.MULTILINE)
    text = re.sub(r"\.\.\.\s*\n", " ", text).strip()
    if text.startswith("{") and text.endswith("}"):  # a list of Mathematica
        text = text[1:-1]
    lines = [part for line in re.split(r"\n|\\\\", text) for part in _split(line)]
    return [line for line in (each.strip(" &") for each in lines) if plain_text(line[:MAX_CHARACTERS])]


def _split(text: str) -> list[str]:
    """At each comma and semicolon that no brackets enclose, and that is neither a decimal comma nor LaTeX's space."""
    parts = []
    depth = 0
    start = 0
    for match in re.finditer(r"[(\[{]|[)\]}]|(?<!\\)(?:;|,(?!\d)|(?<!\d),)", text):
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if match[0] in ",;" and depth == 0:
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]


def _variable_of(key: str, law: str, keys: Iterable[str], named: list[str]) -> str:
    """`named` are the variables as a saddle or a start gives them, which tell a rate `xdot` from a variable."""
    plain = plain_text(key[:MAX_CHARACTERS])
    if plain in named:
        return plain
    letters = unicodedata.normalize("NFD", plain)
    if is_name(plain) and (bare := re.fullmatch(r"d(\w+?)(?:_?dt)?|(\w+?)_?(?:dot|prime|next|new)", plain)):
        return name if (name := bare[1] or bare[2]) in named and name not in keys else plain
    if letters[1:2] == _DOT and (name := letters.replace(_DOT, "", 1)) not in keys:
        plain = name if is_name(name) else rf"\dot {name}"
    if is_name(plain) and letters[1:2] != _TWO_DOTS:
        return plain
    compact = re.sub(r"\s", "", plain).translate(str.maketrans("[]{}", "()()"))
    if re.search(_HIGHER, compact) or (letters[1:2] == _TWO_DOTS and letters[0] in named):
        raise InputError(f"{law}: {key} is a higher derivative; write first ones, as in `x: y` and `y: …`")
    for own, patterns in _LEFT_SIDES.items():
        for pattern in [*patterns, _PRIMED] if own == law else patterns:
            if match := re.fullmatch(pattern, compact):
                if own != law:
                    raise InputError(f"{law}: {key} belongs under `{own}`; rename that key")
                return match["name"] + (match.groupdict().get("index") or "")
    if not is_name(plain):
        raise InputError(f"{law}: {key!r} names no variable; leave just x, x' or dx/dt on the left")
    return plain


def as_state(given: Any, key: str) -> Any:
    """A mapping or a list, from text such as `(0, 0, 0)` or `x=1, y=0`, or from any sequence."""
    if isinstance(given, str) and "=" not in given:
        inside = re.fullmatch(r"\s*[(\[{](.*)[)\]}]\s*", given)
        given = [inside[1] if inside else given]
    elif isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "keys"):
        given = [getattr(each, "item", lambda each=each: each)() for each in given]
    elif hasattr(given, "keys"):
        return dict(given.items())
    if isinstance(given, str) or (isinstance(given, list) and given and all("=" in str(each) for each in given)):
        return _pairs(given, key)
    if isinstance(given, list) and len(given) == 1 and isinstance(text := given[0], str):
        return (
            re.split(r"[\s,;]+", text.strip())
            if re.fullmatch(r"(?:[\s,;]|[-+]?[\d.])[-+\d.eE\s,;]*", text)
            else _split(text)
        )
    return given


def by_variable(state: Any, variables: list[str], key: str) -> Any:
    if isinstance(state, list):
        if len(state) != len(variables):
            raise InputError(f"{key}: has {len(state)} values; give one for each of {', '.join(variables)}")
        return dict(zip(variables, state, strict=True))
    if not isinstance(state, Mapping):
        return state
    names = [re.sub(r"[(\[][t0][)\]]$", "", plain_text(_text(name))) for name in state]
    spelled = dict(zip((known_as(name, variables) or name for name in names), state.values(), strict=True))
    if len(spelled) < len(state):
        raise InputError(f"{key}: gives a variable twice; remove one")
    return spelled


def _with_products(fields: dict[str, Any], law: str) -> dict[str, Any]:
    """In typeset mathematics xz is a product. In plain text it may be a name that was forgotten, and is refused."""
    sections = {key: fields[key] for key in (law, "parameters", "definitions") if isinstance(fields[key], Mapping)}
    words = [word for each in sections.values() for key in each for word in re.findall(NAME, plain_text(_text(key)))]
    known = Vocabulary(dict.fromkeys([*words, "t", "pi"]), {}, list(fields[law]), CLOCKS[law])
    pieces = [*known.names, *(f"{name}_{clock}" for name in known.states for clock in known.clocks)]

    def apart(token: str) -> str:
        is_known = not is_name(token) or known.name_for(token) or known.function_for(token) or token in CONSTANTS
        return (
            token if is_known or token in ("saddle", "mod", "floor") else " ".join(factors_of(token, pieces)) or token
        )

    for key in sections.keys() - {"parameters"}:
        fields[key] = dict(fields[key])
        for name, text in fields[key].items():
            with suppress(InputError):  # the parser will name the place
                if isinstance(text, str) and (spaced := list(map(apart, tokens := tokenise(text)))) != tokens:
                    fields[key][name] = " ".join(spaced)
    return fields
