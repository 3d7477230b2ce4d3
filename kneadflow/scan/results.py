"""Reads results that a user may have cropped, transposed, saved and opened again, or given as a table."""

import math
from typing import Any

import numpy as np
import xarray as xr

from kneadflow.base.attributes import mapping_attribute, with_json_mappings
from kneadflow.base.errors import InputError
from kneadflow.base.status import Status, flag_attributes
from kneadflow.methods.base import Method
from kneadflow.methods.containers import varying_axes
from kneadflow.models.complex_numbers import real_variables
from kneadflow.models.loading import model_from
from kneadflow.models.model import Model
from kneadflow.orbits.saddle_types import has_other_saddle
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.kinds import ALL_REDUCTIONS, KINDS
from kneadflow.words.labelled import PANEL_DIMENSIONS, alphabet_of, point_dimensions, unpacked
from kneadflow.words.reductions.base import Contents

ASSUMED = "assumed"  # This attribute marks a status that the result lacked, and that is taken to be complete.
_INNER_DIMENSIONS = {dimension for kind in KINDS.values() for dimension in kind.inner_dimensions}
_REDUCTIONS_WITH_Q = {reduction.name for reduction in ALL_REDUCTIONS if reduction.takes_q}


def kind_in(scan: xr.Dataset) -> type[Method] | None:
    """Return the kind of scan whose results a Dataset holds, or None if it has only values that were made of them."""
    return next((kind for kind in KINDS.values() if kind.is_in(scan)), None)


def contents_of(scan: xr.Dataset) -> Contents:
    """Describe the results in a Dataset for the choice of a reduction."""
    kind = kind_in(scan)
    if kind is None:
        raise InputError("scan: holds only values that are reduced already; give the scan itself")
    variables = {str(name): each.attrs for name, each in scan.data_vars.items()}
    length = scan.sizes.get("symbol", 1)
    usual = kind.usual_for(variables)
    return Contents(kind.reductions_for(variables), usual, variables, length, alphabet_of(scan), scan.sizes)


def as_dataset(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Return a result as a Dataset in the standard form.

    That form has a `status`, whose dimensions come first in every variable, and the labels that a store leaves out.
    """
    if isinstance(result, xr.DataArray):
        name = result.name
        if "symbol" in result.dims:
            name = "symbols"
        elif name in (None, "symbols", *result.coords):
            name = "value"
        result = result.to_dataset(name=name).assign_attrs(result.attrs)
    stacked = [name for name in result.dims if len(result.xindexes.get_all_coords(name, errors="ignore")) > 1]
    scan = unpacked(result.reset_index(stacked))
    if not scan.data_vars:
        raise InputError("scan: holds no values; give a result of kneadings, lyapunov, attractors or run_scan")
    record = mapping_attribute(scan.attrs, "scan")
    scan.attrs = with_json_mappings(scan.attrs)
    if "model" in record:
        scan.attrs.setdefault("model", record["model"].get("name", "model"))
    for name, labels in PANEL_DIMENSIONS.items():
        if name not in scan.coords and scan.sizes.get(name) == len(labels):
            scan = scan.assign_coords({name: list(labels)})
    if "event_state" in scan and "event" in scan.dims and "event" not in scan.coords and "symbol" in scan.dims:
        events = np.arange(scan.sizes["symbol"])[-scan.sizes["event"] :]
        model = record["model"]
        scan = scan.assign_coords(
            event=events, variable=real_variables(model.get("equations") or model["map"], model.get("complex", ()))
        )
    if "status" not in scan:
        first = next(iter(scan.data_vars.values()))
        inner = _INNER_DIMENSIONS | {"q"} if first.name in _REDUCTIONS_WITH_Q else _INNER_DIMENSIONS
        sizes = {dim: size for dim, size in first.sizes.items() if dim not in inner}
        everywhere = np.broadcast_to(np.uint8(Status.COMPLETE), tuple(sizes.values()))
        scan["status"] = (tuple(sizes), everywhere, {ASSUMED: 1})
    elif scan["status"].dtype.kind == "f":  # xarray's `where` makes it float, with NaN at the masked points.
        scan["status"] = scan["status"].fillna(Status.PENDING).astype(np.uint8).assign_attrs(flag_attributes(Status))
    leading = list(point_dimensions(scan))
    if "separatrix" in scan.dims:
        leading.append("separatrix")
    return scan.transpose(*leading, ...)


def parameter_values(scan: xr.Dataset | xr.DataArray) -> dict[str, float]:
    """Return the parameters that have one value at all points, as far as the result tells."""
    record = mapping_attribute(scan.attrs, "scan")
    scanned = {record[axis]["parameter"] for axis in "xyz" if axis in record}
    values = {name: each for name, each in record.get("model", {}).get("parameters", {}).items() if name not in scanned}
    values |= record.get("fixed", {}) | mapping_attribute(scan.attrs, "defaults")
    for name, each in scan.coords.items():
        if each.dtype.kind == "f" and each.size and (each.values == each.values.flat[0]).all():
            values[str(name)] = float(each.values.flat[0])
        else:
            values.pop(name, None)
    return values


def model_at_points(scan: xr.Dataset) -> tuple[Model, list[xr.DataArray]] | None:
    """Return the model of a result and the values of each of its parameters, or None if the result does not tell."""
    record = mapping_attribute(scan.attrs, "scan")
    if "model" not in record:
        return None
    model = model_from(record["model"])
    known: dict[str, Any] = parameter_values(scan)
    for name in model.parameters.keys() - known.keys():
        # A parameter that is named like a result has an underscore.
        if not (spellings := [each for each in (f"{name}_", name) if each in scan.coords]):
            return None
        known[name] = scan[spellings[0]].variable
    return model, [xr.DataArray(known[name]) for name in model.parameters]


def other_saddles(scan: xr.Dataset) -> xr.DataArray:
    """Mark the points whose saddle no Lorenz map describes, as far as the result tells its model and parameters."""
    if not (known := model_at_points(scan)):
        return xr.DataArray(data=False)
    model, columns = known
    parameters = xr.concat(xr.broadcast(*columns), "a parameter").transpose(..., "a parameter")
    return xr.DataArray(has_other_saddle(model, parameters.values), dims=parameters.dims[:-1])


def varying(scan: xr.Dataset | xr.DataArray, dimensions: list[str]) -> list[str]:
    """Name the coordinates that change over these dimensions, and could be parameters."""
    return [
        str(name)
        for name, each in scan.coords.items()
        if each.dtype.kind == "f"
        and name != "point"
        and "reduction" not in each.attrs  # Such a coordinate qualifies a value, as the bound of an entropy does.
        and set(each.dims) <= set(dimensions)
        and varying_axes(each.values)
    ]


def on_axes(scan: xr.Dataset) -> xr.Dataset:
    """Arrange the points as a grid wherever they form one, with each dimension sorted and named after its parameter."""
    for name in varying(scan, point_dimensions(scan)):
        values = scan[name].variable
        flat = [dim for axis, dim in enumerate(values.dims) if axis not in varying_axes(values.values)]
        if flat:
            scan = scan.assign_coords({name: values.isel(dict.fromkeys(flat, 0))})
    dimensions = point_dimensions(scan)
    if len(dimensions) == 1 and len(names := varying(scan, dimensions)) > 1:
        table = np.column_stack([scan[name] for name in names])
        grid_points = math.prod(len(np.unique(column)) for column in table.T)
        if grid_points == len(table) == len(np.unique(table, axis=0)):
            labels = [name for name, each in scan.coords.items() if each.dims == (*dimensions,) and name not in names]
            constant = {
                name: scan[name].values[0] for name in labels if scan[name].dtype.kind == "f" and name != "point"
            }
            scan = scan.drop_vars(labels).assign_coords(constant).sortby(names).set_xindex(names)
            return scan.unstack(dimensions[0]).transpose(*reversed(names), ...)
    for dimension in dimensions:
        along = varying(scan, [dimension])
        if not along:
            continue
        is_ambiguous = len(along) > 1 and dimension not in along
        if is_ambiguous and not all(_is_sorted(scan[each]) for each in along):
            continue
        name = dimension if dimension in along else along[0]
        if name != dimension:
            scan = scan.swap_dims({dimension: name})
        if not _is_sorted(scan[name]):
            scan = scan.sortby(name)
    return scan


def _is_sorted(values: xr.DataArray) -> bool:
    steps = np.diff(values.values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def definition_of(scan: xr.Dataset) -> ScanDefinition:
    """Return the scan that would give this result if its points were evenly spaced. It must come from `on_axes`."""
    record = mapping_attribute(scan.attrs, "scan")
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
