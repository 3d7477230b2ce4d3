"""Results at parameter points of the caller's choice, in memory."""

import inspect
import json
import math
import warnings
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np
import xarray as xr

from kneadflow.base.attributes import JsonText
from kneadflow.base.errors import InputError
from kneadflow.base.keywords import Arguments, Result, suggests_keywords
from kneadflow.base.version import ENGINE, __version__
from kneadflow.methods.base import Method
from kneadflow.methods.containers import MASKED, Points, labelled_points
from kneadflow.methods.separatrices import method_of
from kneadflow.models.loading import as_model
from kneadflow.models.model import Model
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.process.progress import Progress
from kneadflow.settings.base import checked_device, thread_count
from kneadflow.settings.memory import require_memory


def takes_points(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a public function of a model and points, so that it explains an unknown keyword.

    Such a keyword is often a parameter, which belongs among the points.
    """
    known = inspect.signature(function).parameters
    suggesting = suggests_keywords(function)

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        model: Any = arguments[0] if arguments else keywords.get("model")
        for name in keywords:
            if name not in known and name in as_model(model).parameters:
                raise InputError(f"{name}: is a parameter, not a setting; pass it among the points, as {{{name!r}: …}}")
        return suggesting(*arguments, **keywords)

    return checked


def evaluate_at(
    kind: type[Method],
    model: Model,
    settings: OrbitSettings,
    points: Points | None,
    workers: int | None = None,
    device: object = "cpu",
) -> xr.Dataset:
    """Compute a kind of scan at the given points, and return the labelled results with their provenance."""
    method = method_of(kind, model, settings)
    workers = thread_count(workers)
    device = checked_device(device)
    given, sizes = labelled_points(model, points)
    count = math.prod(sizes.values())
    varying = [name for name in model.parameters if name in given and given[name].size > 1]
    if (own_kind := kind.for_varying(model, settings, varying)) is not kind:
        method = method_of(own_kind, model, settings)
    require_memory(count * (method.bytes_in_memory + 8 * len(model.parameters)), "use run_scan, which writes to disk")
    for warning in (*method.unused(varying), *method.device_warnings(device)):
        warnings.warn(warning, stacklevel=5)
    method = method.on(device)
    parameters = np.empty((*sizes.values(), len(model.parameters)))
    for index, (name, default) in enumerate(model.parameters.items()):
        parameters[..., index] = given.variables[name].set_dims(sizes).values if name in given else default

    is_wanted = None
    if MASKED in given:
        if method.needs_whole_lines:
            raise InputError("points: some are masked, and these settings tie each to the next; remove the mask")
        is_wanted = ~given.variables[MASKED].set_dims(sizes).values.ravel()
        parameters = parameters.reshape(count, len(model.parameters))[is_wanted]
        given = given.drop_vars(MASKED)
    with Progress(model.name, math.prod(parameters.shape[:-1])) as progress:
        arrays = method.compute_grid(parameters, progress.advance, workers)
    defaults = {name: value for name, value in model.parameters.items() if name not in given}
    # A parameter that is named like a result, as the `period` of a forcing is, gets an underscore.
    renamed = {name: f"{name}_" for name in method.taken_names.intersection([*given.coords, *given.dims])}
    given = given.rename(renamed)
    sizes = {renamed.get(str(name), name): size for name, size in sizes.items()}
    variables = {}
    for name, variable in method.variables.items():
        shape = sizes | variable.inner
        if is_wanted is not None:  # Masked points get the values of points that are not computed.
            computed = arrays[name]
            arrays[name] = np.full((count, *computed.shape[1:]), variable.fill, computed.dtype)
            arrays[name][is_wanted] = computed
        variables[name] = (tuple(shape), arrays[name].reshape(tuple(shape.values())), variable.attributes)
    attributes = provenance(kind, model, settings, defaults) | {"integrator": method.integrator}
    return method.present(xr.Dataset(variables, given.coords, attributes | {"defaults": json.dumps(defaults)}))


def provenance(kind: type[Method], model: Model, settings: OrbitSettings, fixed: Mapping[str, float]) -> dict[str, Any]:
    """The attributes that tell how a result was made, under the names that a store has for them."""
    scan = {"model": model.to_dict(), "fixed": dict(fixed)}
    scan[kind.name] = settings.recorded()
    return {"model": model.name, "scan": JsonText.of(scan), "kneadflow_version": __version__, "engine": ENGINE}
