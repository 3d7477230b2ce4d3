"""The numbers in a table's cells, with a decimal point or a decimal comma, and with their thousands grouped or not."""

import math
import re
import unicodedata
from collections.abc import Iterable

from kneadflow.base.errors import InputError
from kneadflow.settings.numbers import parse_number

_OTHER_MARK = {".": ",", ",": "."}
_EXPONENT = r"(?:[eE][-+]?\d+)?"
# For each decimal mark, this is a number whose thousands are grouped by the other mark, by spaces or by apostrophes.
_NUMBERS = {
    mark: re.compile(rf"[-+]?(?=[.,]?\d)(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d*)(?:[{mark}]\d*)?{_EXPONENT}")
    for mark, other in _OTHER_MARK.items()
}


class WrittenNumbers:
    """Reads the numbers of one table. Its other cells decide whether 1,234 and 1.234 are more than a thousand."""

    def __init__(self, cells: Iterable[object]) -> None:
        texts = {_plain(cell) for cell in cells if isinstance(cell, str)}
        readings = map(_readings, texts)
        self._marks = {next(iter(each)) for each in readings if len(each) == 1}

    def read(self, cell: object) -> float:
        """Return a cell's finite number, or raise an InputError. A cell may also hold a formula, such as 8/3."""
        if not isinstance(cell, str):
            return parse_number(cell)
        text = _plain(cell)
        readings = _readings(text)
        if not readings:
            return _value_of_formula(text)
        if len(set(readings.values())) == 1:
            number = readings.popitem()[1]
        elif len(self._marks) == 1:
            (mark,) = self._marks
            number = readings[mark]
        elif "." in text and not self._marks:
            number = readings["."]
        else:
            small, large = sorted(readings.values(), key=abs)
            raise InputError(f"{cell!r} may be {small:g} or {large:g}; write {small:.4f} or {large:g}")
        if not math.isfinite(number):
            raise InputError(f"{cell!r} is too large; write a finite number")
        return number


def is_written_number(cell: object) -> bool:
    """Tell whether a cell holds a number or a fraction. A formula does not count, since a date would look like one."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool)
    return all(_readings(part.strip()) for part in _plain(cell).split("/", 1))


def _plain(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    # Superscripts are left for the parser of formulas, since normalisation would turn 10² into 102.
    letters = (each if unicodedata.category(each) == "No" else unicodedata.normalize("NFKC", each) for each in cell)
    return "".join(letters).replace("−", "-").strip()


def _readings(text: str) -> dict[str, float]:
    """Return the value of a text under each decimal mark that makes it a number."""
    return {
        mark: float(re.sub(f"[{_OTHER_MARK[mark]} '’]", "", text).replace(mark, "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }


def _value_of_formula(text: str) -> float:
    if re.fullmatch(r"\d+([-/.])\d+\1\d+", text):
        raise InputError(f"{text!r} looks like a date; give the column the format of numbers, and save it again")
    try:
        return parse_number(text)
    except InputError:
        raise InputError(f"{text!r} is not a finite number; write one such as 0.5, 1e-3 or 8/3") from None
