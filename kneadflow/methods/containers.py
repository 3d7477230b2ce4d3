"""Parameter points in any of the usual containers, as labelled arrays."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kneadflow.base.errors import InputError
from kneadflow.methods.point_tables import parameter_of, tidied
from kneadflow.models.model import Model
from kneadflow.parser.names import known_as
from kneadflow.parser.symbolic import as_text
from kneadflow.settings.numbers import parse_number

Points = Any  # Points are a mapping, a Dataset, a DataFrame, a structured array, a list of mappings, or a `Point`.
MASKED = "is masked"  # No parameter can have this name.
_RENAMED_LABELS = {"": "index", "symbol": "symbol_", "symbols": "symbols_"}  # A result needs these names itself.


def labelled_points(model: Model, points: Points | None) -> tuple[xr.Dataset, dict[Hashable, int]]:
    """The given parameters and any labels of theirs, as the coordinates of an empty Dataset, and the points' shape.

    If any of them are masked, the coordinate `MASKED` tells which.
    """
    columns, labels = _columns(model, points)
    arrays = {model.parameter_name(name): _as_array(name, _unmasked(values)) for name, values in columns.items()}
    if len(arrays) < len(columns):
        raise InputError("points: give a parameter twice; remove one")
    masks = [np.ma.getmaskarray(values) for values in columns.values() if np.ma.is_masked(values)]
    try:
        if masks:
            arrays[MASKED] = reduce(np.logical_or, masks)
        named, shape = _with_dimensions({name: each for name, each in arrays.items() if isinstance(each, np.ndarray)})
        arrays |= named
        xr.align(*arrays.values(), join="exact")
        indexes = {dim: array[dim].variable for array in arrays.values() for dim in array.indexes}
        given = xr.Dataset(coords=indexes | {name: array.variable for name, array in arrays.items()} | labels)
        if isinstance(points, xr.Dataset):
            shape = {dim: size for dim, size in points.sizes.items() if dim in given.dims}
        return given, shape | dict(given.sizes)
    except ValueError:
        sizes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim and name != MASKED)
        raise InputError(f"points: {sizes} do not pair up; give equal lengths, or np.meshgrid for a grid") from None


def single_point(model: Model, point: Points | None) -> dict[str, float]:
    """A value for every parameter: the given one, or else the default."""
    values = dict(model.parameters)
    for name, value in _columns(model, point)[0].items():
        array = _as_array(name, value)
        if array.size != 1:
            raise InputError(f"{name}: must be a single number here")
        values[model.parameter_name(name)] = array.item()
    return values


def _columns(model: Model, points: Points) -> tuple[dict[Any, Any], dict[Hashable, Any]]:
    """Return the points' values by parameter name, and the labels that go with them."""
    if isinstance(points, xr.DataArray):
        points = points.coords.to_dataset() if points.name is None else xr.Dataset({points.name: points})
    if isinstance(points, xr.Coordinates):
        points = points.to_dataset()
    if isinstance(points, xr.Dataset):
        return _dataset_columns(model, points), {}
    if isinstance(points, pd.Index):
        points = points.to_frame(index=False)
    elif isinstance(points, pd.Series):
        points = points.to_frame() if known_as(str(points.name), model.parameters) else points.to_dict()
    elif isinstance(points, np.ndarray | np.void) and points.dtype.names:
        points = {name: points[name] for name in points.dtype.names}
    elif _is_list_of_points(points):
        rows = [_as_mapping(each) for each in points]
        names = dict.fromkeys(name for row in rows for name in row)
        points = {name: [row.get(name, model.parameters[model.parameter_name(name)]) for row in rows] for name in names}
    if hasattr(points, "columns"):
        return _table_columns(model, _as_data_frame(points))
    points = _as_mapping(points)
    if not isinstance(points, Mapping):
        raise InputError("points: must name the parameters, as {'r': [28, 35]}, a DataFrame or a Dataset does")
    return dict(points), {}


def _as_data_frame(table: Any) -> pd.DataFrame:
    """Convert a table of Polars or Arrow."""
    if isinstance(table, pd.DataFrame):
        return table
    return pd.DataFrame({name: np.asarray(table[name]) for name in getattr(table, "column_names", table.columns)})


def _is_list_of_points(points: Any) -> bool:
    if not (isinstance(points, list | tuple) and points):
        return False
    return all(isinstance(_as_mapping(each), Mapping) for each in points)


def _as_mapping(point: Any) -> Any:
    """Turn a named tuple, a `Point`, an empty sequence or None into a mapping. Leave anything else as it is."""
    if isinstance(point, list | tuple) and not point:
        return {}
    if isinstance(point, tuple) and hasattr(point, "_asdict"):
        return point._asdict()
    if point is None:
        return {}
    if isinstance(point, Mapping):
        return point
    return getattr(point, "parameters", point)


def _dataset_columns(model: Model, points: xr.Dataset) -> dict[Any, Any]:
    own = [name for name in points.variables if known_as(str(name), model.parameters)]
    # The other variables of a result are not misspelt parameters, so they must not be reported as such.
    is_result = "status" in points or "model" in points.attrs
    if is_result and own:
        return {name: points[name] for name in own}
    used = {dim for name in own for dim in points[name].dims}
    others = [name for name, each in points.variables.items() if each.dtype.kind in "fiu" and name not in {*own, *used}]
    return {name: points[name] for name in own + others}


def _table_columns(model: Model, table: pd.DataFrame) -> tuple[dict[Any, Any], dict[Hashable, Any]]:
    if any(parameter_of(name, model.parameters) and name not in table.columns for name in table.index.names):
        table = table.reset_index()
    is_counted = table.index.nlevels > 1 or table.index.equals(pd.RangeIndex(len(table)))
    rows = len(table)
    table = tidied(model, table)
    others = [name for name in table.columns if name not in model.parameters]
    names = {name: _RENAMED_LABELS.get(name, str(name)) for name in others}
    labels: dict[Hashable, Any] = {names[name]: ("point", table[name].to_numpy(object)) for name in others}
    if table.index.nlevels == 1 and not (is_counted and len(table) == rows):
        labels["point"] = ("point", table.index.to_numpy())
    return {name: table[name].to_numpy() for name in table.columns if name not in others}, labels


def _unmasked(values: Any) -> Any:
    """The numbers under a masked array's mask, which keep a grid a grid. Any that are not finite become 0."""
    if not np.ma.is_masked(values):
        return values
    return np.where(values.mask & ~np.isfinite(values.data), 0, values.data)


def _as_array(name: str, values: Any) -> Any:
    """Convert one parameter's values to finite floats: a DataArray if they are labelled, and else a NumPy array."""
    if isinstance(values, xr.Variable):
        values = xr.DataArray(values)
    try:
        given = as_text(list(values) if isinstance(values, Iterator | Set) else values)
        numbers = np.asarray(given)
        if numbers.dtype.kind in "UO":
            numbers = np.vectorize(parse_number, [float])(numbers)
        numbers = numbers.astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        cause = str(error) if isinstance(error, InputError) else "must be a real number or an array of them"
        raise InputError(f"{name}: {cause}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name}: holds NaN or infinity; give finite numbers")
    return values.copy(data=numbers.copy()) if isinstance(values, xr.DataArray) else numbers


def _with_dimensions(arrays: dict[str, Any]) -> tuple[dict[str, xr.DataArray], dict[Hashable, int]]:
    """Name the dimensions of plain arrays, and return those arrays with the shape of any grid that they make.

    Lists pair up along "point". Other arrays broadcast as in NumPy, and each axis of a grid takes its parameter's name.
    """
    if all(each.ndim <= 1 for each in arrays.values()):
        return {name: xr.DataArray(each.copy(), dims=["point"][: each.ndim]) for name, each in arrays.items()}, {}
    shape = np.broadcast_shapes(*(each.shape for each in arrays.values()))
    padded = {name: each[(None,) * (len(shape) - each.ndim)] for name, each in arrays.items()}
    varying = {name: varying_axes(each) for name, each in padded.items()}
    dims = [
        next((name for name in arrays if varying[name] == [axis] and name != MASKED), f"dim_{axis}")
        for axis in range(len(shape))
    ]
    named = {name: _restricted_to_axes(each, varying[name], dims) for name, each in padded.items()}
    return named, dict(zip(dims, shape, strict=True))


def varying_axes(values: Any) -> list[int]:
    return [axis for axis in range(values.ndim) if values.size and (values != values.take([0], axis)).any()]


def _restricted_to_axes(values: Any, axes: Iterable[int], dims: list[str]) -> xr.DataArray:
    kept = tuple(slice(None) if axis in axes else 0 for axis in range(values.ndim))
    return xr.DataArray(np.array(values[kept]), dims=[dims[axis] for axis in axes])
