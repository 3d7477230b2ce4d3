"""The ways in which one name can be spelled."""

import re
import unicodedata
from collections.abc import Collection

NAME = r"[^\W\d]\w*"


def normalise_name(name: str) -> str:
    """The name with one spelling for letters that look the same, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name).strip()


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None


def known_as(name: str, known: Collection[str]) -> str | None:
    """The one known name that `name` spells, or None. `σ` and `sigma` are alike, and so are `x_1` and `x1`."""
    if name in known:
        return name
    alike = [each for each in known if _spelled_out(each) == _spelled_out(name)]
    return alike[0] if len(alike) == 1 else None


def _spelled_out(name: str) -> str:
    """The name with its Greek letters written out, and without its inner underscores."""
    if not name:
        return name
    joined = name[0] + re.sub(r"_(?=\w)", "", name[1:])
    return re.sub("[Α-ω]", _letter_name, joined)


def _letter_name(match: re.Match[str]) -> str:
    word = unicodedata.name(match[0], match[0]).split()[-1].replace("LAMDA", "LAMBDA")
    return word.lower() if match[0].islower() else word.title()


def in_greek(name: str) -> str:
    """The Greek letter that a name spells, such as `σ` for `sigma`. Any other name stays as it is."""
    return known_as(name, [chr(code) for code in range(ord("α"), ord("ω") + 1) if chr(code) != "ς"]) or name


def simplified_name(name: str) -> str:
    """The name without case, accents and punctuation, so that `Rössler` is `rossler`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).lower()))


def factors_of(word: str, known: Collection[str]) -> list[str]:
    """The known names that spell `word` when run together, if they do so in just one way."""
    # `ways[n]` holds up to two ways to spell the first n letters, which is enough to detect an ambiguity.
    ways: list[list[list[str]]] = [[[]]]
    longest = max(map(len, known), default=0) + 1
    for end in range(1, len(word) + 1):
        spellings: list[list[str]] = []
        for start in range(max(end - longest, 0), end):
            if ways[start] and (name := known_as(word[start:end], known)):
                spellings += [[*before, name] for before in ways[start]]
        ways.append(spellings[:2])
    return ways[-1][0] if len(ways[-1]) == 1 else []
