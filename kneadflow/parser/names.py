"""The ways in which one name can be spelled."""

import re
import unicodedata
from collections.abc import Collection

NAME = r"[^\W\d]\w*"


def normalise_name(name: str) -> str:
    """One spelling for letters that look the same, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name).strip()


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None


def known_as(name: str, known: Collection[str]) -> str | None:
    """The one known name that is meant: `sigma` by `σ` or the other way round, and `x1` by `x_1`."""
    if name in known:
        return name
    alike = [each for each in known if _spelled_out(each) == _spelled_out(name)]
    return alike[0] if len(alike) == 1 else None


def _spelled_out(name: str) -> str:
    return re.sub("[Α-ω]", _letter_name, name[0] + re.sub(r"_(?=\w)", "", name[1:])) if name else name


def _letter_name(match: re.Match[str]) -> str:
    word = unicodedata.name(match[0], match[0]).split()[-1].replace("LAMDA", "LAMBDA")
    return word.lower() if match[0].islower() else word.title()


def in_greek(name: str) -> str:
    """`σ` for `sigma`. Any other name stays as it is."""
    return known_as(name, [chr(code) for code in range(ord("α"), ord("ω") + 1) if chr(code) != "ς"]) or name


def loosely(name: str) -> str:
    """Without case, accents and punctuation, so that `Rössler` is `rossler`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).lower()))


def factors_of(word: str, known: Collection[str]) -> list[str]:
    """The known names that spell `word` when run together, if they do so in just one way."""
    ways: list[list[list[str]]] = [[[]]]  # for each length of a beginning, up to two ways to spell it
    longest = max(map(len, known), default=0) + 1
    for end in range(1, len(word) + 1):
        parts = [
            (start, known_as(word[start:end], known)) for start in range(max(end - longest, 0), end) if ways[start]
        ]
        ways.append([[*before, name] for start, name in parts if name for before in ways[start]][:2])
    return ways[-1][0] if len(ways[-1]) == 1 else []
