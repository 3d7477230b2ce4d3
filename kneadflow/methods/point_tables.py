"""A table of points as people keep one: which of its columns are parameters, and which only label the points."""

import re
from collections.abc import Collection, Hashable
from difflib import get_close_matches

import numpy as np
import pandas as pd

from kneadflow.base.errors import InputError, errors_at, suggestion
from kneadflow.base.status import Status
from kneadflow.methods.written_numbers import WrittenNumbers, is_written_number
from kneadflow.models.model import Model
from kneadflow.parser.names import known_as
from kneadflow.parser.tokens import plain_text

_UNNAMED = re.compile(r"(Unnamed: \d+)?")  # pandas names a column so if the file does not.
_COUNTER = re.compile(r"#|id|index|label|name|no\.?|nr\.?|number|point|row|run|case", re.IGNORECASE)


def parameter_of(heading: Hashable, parameters: Collection[str]) -> str | None:
    """Return the parameter that a column's heading names. Letter case counts only where it tells two apart."""
    name = plain_text(str(heading))
    if exact := known_as(name, parameters):
        return exact
    alike = [each for each in parameters if known_as(name.lower(), [each.lower()])]
    return alike[0] if len(alike) == 1 else None


def tidied(model: Model, table: pd.DataFrame, source: str = "points", row: str = "row") -> pd.DataFrame:
    """Return a table without its empty rows and columns, whose parameters are floats under the model's own names.

    An error names the `source`, and the `row` of a cell by its index.
    """
    table = _without_results(_without_gaps(table), model)
    headings = _parameter_headings(model, table, source)
    _require_labels(model, table.drop(columns=list(headings)), headings.values(), source)
    texts = [heading for heading in headings if not pd.api.types.is_numeric_dtype(table[heading])]
    numbers = WrittenNumbers(cell for heading in texts for cell in table[heading])
    for heading in headings:
        column = table[heading]
        if heading in texts or not np.isfinite(column.to_numpy(complex, na_value=np.nan)).all():
            cells = column.items()
            table[heading] = [_number(numbers, cell, f"{source}, {row} {index}, {heading}") for index, cell in cells]
    return table.rename(columns=headings)


def _number(numbers: WrittenNumbers, cell: object, place: str) -> float:
    with errors_at(place):
        if _is_empty(cell):
            raise InputError("has no value; give a finite number, or remove the point")
        return numbers.read(cell)


def _is_empty(cell: object) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def _without_gaps(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename(columns=lambda heading: heading.strip() if isinstance(heading, str) else heading)
    is_empty = np.array(table.isna())
    for position, (_, column) in enumerate(table.items()):
        if not pd.api.types.is_numeric_dtype(column):
            is_empty[:, position] = [_is_empty(cell) for cell in column]
    is_unnamed = np.array([bool(_UNNAMED.fullmatch(str(heading))) for heading in table.columns], bool)
    # A table with nothing but empty rows is a mistake, so they stay to be reported.
    rows = ~is_empty.all(axis=1) | is_empty.all()
    return table.iloc[rows, ~(is_unnamed & is_empty.all(axis=0))].copy()


def _without_results(table: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Drop the results from a table that we wrote. They begin at the status, and none is named like a parameter."""
    headings = list(table.columns)
    if headings.count("status") != 1 or not table["status"].isin([each.name.lower() for each in Status]).all():
        return table
    later = headings[headings.index("status") :]
    results = [each for each in later if not (parameter_of(each, model.parameters) or _is_near(each, model.parameters))]
    return table.drop(columns=results)


def _is_near(heading: Hashable, parameters: Collection[str]) -> bool:
    return bool(get_close_matches(str(heading).lower(), [name.lower() for name in parameters], n=1))


def _parameter_headings(model: Model, table: pd.DataFrame, source: str) -> dict[Hashable, str]:
    """Map the heading of each column of a parameter to that parameter."""
    if not table.columns.is_unique:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{source}: two columns have one name, {twice!r}; remove one")
    exact = {heading: known_as(plain_text(str(heading)), model.parameters) for heading in table.columns}
    headings: dict[Hashable, str] = {}
    for heading in table.columns:
        name = parameter_of(heading, model.parameters)
        if name and (exact[heading] or name not in exact.values()):
            if name in headings.values():
                raise InputError(f"{source}: two columns give the parameter {name} twice; remove one")
            headings[heading] = name
    return headings


def _require_labels(model: Model, others: pd.DataFrame, given: Collection[str], source: str) -> None:
    """Refuse any other column that may be meant for a parameter, which would silently take its default."""
    missing = [name for name in model.parameters if name not in given]
    for position, (heading, column) in enumerate(others.items()):
        cells = column.dropna().drop_duplicates().tolist()
        are_numbers = [is_written_number(cell) for cell in cells if not _is_empty(cell)]
        is_near = _is_near(heading, missing)
        is_counter = _COUNTER.fullmatch(str(heading)) or (position == 0 and _UNNAMED.fullmatch(str(heading)))
        is_suspect = any(are_numbers) if is_near else bool(are_numbers) and all(are_numbers)
        if missing and is_suspect and not (given and is_counter):
            cure = suggestion(str(heading), missing)
            raise InputError(f"{source}: {model.name} has no parameter {heading!r}; {cure}")
    if len(others.columns) and not given:
        headings = ", ".join(repr(str(heading)[:30]) for heading in others.columns[:5])
        is_unsplit = len(others.columns) == 1 and re.search(r"[;,\t|]", str(others.columns[0]))
        cure = "read the file with its own separator" if is_unsplit else f"name them {', '.join(model.parameters)}"
        raise InputError(f"{source}: no column ({headings}) is a parameter of {model.name}; {cure}")
