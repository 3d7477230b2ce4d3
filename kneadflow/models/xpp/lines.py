"""The lines of an `.ode` file, with continued ones joined and arrays written out."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import sympy

from kneadflow.base.errors import InputError, errors_at
from kneadflow.parser.expressions import parse_expression
from kneadflow.settings.documents import read_text

LONGEST_LINE = 4000
_ARRAY = re.compile(r"\[(\d{1,4})\.\.(\d{1,4})\]")
_INDEX = re.compile(r"\[([-+*/\d\s()j]*)\]", re.IGNORECASE)


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each statement with the number of its line. That of an array comes once for each index."""
    block: list[tuple[int, str]] = []
    indices: range | None = None
    for number, line in _lines(path):
        array = _ARRAY.search(line)
        if line.startswith("%"):
            # The lines between %[1..3] and % are repeated together.
            for index in indices or range(0):
                yield from (_at_index(path, *each, index) for each in block)
            block = []
            indices = _indices(array) if array and array.start() == 1 else None
        elif indices is not None:
            block.append((number, line))
        elif array:
            yield from (_at_index(path, number, _ARRAY.sub("[j]", line, 1), index) for index in _indices(array))
        else:
            yield number, line
    if block:
        raise InputError(f"{path}, line {block[0][0]}: this block of arrays never ends; close it with a line of just %")


def _indices(array: re.Match[str]) -> range:
    return range(int(array[1]), int(array[2]) + 1)


def _at_index(path: Path, number: int, line: str, index: int) -> tuple[int, str]:
    with errors_at(f"{path}, line {number}"):
        return number, _INDEX.sub(partial(_index_value, index), line)


def _index_value(index: int, match: re.Match[str]) -> str:
    return str(int(parse_expression(match[1].lower(), {"j": sympy.Integer(index)})))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each line with its number, up to `done`. Comments are dropped, and continued lines are joined."""
    continued = ""
    # Old files have comments in any code page, and all else in them is ASCII.
    for number, line in enumerate(read_text(path, "replace").split("\n"), 1):
        if line.lstrip().lower().startswith("#include"):
            raise InputError(f"{path}, line {number}: another file is not read; paste its lines in")
        line = continued + line.partition("#")[0].strip()
        continued = ""
        if len(line) > LONGEST_LINE:
            raise InputError(f"{path}, line {number}: longer than the limit of {LONGEST_LINE} characters; split it")
        if line.endswith("\\"):
            continued = line[:-1]
        elif line.lower() in ("d", "done"):
            return
        elif line and not line.startswith('"'):
            yield number, line
