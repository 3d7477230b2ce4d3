"""The results at some points, as CSV or JSON."""

import json

import pandas as pd
import xarray as xr

from kneadflow.base.files import write_atomically
from kneadflow.base.paths import user_path
from kneadflow.base.types import BINARY
from kneadflow.scan.tables import as_csv, as_table
from kneadflow.words.api import complexity, entropy, kneading_invariant, periodic_tail
from kneadflow.words.labelled import alphabet_of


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
        write_atomically(user_path(out), as_csv(table).encode())
    if as_json:
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        print(json.dumps(rows, indent=2))
    elif out:
        print(out)
    else:
        print(as_csv(table), end="")
