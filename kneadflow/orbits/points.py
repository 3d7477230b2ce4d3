"""Results at parameter points of the caller's choice, in memory."""

import inspect
import json
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field

from kneadflow.base.errors import InputError
from kneadflow.base.keywords import Arguments, Result, suggests_keywords
from kneadflow.base.numbers import Whole, parse_number
from kneadflow.base.progress import Progress
from kneadflow.base.settings import Settings
from kneadflow.base.threads import usable_cores
from kneadflow.models.loading import as_model
from kneadflow.models.model import Model
from kneadflow.orbits.method import Method

Points = Mapping[str, Any]

MAX_POINTS_IN_MEMORY = 10**8


def takes_points(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a public function of a model and points, where an unknown keyword is often a parameter that was meant."""
    known, suggesting = inspect.signature(function).parameters, suggests_keywords(function)

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        model: Any = arguments[0] if arguments else keywords.get("model")
        for name in keywords:
            if name not in known and name in as_model(model).parameters:
                raise InputError(f"{name}: is a parameter, not a setting; pass it among the points, as {{{name!r}: …}}")
        return suggesting(*arguments, **keywords)

    return checked


class _Threads(Settings):
    workers: Whole | None = Field(None, ge=1)


def evaluate_at(method: Method, points: Points | None, workers: int | None = None) -> xr.Dataset:
    model, workers = method.model, _Threads.checked({"workers": workers}).workers or usable_cores()
    given = _broadcastable(model, points or {})
    sizes = dict(given.sizes)
    if np.prod(list(sizes.values()), dtype=float) > MAX_POINTS_IN_MEMORY:
        raise InputError(f"points: over the limit of {MAX_POINTS_IN_MEMORY:,} in memory; use run_scan")
    parameters = np.empty((*sizes.values(), len(model.parameters)))
    for index, (name, default) in enumerate(model.parameters.items()):
        parameters[..., index] = given.variables[name].set_dims(sizes).values if name in given else default
    parameters = parameters.reshape(int(np.prod(list(sizes.values()))), len(model.parameters))

    with Progress(model.name, len(parameters)) as progress:
        arrays = method.compute(parameters, progress.advance, workers)
    variables = {}
    for name, variable in method.variables.items():
        shape = sizes | variable.inner
        variables[name] = (tuple(shape), arrays[name].reshape(tuple(shape.values())), variable.attributes)
    defaults = {name: value for name, value in model.parameters.items() if name not in given}
    attributes = {"model": model.name, "defaults": json.dumps(defaults)}  # as text, which NetCDF can hold
    return method.present(xr.Dataset(variables, given.coords, attributes))


def _broadcastable(model: Model, points: Points) -> xr.Dataset:
    """The given parameters as the coordinates of an empty Dataset."""
    if not isinstance(points, Mapping):
        raise InputError("points: must map parameter names to values, as in {'r': [28, 35]}")
    arrays = {model.parameter_name(name): _as_array(name, values) for name, values in points.items()}
    try:
        xr.align(*arrays.values(), join="exact")
        labels = {dim: array[dim].variable for array in arrays.values() for dim in array.indexes}
        return xr.Dataset(coords=labels | {name: array.variable for name, array in arrays.items()})
    except ValueError:
        sizes = ", ".join(f"{name} {dict(array.sizes)}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"points: {sizes} do not pair up; give equal lengths, or DataArrays for a grid") from None


def _as_array(name: str, values: Any) -> xr.DataArray:
    try:
        numbers = np.asarray(parse_number(values) if isinstance(values, str) else values)
        numbers = numbers.astype(np.float64, casting="same_kind" if numbers.dtype != object else "unsafe")
    except (TypeError, ValueError) as error:
        cause = str(error) if isinstance(error, InputError) else "must be a real number or an array of them"
        raise InputError(f"{name}: {cause}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name}: holds NaN or infinity; give finite numbers")
    if isinstance(values, xr.DataArray):
        return values.copy(data=numbers)
    if numbers.ndim > 1:
        raise InputError(f"{name}: has {numbers.ndim} dimensions with no names; pass an xarray.DataArray")
    return xr.DataArray(numbers, dims=["point"][: numbers.ndim])


def single_point(model: Model, point: Points | None) -> dict[str, float]:
    """A value for every parameter: the given one, or else the default."""
    values = dict(model.parameters)
    for name, value in (point or {}).items():
        array = _as_array(name, value)
        if array.size != 1:
            raise InputError(f"{name}: must be a single number here")
        values[model.parameter_name(name)] = array.item()
    return values
