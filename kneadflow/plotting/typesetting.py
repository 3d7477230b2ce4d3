"""Names and words as a figure sets them."""

import re

from kneadflow.words.powers import as_powers

_SPACE = " "  # Without it the signs would run together, and mathtext has no narrower space.
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_GREEK = {
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "kappa", "lambda", "mu", "nu", "xi"),
    *("rho", "sigma", "tau", "phi", "chi", "psi", "omega", "Gamma", "Delta", "Lambda", "Omega"),
}


def notation(name: str) -> str:
    """A name as it would be typeset: `sigma` as σ, `D21` as D₂₁. Anything else stays plain text."""
    match = re.fullmatch(r"([A-Za-z]+?)(?:_?([0-9]+)|_([A-Za-z]?))?", name)
    if not match or not (match[1] in _GREEK or len(match[1]) == 1):
        return escape_mathtext(name)
    letter = "\\" + match[1] if match[1] in _GREEK else match[1]
    index = match[2] or match[3]
    return f"${letter}_{{{index}}}$" if index else f"${letter}$"


def typeset_word(word: str) -> str:
    """A word with its long runs as powers, as in + (−)³²."""
    parts = as_powers(word)
    return _SPACE.join(_spelled(part.symbols) if part.repeats == 1 else _power(*part) for part in parts)


def plain_powers(text: str) -> str:
    """A typeset word with its powers in Unicode's small digits, for a page that has no mathtext."""
    return re.sub(r"\$\^\{(\d+)\}\$", lambda match: match[1].translate(_SUPERSCRIPTS), text)


def spelled_word(word: str) -> str:
    """A word with every symbol written out."""
    return _SPACE.join(_spelled(part.symbols * part.repeats) for part in as_powers(word))


def _spelled(symbols: list[str]) -> str:
    return _SPACE.join(symbols).replace("-", "−")


def _power(symbols: list[str], repeats: int) -> str:
    return f"({_spelled(symbols)})$^{{{repeats}}}$"


def escape_mathtext(text: str) -> str:
    """Escape dollar signs, so that matplotlib does not read the text as mathtext."""
    return text.replace("$", r"\$")
