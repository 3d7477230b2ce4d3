"""A model's keys as people write them, brought into the one form that is checked and stored."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

from kneadflow.base.errors import InputError
from kneadflow.base.log import logger
from kneadflow.models.complex_numbers import COMPLEX_FUNCTIONS
from kneadflow.parser.names import NAME, factors_of, is_name, known_as
from kneadflow.parser.symbolic import as_text
from kneadflow.parser.tokens import MAX_CHARACTERS, plain_text, tokenise
from kneadflow.parser.vocabulary import CONSTANTS, KEYWORDS, Vocabulary

log = logger(__name__)

TIME_NAMES = {"equations": ("t",), "map": ("t", "n", "k")}
_VARIABLE = rf"(?P<name>{NAME})(?:\((?P<index>\d+)\))?(?:\(t\))?"
# These patterns match a left-hand side once its spaces are removed and all its brackets are made parentheses.
_LEFT_SIDES = {
    "equations": [
        rf"d{_VARIABLE}/dt",
        rf"d/dt\(?{_VARIABLE}\)?",
        rf"\\frac\(d{_VARIABLE}\)\(dt\)",
        rf"\\frac\(d\)\(dt\){_VARIABLE}",
        rf"\\dot\(?(?P<name>{NAME})\)?(?P<index>_\w+)?(?:\(t\))?",
        rf"(?:D|diff|Derivative)\({_VARIABLE}(?:,t)?\)",
        rf"d(?P<name>{NAME}?)(?:_?dt)?\((?P<index>\d+)(?:,[1:])?\)",
    ],
    "map": [rf"(?P<name>{NAME}?)_?\([tnk]\+1\)"],
}
_PRIMED = rf"{_VARIABLE}['′’](?:\(t\))?"
_WITH_FACTOR = (
    rf"(?!d\b)(?P<factor>[\w.]+(?:\s*[*^]\s*[\w.]+)*|\([^()]*\))(?:\s*\*\s*|\s+)"
    rf"(?P<rate>d{NAME}\s*/\s*dt|{NAME}['′’]|\\dot.*|\\frac.*|[^\x00-\x7f])"
)
_HIGHER_DERIVATIVE = r"''|′′|\\ddot|^d\^?\(?\d|\\frac\(d\^|,\(t,\d"
_DOT = "\u0307"
_TWO_DOTS = "\u0308"
_SIDES = re.compile(r"(.+?)\s*(?::?==?|->|→|:(?![^(]*\)\s*=))\s*(.+)", re.DOTALL)


def in_usual_form(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A model's fields in the form that is checked and stored. Fields already in that form come back unchanged."""
    fields = dict(fields)
    law = "equations" if fields.get("map") is None else "map"
    for key in (law, "parameters", "definitions"):
        fields[key] = as_mapping(fields.get(key), key)
    if not isinstance(fields[law], Mapping):
        return fields
    states = {key: as_state(fields.get(key), key) for key in ("saddle", "start")}
    named = [_text(name) for state in states.values() if isinstance(state, Mapping) for name in state]
    written = {_text(key): value for key, value in fields[law].items()}
    fields[law] = {}
    typeset = set()
    for key, value in written.items():
        factor, left_side = _without_factor(key) if law == "equations" else (None, key)
        name = _variable_of(left_side, law, written, named)
        if name in fields[law]:
            raise InputError(f"{law}: {name} has two equations; remove one")
        fields[law][name] = value if factor is None else f"({_text(value)})/({factor})"
        if _is_typeset(key):
            typeset.add(name)
    for key, state in states.items():
        fields[key] = by_variable(state, list(fields[law]), key)
    if isinstance(foci := fields.get("foci"), list | tuple):
        fields["foci"] = [by_variable(as_state(each, "foci"), list(fields[law]), "foci") for each in foci]
    return _with_products(fields, law, typeset)


def _is_typeset(text: str) -> bool:
    return "\\" in text or not text.isascii()


def _without_factor(key: str) -> tuple[str | None, str]:
    """Split a left-hand side such as `eps*dx/dt` into the factor, or None, and the derivative."""
    match = re.fullmatch(_WITH_FACTOR, plain_text(key[:MAX_CHARACTERS]))
    return (match["factor"], match["rate"]) if match else (None, key)


def _text(value: object) -> str:
    return str(as_text(value))


def as_mapping(given: Any, key: str) -> Any:
    """Turn lines or a list of `left = right` into a mapping, and return any other value as it is."""
    if not isinstance(given, str | list | tuple):
        return given
    pairs: list[list[str]] = []
    entries = [given] if isinstance(given, str) else given
    for entry in entries:
        if isinstance(entry, Mapping):
            pairs += [list(item) for item in entry.items()]
            continue
        if isinstance(entry, tuple | list):
            pairs.append(list(entry))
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
    """The separate statements in a text, without its comments and LaTeX's environments."""
    text = re.sub(r"#.*|;\s*%.*|^\s*%.*|\\(?:begin|end)\{[^{}]*\}(?:\{[lcr]+\})?|\$", "", text, flags=re.MULTILINE)
    text = re.sub(r"\.\.\.\s*\n", " ", text).strip()
    if text.startswith("{") and text.endswith("}"):  # Mathematica writes a list in braces.
        text = text[1:-1]
    lines = [part for line in re.split(r"\n|\\\\", text) for part in _split(line)]
    return [line for line in (each.strip(" &") for each in lines) if plain_text(line[:MAX_CHARACTERS])]


def _split(text: str) -> list[str]:
    """Split text at the commas and semicolons outside brackets, except for decimal commas and LaTeX's spaces."""
    parts = []
    depth = 0
    start = 0
    for match in re.finditer(r"[(\[{]|[)\]}]|(?<!\\)(?:;|,(?!\d)|(?<!\d),)", text):
        if match[0] in "([{":
            depth += 1
        elif match[0] in ")]}":
            depth -= 1
        elif depth == 0:
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]


def _variable_of(key: str, law: str, keys: Iterable[str], named: list[str]) -> str:
    """The variable that the left-hand side `key` defines, such as x for dx/dt.

    `named` are the variables as a saddle or a start gives them. They show whether `xdot` is a rate or a variable.
    """
    plain = plain_text(key[:MAX_CHARACTERS])
    if plain in named:
        return plain
    letters = unicodedata.normalize("NFD", plain)
    if is_name(plain) and (bare := re.fullmatch(r"d(\w+?)(?:_?dt)?|(\w+?)_?(?:dot|prime|next|new)", plain)):
        name = bare[1] or bare[2]
        return name if name in named and name not in keys else plain
    if letters[1:2] == _DOT and (name := letters.replace(_DOT, "", 1)) not in keys:
        plain = name if is_name(name) else rf"\dot {name}"
    if is_name(plain) and letters[1:2] != _TWO_DOTS:
        return plain
    compact = re.sub(r"\s", "", plain).translate(str.maketrans("[]{}", "()()"))
    if re.search(_HIGHER_DERIVATIVE, compact) or (letters[1:2] == _TWO_DOTS and letters[0] in named):
        raise InputError(f"{law}: {key} is a higher derivative; write first ones, as in `x: y` and `y: …`")
    for section, own_patterns in _LEFT_SIDES.items():
        patterns = [*own_patterns, _PRIMED] if section == law else own_patterns
        for pattern in patterns:
            if match := re.fullmatch(pattern, compact):
                if section != law:
                    raise InputError(f"{law}: {key} belongs under `{section}`; rename that key")
                return match["name"] + (match.groupdict().get("index") or "")
    if not is_name(plain):
        raise InputError(f"{law}: {key!r} names no variable; leave just x, x' or dx/dt on the left")
    return plain


def as_state(given: Any, key: str) -> Any:
    """A state as a mapping or a list, from text such as `(0, 0, 0)` or `x=1, y=0`, or from any sequence."""
    if isinstance(given, str) and "=" not in given:
        inside = re.fullmatch(r"\s*[(\[{](.*)[)\]}]\s*", given)
        given = [inside[1] if inside else given]
    elif isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "keys"):
        given = [each.item() if hasattr(each, "item") else each for each in given]
    elif hasattr(given, "keys"):
        return dict(given.items())
    if isinstance(given, str) or (isinstance(given, list) and given and all("=" in str(each) for each in given)):
        return as_mapping(given, key)
    if isinstance(given, list) and len(given) == 1 and isinstance(text := given[0], str):
        holds_only_numbers = re.fullmatch(r"(?:[\s,;]|[-+]?[\d.])[-+\d.eE\s,;]*", text)
        return re.split(r"[\s,;]+", text.strip()) if holds_only_numbers else _split(text)
    return given


def by_variable(state: Any, variables: list[str], key: str) -> Any:
    """A state as a mapping from the model's names of the variables. `key` is the place that an error names."""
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


def _with_products(fields: dict[str, Any], law: str, typeset: Collection[str]) -> dict[str, Any]:
    """The fields with names that are run together, such as xz, separated into their factors.

    This is only for a typeset equation: one that has a backslash or a special character, or whose variable is among
    those with a `typeset` left side. In plain text xz may be a name that was not declared, and is refused.
    """
    sections = {key: fields[key] for key in (law, "parameters", "definitions") if isinstance(fields[key], Mapping)}
    words = [word for each in sections.values() for key in each for word in re.findall(NAME, plain_text(_text(key)))]
    if fields.get("complex"):
        words.append("i")
    known = Vocabulary(dict.fromkeys([*words, "t", "pi"]), {}, list(fields[law]), TIME_NAMES[law])
    pieces = [*known.names, *(f"{name}_{time}" for name in known.states for time in known.time_names)]

    def separated(token: str) -> str:
        is_known = not is_name(token) or known.name_for(token) or known.function_for(token) or token in CONSTANTS
        if is_known or token in ("saddle", *KEYWORDS) or (fields.get("complex") and token in COMPLEX_FUNCTIONS):
            return token
        return " ".join(factors_of(token, pieces)) or token

    for key in sections.keys() - {"parameters"}:
        fields[key] = dict(fields[key])
        for name, text in fields[key].items():
            if not (isinstance(text, str) and (name in typeset or _is_typeset(f"{name}{text}"))):
                continue
            with suppress(InputError):  # The parser will raise it again, and name the place.
                tokens = tokenise(text)
                spaced = [separated(token) for token in tokens]
                if spaced != tokens:
                    fields[key][name] = " ".join(spaced)
                    guesses = {
                        old: new.replace(" ", "*") for old, new in zip(tokens, spaced, strict=True) if old != new
                    }
                    readings = ", and ".join(f"{old} as {new}" for old, new in guesses.items())
                    log.warning(f"{key}.{name}: is typeset, and so reads {readings}; write * to say so yourself")
    return fields
