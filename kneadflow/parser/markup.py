"""Removes what LaTeX, Mathematica, MATLAB and Python add to an expression without changing its meaning."""

import re

_SPACING = r"\\[,;:! \\]|\\(?:q?quad|left|right|[bB]igg?[lr]?|displaystyle|nonumber|notag)(?![A-Za-z])|[$&~]"
_FONTS = r"\\(?:math(?:rm|it|op)|operatorname|text(?:rm)?)\s*\{\s*([^{}]*?)\s*\}|\{\\rm\s+([^{}]*?)\s*\}"
_COMMANDS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("lvert", "rvert", "vert"), "|"),
    **dict.fromkeys(("frac", "dfrac", "tfrac"), r"\frac"),
    **{f"var{name}": name for name in ("epsilon", "theta", "phi", "rho")},
    **{
        "le": "<=",
        "leq": "<=",
        "ge": ">=",
        "geq": ">=",
        "ne": "!=",
        "neq": "!=",
        "div": "/",
        "dot": r"\dot",
        "ddot": r"\ddot",
    },
}


def _plain_command(match: re.Match[str]) -> str:
    """The plain text for a LaTeX command. One that is not listed, such as a Greek letter, only loses its backslash."""
    name = match[1]
    return f" {_COMMANDS[name]} " if name in _COMMANDS else f" {name}"


_SUBSTITUTIONS = [
    (r";\s*%.*$|\.\.\.(?=\s)|\\(?:label|tag|begin|end)\{[^{}]*\}", " "),
    (r"\b(?:np|numpy|math|sp|sympy|jnp)\.(?=[a-zA-Z])", ""),
    (r"(?<=[\d.])(?:`[\d.]*)?\*\^(?=[-+]?\d)", "e"),
    (r"Subscript\[\s*([^\[\],]*(?:\[\w+\])?)\s*,\s*(\w+)\s*\]", r"\1_\2"),
    (r"\\\[Capital(\w+)\]", r" \1"),
    (r"\\\[(?:Curly)?(\w+)\]", lambda match: f" {match[1].lower()}"),
    (_SPACING, " "),
    (_FONTS, lambda match: f" {match[1] or match[2] or ''} "),
    (r"\\([{}])", r"\1"),
    (r"\\([A-Za-z]+)", _plain_command),
    (r"\\frac\s*(\d)\s*(\d)", r"\\frac{\1}{\2}"),
    (r"(?<=\w) *_\{\s*(\w+)\s*\}", r"_\1 "),
    ("√", " sqrt "),
]


def without_markup(text: str) -> str:
    r"""The text with no markup but LaTeX's `\frac`, `\dot` and `\ddot`. Plain text comes back as it is."""
    for pattern, replacement in _SUBSTITUTIONS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    return text.strip()
