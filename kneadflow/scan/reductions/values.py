"""The values that pictures show, as Datasets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kneadflow.base.attributes import JsonText, mapping_attribute
from kneadflow.base.errors import InputError
from kneadflow.methods.derived import DerivedReduction
from kneadflow.scan.results import contents_of, kind_in, model_at_points
from kneadflow.scan.selection import Selection, reductions_with_means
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
    merged = xr.merge([without_clashes(values), *shown], compat="override", join="override")
    for reduction in (reductions[str(each.show)] for each in selections):
        if isinstance(reduction, DerivedReduction):
            name = reduction.name
            merged = merged.rename({name: f"{name}_"} if name in merged.coords else {})
            # A coarser level holds it already, and from all its points.
            derived = scan[name].variable if name in scan.data_vars else _derived(reduction, scan)
            merged[name] = [f"{name}_" if each == name else each for each in derived.dims], derived.data, derived.attrs
    return merged


def _derived(reduction: DerivedReduction, scan: xr.Dataset) -> xr.Variable:
    if not (known := model_at_points(scan)):
        raise InputError(f"show: {reduction.name} needs the model and its parameters; keep the result's `attrs`")
    model, columns = known
    status = scan["status"].variable
    inputs = [scan[name].variable for name in reduction.needed]
    inner = [[dimension for dimension in each.dims if dimension not in status.dims] for each in inputs]

    def derive(codes: NDArray[Any], *arrays: NDArray[Any]) -> NDArray[Any]:
        parameters = np.empty((*codes.shape, len(columns)))
        for index, column in enumerate(arrays[len(inputs) :]):
            parameters[..., index] = column
        return reduction.derived(dict(zip(reduction.needed, arrays, strict=False)), model, parameters)

    derived: xr.Variable = xr.apply_ufunc(
        derive,
        status,
        *inputs,
        *(each.variable for each in columns),
        input_core_dims=[[], *inner, *([] for _ in columns)],
        dask="parallelized",
        output_dtypes=[reduction.dtype],
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    derived.attrs = {**reduction.attributes, "reduction": JsonText.of({"show": reduction.name})}
    return derived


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
    held = {each.name: each for each in reductions_with_means(scan) if each.is_in(scan)}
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
