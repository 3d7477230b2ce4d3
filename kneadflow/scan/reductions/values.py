"""The values that pictures show, as Datasets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kneadflow.base.attributes import mapping_attribute
from kneadflow.base.errors import InputError
from kneadflow.scan.kinds import ALL_REDUCTIONS
from kneadflow.scan.results import contents_of, kind_in
from kneadflow.scan.selection import Selection
from kneadflow.scan.store.store import REDUCTIONS_ATTRIBUTE
from kneadflow.words.labelled import reduced, without_clashes
from kneadflow.words.settings import PAPERS_Q, checked_q

# These hold points of an orbit. They suit no table, and their mean would lie on no orbit.
ORBIT_SAMPLES = ("event_state", "event_symbol", "maxima", "section_points", "section_scale", "critical_state")


def reduce_all(scan: xr.Dataset, selections: Sequence[Selection], q: Sequence[float] = ()) -> xr.Dataset:
    """Return the values that some resolved selections show, with the status and any events.

    A series such as P(q) is evaluated at each of `q`, or else at the q of its selection.
    """
    values = scan[["status"]]
    if "event_state" in scan.data_vars and "event" in scan.dims and scan["event"].isin(scan["symbol"]).all():
        symbols = scan["symbols"].sel(symbol=scan["event"]).drop_vars("symbol")
        values = values.assign(event_state=scan["event_state"], event_symbol=symbols)
    reductions = contents_of(scan).reductions
    shown = [reduced(reductions[str(each.show)], scan, q or [each.q], each) for each in selections]
    return xr.merge([without_clashes(values), *shown], compat="override", join="override")


def only_shown(values: xr.Dataset, selection: Selection) -> xr.Dataset:
    """Drop what a selection does not show of some reduced values: those of other reductions, and of other q."""
    if selection.show is None:
        return values
    made_by = {name: mapping_attribute(each.attrs, "reduction").get("show") for name, each in values.variables.items()}
    shown = values.drop_vars([name for name, show in made_by.items() if show not in (None, selection.show)])
    return shown.sel(q=[selection.q]) if selection.reduction.takes_q and "q" in shown.dims else shown


def with_record(values: xr.Dataset, scan: xr.Dataset, selections: Sequence[Selection]) -> xr.Dataset:
    """Give reduced values the attributes of a file: the scan that they come from, and what was made of it."""
    recorded = values.copy()
    recorded.attrs = {name: scan.attrs[name] for name in ("model", "fingerprint", "alphabet") if name in scan.attrs}
    recorded.attrs["scan"] = mapping_attribute(scan.attrs, "scan")
    recorded.attrs[REDUCTIONS_ATTRIBUTE] = {
        each.show: {"window": each.window, "trusted": each.trusted} for each in selections
    }
    return recorded


def already_reduced(scan: xr.Dataset, given: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the keys of the selection that made a Dataset of reduced values, together with the keys `given`.

    Values that kneadflow did not make have no `show`. Return None for the results of a scan, which are not yet reduced.
    """
    if kind_in(scan):
        return None
    held = {each.name: each for each in ALL_REDUCTIONS if each.is_in(scan)}
    show = given.get("show") or next(iter(held), None)
    if show and show not in held:
        raise InputError(f"show: these values hold no {show}; give the scan itself")
    made = mapping_attribute(scan.attrs, REDUCTIONS_ATTRIBUTE).get(show or "", {})
    if show:
        variable = scan[held[show].needed[0]]
        made = made | mapping_attribute(variable.attrs, "reduction")
    if given.get("window") is not None:
        raise InputError("window: these values are reduced already; give the scan itself")
    keys = {**given, **made, "show": show}
    if show and held[show].takes_q:
        values = np.atleast_1d(scan["q"]).tolist() if "q" in scan.coords else [PAPERS_Q]
        keys["q"] = checked_q(given.get("q") or min(values, key=lambda q: abs(q - Selection.defaults()["q"])))
        if keys["q"] not in values:
            raise InputError(
                f"q: these values are for {', '.join(map(str, values))}; choose that, or give the scan itself"
            )
    return keys
