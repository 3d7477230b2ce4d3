"""One orbit in phase space, for pictures and return maps."""

from typing import Any

import numpy as np
import xarray as xr

from kneadflow.base.errors import InputError, KneadflowError, suggestion
from kneadflow.base.status import Status, flag_attributes
from kneadflow.kneading.settings import MAX_LENGTH, KneadingSettings
from kneadflow.kneading.trace import trace
from kneadflow.models.model import ModelLike, as_model
from kneadflow.models.numeric import numeric
from kneadflow.orbits.points import Points, single_point


def orbit(
    model: ModelLike, point: Points | None = None, length: int = 50, *, time: float | None = None, **settings: Any
) -> xr.Dataset:
    """The separatrix at one point, for `length` symbols or else for `time`: the very orbit that `kneadings` follows.

    The result has `state` (time, variable) and `observable` (time), sampled finely enough to draw; `symbols`, with the
    `event_time` and `event_state` at which each was written; the `saddle`; and the `status`. A captured orbit lists
    only the symbols that were observed.
    """
    model = as_model(model)
    extent = {"length": length} if time is None else {"length": MAX_LENGTH, "max_time": time}
    checked, values = KneadingSettings.checked(extent | settings), single_point(model, point)
    parameters = np.array(list(values.values()))
    path = trace(model, parameters, checked, past_capture=time is not None)
    if len(path.times) == 1:
        raise KneadflowError(f"{model.name}: {path.status.explanation}")
    times, events = path.dense_times(8), path.symbol_times()
    states = path.at(times)
    status = Status.COMPLETE if time is not None and path.times[-1] >= time else path.status
    variables = {
        "state": (("time", "variable"), states),
        "observable": ("time", numeric(model, (model.observable,))(states, parameters)[:, 0]),
        "symbols": ("symbol", path.symbols),
        "event_time": ("symbol", events),
        "event_state": (("symbol", "variable"), path.at(events)),
        "saddle": ("variable", path.saddle),
        "status": ((), np.uint8(status), flag_attributes(Status)),
    }
    attributes = {"model": model.name, "observable": model.to_dict()["observable"], "parameters": values}
    return xr.Dataset(variables, {"time": times, "variable": list(model.variables)}, attributes)


def cusp_map(orbit: xr.Dataset, variable: str = "z") -> xr.Dataset:
    """Each local `maximum` of a variable along an orbit, with the `next_maximum`, as Lorenz (1963) plotted them."""
    from scipy.interpolate import make_interp_spline
    from scipy.optimize.elementwise import find_minimum

    names = orbit["variable"].values.tolist()
    if variable not in names:
        raise InputError(f"variable: the orbit has no {variable!r}; {suggestion(variable, names)}")
    times, values = orbit["time"].values, orbit["state"].sel(variable=variable).values
    peaks = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:]))
    maxima = np.empty(0)
    if len(peaks):
        negated = make_interp_spline(times, -values, k=7)
        maxima = -find_minimum(negated, (times[peaks], times[peaks + 1], times[peaks + 2])).f_x
    return xr.Dataset({"maximum": ("turn", maxima[:-1]), "next_maximum": ("turn", maxima[1:])})
