"""Points from a file of text, as a spreadsheet, a script or a person has saved it."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

import chardet
import numpy as np
import pandas as pd

from kneadflow.base.errors import InputError
from kneadflow.base.paths import user_path
from kneadflow.methods.point_tables import parameter_of, tidied
from kneadflow.methods.written_numbers import is_written_number
from kneadflow.models.model import Model

_SEPARATORS = "\t;,| "
_MOST_ROWS_ABOVE = 200  # The headings are sought among so many rows.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_REMARK = re.compile(r"```|#(?!N/A|[A-Z/0]+[!?])")  # A spreadsheet's errors, such as #DIV/0!, begin with # too.
_SUMS = ("total", "totals", "sum")

Row = tuple[int, list[str]]  # A row has the number of its last line, and its cells.


def read_points(path: str, model: Model, fixed: Mapping[str, float]) -> pd.DataFrame:
    """Read a table whose headings name parameters, and add the `fixed` ones as columns."""
    text = _text_of(path)
    try:
        headings = _find_headings(text, model.parameters)
        rows = dict(headings.rows_below(text, path)) if headings else {}
    except csv.Error as error:
        raise InputError(f"{path}: is no table ({error}); close each quote, and save it as CSV") from None
    if not (headings and rows):
        raise InputError(f"{path}: has no points; add a line for each below the names of the parameters")
    table = tidied(model, pd.DataFrame(list(rows.values()), list(rows), headings.names, object), path, "line")
    _refuse_sums(table, path)
    if twice := [name for name in fixed if name in table]:
        raise InputError(f"{twice[0]} is both a column of {path} and given here; give it once")
    return table.reset_index(drop=True).assign(**fixed)


def _text_of(path: str) -> str:
    try:
        raw = user_path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    if raw.startswith(_WORKBOOKS):
        raise InputError(f"{path}: is a workbook; save its sheet as CSV")
    with suppress(UnicodeDecodeError):
        if encoding := chardet.detect(raw, max_bytes=len(raw) + 1)["encoding"]:
            return raw.decode(encoding)
    raise InputError(f"{path}: is not text; save it as CSV in UTF-8")


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows that are not empty. The separator " " stands for any run of spaces and tabs."""
    lines = io.StringIO(text, newline=None)
    spaced = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(spaced if separator == " " else lines, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if any(cell.strip() for cell in cells):
            yield reader.line_num, [cell.strip() for cell in cells]


@dataclass(frozen=True)
class _Headings:
    """One way to read a row as the names of the columns. `numbered` has the positions of the parameters."""

    separator: str
    line: int
    names: list[str]
    numbered: list[int]
    is_remark: bool

    def rows_below(self, text: str, path: str) -> Iterator[Row]:
        """Yield the rows of points, each with a cell for every column."""
        width = len(self.names)
        for line, cells in _rows(text, self.separator):
            if line <= self.line or not (cells := self.point_in(cells)):
                continue
            unnamed = [cell for at, cell in enumerate(cells) if at >= width or (at and not self.names[at])]
            if any(unnamed):
                raise InputError(
                    f"{path}, line {line}: has more values than line {self.line} has names; name every column, "
                    "and put any value that holds the separator in quotes"
                )
            yield line, (cells + [""] * width)[:width]

    def point_in(self, cells: list[str]) -> list[str]:
        """Return a row without any remark after a number, or no cells if it is a remark or repeats the headings."""
        is_labelled = 0 not in self.numbered and self.fits(cells)  # A label such as #1 begins no remark.
        if cells == self.names or (_REMARK.match(cells[0]) and not is_labelled):
            return []
        for at, cell in enumerate(cells):
            number, mark, _ = cell.partition("#")
            if mark and (at >= len(self.names) or (at in self.numbered and number)):
                return [*cells[:at], number.strip()]
        if len(self.names) == 1:  # With one name there was no separator to see, but a row may end in one.
            return [cells[0].rstrip(",;"), *cells[1:]]
        return cells

    def fits(self, cells: list[str]) -> bool:
        """Tell whether a row has a number under some parameter. Spaces may also part a title's words, so must tally."""
        if self.separator == " " and len(cells) < len(self.names):
            return False
        return any(is_written_number(cells[at]) for at in self.numbered if at < len(cells))


def _find_headings(text: str, parameters: Collection[str]) -> _Headings | None:
    """Choose the row and the separator that name the most parameters above a number.

    If no row does, the likeliest one is returned, so that the error can name its columns.
    """
    ranked = []
    for separator in _SEPARATORS:
        rows = list(islice(_rows(text, separator), _MOST_ROWS_ABOVE))
        for position, (line, cells) in enumerate(rows):
            headings = _as_headings(separator, line, cells, parameters)
            below = filter(None, (headings.point_in(cells) for _, cells in rows[position + 1 :]))
            first = next(below, [])
            has_points = headings.fits(first)
            may_be_prose = headings.is_remark or separator == " "
            if has_points or not may_be_prose:
                is_sure = has_points and not headings.is_remark
                width = 0 if separator == " " else len(headings.names)
                ranked.append(((is_sure, bool(first), len(headings.numbered), width, -line), headings))
    return max(ranked, key=itemgetter(0))[1] if ranked else None


def _as_headings(separator: str, line: int, cells: list[str], parameters: Collection[str]) -> _Headings:
    # NumPy writes its headings as a remark, but a spreadsheet may have a column that is named #.
    is_remark = bool(_REMARK.match(cells[0])) and (cells[0] != "#" or separator == " ")
    names = list(cells)
    if is_remark:
        names[:1] = filter(None, [names[0].lstrip("# ")])
    for at, name in enumerate(names):
        before, mark, _ = name.partition(" #")
        if mark and parameter_of(before, parameters):
            names[at:] = [before.strip()]
    numbered = [at for at, name in enumerate(names) if parameter_of(name, parameters)]
    return _Headings(separator, line, names, numbered, is_remark)


def _refuse_sums(table: pd.DataFrame, path: str) -> None:
    last = table.iloc[-1]
    numbers = table.select_dtypes(float)
    is_named = any(str(cell).lower().rstrip(":") in _SUMS for cell in last)
    if is_named and np.allclose(numbers.iloc[:-1].sum(), numbers.iloc[-1], rtol=1e-3):
        raise InputError(f"{path}, line {last.name}: holds the sums of the columns, and no point; remove it")
