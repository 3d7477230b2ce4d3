"""Results that have been through xarray's hands: cropped, transposed, saved and opened again, or given as a table."""

import math
from typing import Any

import numpy as np
import xarray as xr

from kneadflow.base.attributes import portable, recorded
from kneadflow.base.errors import InputError
from kneadflow.base.status import Status, flag_attributes
from kneadflow.base.types import SEPARATRICES
from kneadflow.methods.base import Method
from kneadflow.methods.containers import varying_axes
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.kinds import ALL_REDUCTIONS, KINDS
from kneadflow.words.labelled import alphabet_of, point_dimensions, unpacked
from kneadflow.words.reductions.base import Contents

ASSUMED = "assumed"  # an attribute of a status that was not given
_INNER = {dimension for kind in KINDS.values() for dimension in kind.inner_dimensions}
_WITH_Q = {name for name, reduction in ALL_REDUCTIONS.items() if reduction.takes_q}


def kind_in(scan: xr.Dataset) -> type[Method] | None:
    """Return the kind of scan whose results a Dataset holds, or None if it has only values that were made of them."""
    return next((kind for kind in KINDS.values() if kind.is_in(scan)), None)


def contents_of(scan: xr.Dataset) -> Contents:
    """Describe the results in a Dataset for the choice of a reduction."""
    kind = kind_in(scan)
    if kind is None:
        raise InputError("scan: holds only values that are reduced already; give the scan itself")
    variables = [str(name) for name in scan.data_vars]
    return Contents(kind.reductions, kind.usual_reduction, variables, scan.sizes.get("symbol", 1), alphabet_of(scan))


def as_dataset(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """With a `status` whose dimensions come first in every variable, and with the labels that a store leaves out."""
    if isinstance(result, xr.DataArray):
        name = "value" if result.name in (None, "symbols", *result.coords) else result.name
        name = "symbols" if "symbol" in result.dims else name
        result = result.to_dataset(name=name).assign_attrs(result.attrs)
    stacked = [name for name in result.dims if len(result.xindexes.get_all_coords(name, errors="ignore")) > 1]
    scan = unpacked(result.reset_index(stacked))
    if not scan.data_vars:
        raise InputError("scan: holds no values; give a result of kneadings, lyapunov or run_scan")
    scan.attrs, record = portable(scan.attrs), recorded(scan.attrs, "scan")
    if "model" in record:
        scan.attrs.setdefault("model", record["model"].get("name", "model"))
    if "separatrix" in scan.dims and "separatrix" not in scan.coords and scan.sizes["separatrix"] == len(SEPARATRICES):
        scan = scan.assign_coords(separatrix=list(SEPARATRICES))
    if "event_state" in scan and "event" in scan.dims and "event" not in scan.coords and "symbol" in scan.dims:
        events = np.arange(scan.sizes["symbol"])[-scan.sizes["event"] :]
        model = record["model"]
        scan = scan.assign_coords(event=events, variable=list(model.get("equations") or model["map"]))
    if "status" not in scan:
        first = next(iter(scan.data_vars.values()))
        inner = {*_INNER, *(["q"] if first.name in _WITH_Q else [])}
        sizes = {dim: size for dim, size in first.sizes.items() if dim not in inner}
        everywhere = np.broadcast_to(np.uint8(Status.COMPLETE), tuple(sizes.values()))
        scan["status"] = (tuple(sizes), everywhere, {ASSUMED: 1})
    elif scan["status"].dtype.kind == "f":  # after `where`
        scan["status"] = scan["status"].fillna(Status.PENDING).astype(np.uint8).assign_attrs(flag_attributes(Status))
    return scan.transpose(*point_dimensions(scan), *(["separatrix"] * ("separatrix" in scan.dims)), ...)


def parameter_values(scan: xr.Dataset | xr.DataArray) -> dict[str, float]:
    """Those that are the same at all points, as far as the result tells."""
    record = recorded(scan.attrs, "scan")
    scanned = {record[axis]["parameter"] for axis in "xyz" if axis in record}
    values = {name: each for name, each in record.get("model", {}).get("parameters", {}).items() if name not in scanned}
    values |= record.get("fixed", {}) | recorded(scan.attrs, "defaults")
    for name, each in scan.coords.items():
        if each.dtype.kind == "f" and each.size and (each.values == each.values.flat[0]).all():
            values[str(name)] = float(each.values.flat[0])
        else:
            values.pop(name, None)
    return values


def varying(scan: xr.Dataset | xr.DataArray, dimensions: list[str]) -> list[str]:
    """The coordinates that change over these dimensions, and could be parameters."""
    return [
        str(name)
        for name, each in scan.coords.items()
        if each.dtype.kind == "f"
        and name != "point"
        and set(each.dims) <= set(dimensions)
        and varying_axes(each.values)
    ]


def on_axes(scan: xr.Dataset) -> xr.Dataset:
    """Wherever the points form a grid, with each dimension named after its parameter and in order."""
    for name in varying(scan, point_dimensions(scan)):
        values = scan[name].variable
        flat = [dim for axis, dim in enumerate(values.dims) if axis not in varying_axes(values.values)]
        scan = scan.assign_coords({name: values.isel(dict.fromkeys(flat, 0))}) if flat else scan
    dimensions = point_dimensions(scan)
    if len(dimensions) == 1 and len(names := varying(scan, dimensions)) > 1:
        table = np.column_stack([scan[name] for name in names])
        if math.prod(len(np.unique(each)) for each in table.T) == len(table) == len(np.unique(table, axis=0)):
            labels = [name for name, each in scan.coords.items() if each.dims == (*dimensions,) and name not in names]
            constant = {
                name: scan[name].values[0] for name in labels if scan[name].dtype.kind == "f" and name != "point"
            }
            scan = scan.drop_vars(labels).assign_coords(constant).sortby(names).set_xindex(names)
            return scan.unstack(dimensions[0]).transpose(*reversed(names), ...)
    for dimension in dimensions:
        along = varying(scan, [dimension])
        if not along or (
            len(along) > 1 and dimension not in along and not all(_is_sorted(scan[each]) for each in along)
        ):
            continue
        name = dimension if dimension in along else along[0]
        scan = scan if name == dimension else scan.swap_dims({dimension: name})
        scan = scan if _is_sorted(scan[name]) else scan.sortby(name)
    return scan


def _is_sorted(values: xr.DataArray) -> bool:
    steps = np.diff(values.values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def definition_of(scan: xr.Dataset) -> ScanDefinition:
    """Of a result that is `on_axes`: the scan that would give it, if its points were evenly spaced."""
    record = recorded(scan.attrs, "scan")
    dimensions = point_dimensions(scan)
    if "model" not in record:
        raise InputError("scan: does not tell its model; keep the `attrs` of the result, or give the store")
    parameters = record["model"].get("parameters", {})
    dimensions = [name for name in dimensions if scan.sizes[name] > 1]
    if not 1 <= len(dimensions) <= 3 or not set(dimensions) <= set(parameters):
        raise InputError("scan: its points form no grid of parameters; give those of run_scan or np.meshgrid")
    fixed = {name: value for name, value in parameter_values(scan).items() if name in parameters}
    if unknown := [name for name in parameters if name not in (*fixed, *dimensions)]:
        raise InputError(f"scan: does not tell one value of {unknown[0]}; select it without drop=True")
    keys: dict[str, Any] = {key: record[key] for key in ("model", *KINDS) if key in record}
    if "separatrix" in scan.coords and "separatrix" not in parameters and scan["separatrix"].size == 1:
        group = next(name for name in KINDS if name in keys)
        keys[group] = keys[group] | {"separatrix": scan["separatrix"].item()}
    for key, name in zip("xyz", reversed(dimensions), strict=False):
        values = scan[name].values
        keys[key] = {"parameter": name, "start": values[0], "stop": values[-1], "points": len(values)}
    return ScanDefinition.checked(keys | {"fixed": fixed}, "scan")
