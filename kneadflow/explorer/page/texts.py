"""The pieces of HTML on the page. All text is escaped here."""

import re
from collections.abc import Iterable, Mapping
from html import escape

import numpy as np
from matplotlib.colors import to_hex

from kneadflow.base.status import Status
from kneadflow.base.types import BINARY, Alphabet, Arrays, Symbols
from kneadflow.methods.base import Method
from kneadflow.parser.names import in_greek
from kneadflow.plotting.colours import MOST_COUNTED, CountScale
from kneadflow.plotting.paintings import Bar, Painting
from kneadflow.plotting.typesetting import plain_powers
from kneadflow.settings.numbers import number_text
from kneadflow.words.packing import to_text
from kneadflow.words.powers import as_powers

_MOST_LETTERS = 70
_SHADES = 24


def title(name: str) -> str:
    return f"<b>{escape(name)}</b>"


def heading(text: str) -> str:
    return f'<span class="heading">{escape(text)}</span>'


def plain(text: str) -> str:
    return escape(text)


def remark(text: str) -> str:
    return f'<span class="quiet">{escape(text)}</span>'


def hint(text: str) -> str:
    return f'<span class="entry working">{escape(text)}</span>'


def notice(text: str, *, is_failure: bool) -> str:
    if not text:
        return ""
    classes = "notice failure" if is_failure else "notice"
    return f'<span class="{classes}">{escape(text)}</span>'


def progress(text: str, *, is_working: bool) -> str:
    return f'<span class="working">{escape(text)}</span>' if is_working else remark(text)


def swatch(colour: str) -> str:
    return f'<span class="swatch" style="background: {to_hex(colour)}"></span>'


def word_text(symbols: Symbols, alphabet: Alphabet) -> str:
    """Write a word as HTML, with its long runs as powers."""
    parts = as_powers(to_text(np.trim_zeros(symbols, "b"), alphabet))
    gap = "" if alphabet == BINARY else " "
    texts = [gap.join(part.symbols).replace("-", "−") for part in parts[:_MOST_LETTERS]]
    shown = gap.join(
        f"({text})<sup>{part.repeats}</sup>" if part.repeats > 1 else text
        for text, part in zip(texts, parts, strict=False)
    )
    if len(parts) > _MOST_LETTERS:
        shown += "…"
    return f'<span class="word">{shown}</span>'


def place(values: Mapping[str, float], digits: int | None = None) -> str:
    """Write the parameters of a point as HTML. With `digits` they are rounded, and say so."""
    sign = "≈" if digits else "="
    return " &ensp;".join(
        f"<i>{escape(in_greek(name))}</i> {sign} {number_text(value, digits)}" for name, value in values.items()
    )


def result(kind: type[Method], arrays: Arrays, alphabet: Alphabet) -> str:
    """Describe the arrays that a kind of scan has at one point."""
    if not kind.writes_words:
        text, note = kind.caption(arrays)
        return f"{escape(text)} {remark(note)}".strip()
    status = Status(int(arrays["status"]))
    ending = "" if status == Status.COMPLETE else remark(f" {status.name.lower().replace('_', ' ')}")
    return word_text(arrays["symbols"], alphabet) + ending


def legend(painting: Painting) -> str:
    """Write a painting's colour bar and the entries of its legend as HTML."""
    parts = []
    if bar := painting.bar:
        label = escape(_without_mathtext(bar.label))
        parts += [label, *_counts(bar)] if isinstance(bar.scale, CountScale) else [label, _gradient(bar)]
    for label, colour in painting.legend.items():
        parts.append(f"{swatch(colour)} {escape(_without_mathtext(label))}")
    return _entries(parts)


def curves_key(strokes: Mapping[str, tuple[str, str]], remarks: Iterable[str]) -> str:
    """Write each kind of curve with a line of its colour and its dashes, and then some remarks."""
    lines = [
        f'<span class="stroke" style="border-top: 2px {dash} {colour}"></span> {escape(name)}'
        for name, (colour, dash) in strokes.items()
    ]
    return _entries([*lines, *map(remark, remarks)])


def _entries(parts: Iterable[str]) -> str:
    return " ".join(f'<span class="entry">{part}</span>' for part in parts)


def _without_mathtext(label: str) -> str:
    return re.sub(r"[$\\{}_]|widetilde", "", plain_powers(label))


def _gradient(bar: Bar) -> str:
    shades = ", ".join(to_hex(bar.colours(at)) for at in np.linspace(0, 1, _SHADES))
    labels = bar.scale.end_labels
    return f'{labels[0]} <span class="bar" style="background: linear-gradient(to right, {shades})"></span> {labels[-1]}'


def _counts(bar: Bar) -> list[str]:
    """Write each count with its colour, since a gradient would not tell which is which."""
    places, labels = bar.scale.ticks(MOST_COUNTED)
    return [f"{swatch(to_hex(bar.colours(at)))} {label}" for at, label in zip(places, labels, strict=True)]
