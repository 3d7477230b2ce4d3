"""Points from a CSV file, and their results as CSV or JSON."""

import json
import sys
from collections.abc import Mapping

import pandas as pd
import xarray as xr

from kneadflow.base.errors import InputError
from kneadflow.base.files import write_atomically
from kneadflow.base.paths import user_path
from kneadflow.base.types import BINARY
from kneadflow.scan.tables import as_table
from kneadflow.words.api import complexity, entropy, kneading_invariant, periodic_tail
from kneadflow.words.labelled import alphabet_of


def read_points(path: str, fixed: Mapping[str, float]) -> pd.DataFrame:
    """Read a table whose first line names the parameters, and add the `fixed` ones as columns."""
    try:
        with user_path(path).open(encoding="utf-8-sig") as file:
            table = pd.read_csv(file, comment="#", skipinitialspace=True, index_col=False, dtype=str)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    except ValueError as error:
        raise InputError(f"{path}: is no table ({str(error).strip()}); write CSV in UTF-8, with names first") from None
    if table.empty:
        raise InputError(f"{path}: has no points; add a line for each below the names of the parameters")
    if twice := [name for name in fixed if name in table]:
        raise InputError(f"{twice[0]} is both a column of {path} and given here; give it once")
    return table.rename(columns=str.strip).apply(_as_numbers).assign(**fixed)


def _as_numbers(column: pd.Series) -> pd.Series:
    """A column as correctly rounded floats, which older parsers of pandas do not give, or else as the text it is."""
    try:
        return column.map(float)
    except ValueError:
        return column


def result_table(result: xr.Dataset, q: float, reductions: bool) -> pd.DataFrame:
    """A row for each point. Words come with P(q), and with their entropy and their tails if `reductions` is set."""
    if "symbols" not in result:
        return as_table(result)
    columns = {"invariant": kneading_invariant(result, q).drop_vars("q")}
    if reductions:
        columns |= {"period": periodic_tail(result)["period"], "complexity": complexity(result)}
    if reductions and alphabet_of(result) == BINARY:
        values = entropy(result)
        columns |= {name: values[name] for name in ("at_most", "admissible")} | {"entropy": values}
    return as_table(result.assign({name: column.variable for name, column in columns.items()}))


def write_table(table: pd.DataFrame, out: str | None, as_json: bool) -> None:
    """Print a table as a JSON list of its rows if that is asked for, and write it as CSV to `out` or else print it."""
    if out:
        user_path(out).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(user_path(out), table.to_csv(index=False).encode())
    if as_json:
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        print(json.dumps(rows, indent=2))
    elif out:
        print(out)
    else:
        table.to_csv(sys.stdout, index=False)
