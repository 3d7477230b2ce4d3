"""Removes what LaTeX, Mathematica, MATLAB and Python add to an expression without changing its meaning."""

import re

_SPACING = r"\\[,;:! \\]|\\(?:q?quad|left|right|[bB]igg?[lr]?|displaystyle|nonumber|notag)(?![A-Za-z])|[$&~]"
_FONTS = r"\\(?:math(?:rm|it|op)|operatorname|text(?:rm)?)\s*\{\s*([^{}]*?)\s*\}|\{\\rm\s+([^{}]*?)\s*\}"
_COMMANDS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("lvert", "rvert", "vert"), "|"),
    **dict.fromkeys(("frac", "dfrac", "tfrac"), r"\frac"),
    **{f"var{name}": name for name in ("epsilon", "theta", "phi", "rho")},
    **{"le": "<=", "leq": "<=", "ge": ">=", "geq": ">=", "div": "/", "dot": r"\dot", "ddot": r"\ddot"},
}
_STEPS = [
    (r";\s*%.*$|\.\.\.(?=\s)|\\(?:label|tag|begin|end)\{[^{}]*\}", " "),
    (r"\b(?:np|numpy|math|sp|sympy|jnp)\.(?=[a-zA-Z])", ""),
    (r"(?<=[\d.])(?:`[\d.]*)?\*\^(?=[-+]?\d)", "e"),
    (r"Subscript\[\s*([^\[\],]*(?:\[\w+\])?)\s*,\s*(\w+)\s*\]", r"\1_\2"),
    (r"\\\[Capital(\w+)\]", r" \1"),
    (r"\\\[(?:Curly)?(\w+)\]", lambda match: f" {match[1].lower()}"),
    (_SPACING, " "),
    (_FONTS, lambda match: f" {match[1] or match[2] or ''} "),
    (r"\\([{}])", r"\1"),
    (r"\\([A-Za-z]+)", lambda match: f" {_COMMANDS.get(match[1], match[1])}" + " " * (match[1] in _COMMANDS)),
    (r"\\frac\s*(\d)\s*(\d)", r"\\frac{\1}{\2}"),
    (r"(?<=\w) *_\{\s*(\w+)\s*\}", r"_\1 "),
    ("√", " sqrt "),
]


def without_markup(text: str) -> str:
    r"""Of LaTeX's commands only `\frac`, `\dot` and `\ddot` are left. Plain text comes back as it is."""
    for pattern, replacement in _STEPS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    return text.strip()
