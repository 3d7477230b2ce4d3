"""One orbit in phase space, for pictures and return maps."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import xarray as xr

from kneadflow.base.attributes import JsonText
from kneadflow.base.errors import InputError, KneadflowError, suggestion
from kneadflow.base.status import Status, flag_attributes
from kneadflow.base.types import Floats
from kneadflow.kneading.method import KneadingMethod
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.trace import trace
from kneadflow.methods.containers import Points, single_point
from kneadflow.methods.points import provenance, takes_points
from kneadflow.models.loading import ModelLike, as_model, observable_text
from kneadflow.models.model import Formulas, Model
from kneadflow.orbits.saddles import observed
from kneadflow.process.progress import with_reminders
from kneadflow.words.packing import alphabet_labels

DEFAULT = KneadingSettings.defaults()
_SHOWN_TIME = 200
_SHOWN_ITERATES = 2000
_SAMPLES_PER_STEP = 8
_SPLINE_DEGREE = 7  # On those samples, a spline of this degree finds a maximum to about six digits.
_SAME_VALUE = 1e-9


@takes_points
def orbit(
    model: ModelLike,
    point: Points | None = None,
    length: int = DEFAULT["length"],
    *,
    time: float | None = None,
    separatrix: str = DEFAULT["separatrix"],
    start: Formulas | None = None,
    critical: Mapping[str, str] | None = None,
    backward: bool = DEFAULT["backward"],
    escape_radius: float = DEFAULT["escape_radius"],
    rule: str = DEFAULT["rule"],
    section: str | None = DEFAULT["section"],
    direction: str = DEFAULT["direction"],
    projection: str | None = DEFAULT["projection"],
    precision: str = DEFAULT["precision"],
    verify: bool = DEFAULT["verify"],
    refine: bool = DEFAULT["refine"],
    max_time: float | None = DEFAULT["max_time"],
    max_steps: int = DEFAULT["max_steps"],
    uniform: bool = DEFAULT["uniform"],
) -> xr.Dataset:
    """The orbit at one parameter point, with the places at which its symbols are written.

    Parameters
    ----------
    model : Model, str or Path
        A model, the name of a built-in one, or the path of a model file.
    point : mapping of str to float, optional
        The parameters that differ from the model's defaults.
    length : int
        The number of symbols after which the orbit ends.
    time : float, optional
        Follow the orbit for this time instead, even once an equilibrium has captured it.
    separatrix, start, critical, backward, escape_radius, rule, section, direction, projection
        As for `kneadings`.
    precision, verify, refine, max_time, max_steps, uniform
        As for `kneadings`.

    Returns
    -------
    xarray.Dataset
        `state` (time, variable) and `observable` (time) are sampled finely enough to draw. `symbols` comes with the
        `event_time` and the `event_state` of each; a captured orbit lists only those that were observed. `saddle` is
        where the orbit comes from, and `status` why it ended. An orbit of over two million steps is refused.

    Notes
    -----
    It takes the very steps that `kneadings` takes, so the symbols agree even deep in chaos. The accuracy therefore
    falls towards the end of the word, unless the orbit is `uniform` or has a `time`.

    Examples
    --------
    >>> path = kf.orbit("lorenz", {"r": 28}, length=3)
    >>> path.symbols.values.tolist(), path.event_state.sel(variable="x").values.round(1).tolist()
    ([1, -1, -1], [19.8, -9.4, -9.5])
    """
    extent = {"max_time": time} if time is not None and max_time is None else {}
    checked = KneadingSettings.checked(KneadingSettings.among(locals()) | extent)
    model = checked.followed(as_model(model))
    if time is None and not checked.triggers(model):
        raise InputError(f"time: is missing, and {model.name} writes no symbols to count; give one")
    values = single_point(model, point)
    parameters = np.array(list(values.values()))
    with with_reminders(f"{model.name}: following the orbit"):
        path = trace(model, parameters, checked, timed=time is not None)
        if len(path.times) == 1:
            raise KneadflowError(f"{model.name}: {path.status.explanation}")
        times = path.dense_times(_SAMPLES_PER_STEP)
        events = path.symbol_times()
        states = path.at(times)
    has_arrived = time is not None and path.times[-1] >= np.nextafter(time, 0)
    status = Status.COMPLETE if has_arrived else path.status
    observable = observable_text(model)
    shown = path.model.observable
    if checked.critical:
        (observable,) = checked.critical.values()
        shown = path.model.parse(observable, "critical")
    variables = {
        "state": (("time", "variable"), states),
        "observable": ("time", observed(path.model, (shown,), states, parameters, times)[:, 0]),
        "symbols": ("symbol", path.symbols),
        "event_time": ("symbol", events),
        "event_state": (("symbol", "variable"), path.at(events)),
        "saddle": ("variable", path.saddle),
        "status": ((), np.uint8(status), flag_attributes(Status)),
    }
    attributes = {"observable": observable, "parameters": JsonText.of(values), "is_map": int(model.is_map)}
    attributes |= provenance(KneadingMethod, model, checked, values) | alphabet_labels(model.alphabet)
    return xr.Dataset(variables, {"time": times, "variable": list(model.variables)}, attributes)


def checked_orbit(orbit: xr.Dataset) -> xr.Dataset:
    has_states = isinstance(orbit, xr.Dataset) and "state" in orbit
    if not (has_states and orbit.sizes.get("time") and "variable" in orbit.dims):
        raise InputError("orbit: must be a result of kf.orbit, or a stretch of its time")
    return orbit


def shown_time(model: Model, settings: KneadingSettings) -> float | None:
    """The time for which an orbit is shown, or None if it is shown until its word is complete.

    A time is needed where there are no symbols to count, and for a map, whose iterates would be too few to see.
    """
    if model.is_map:
        return _SHOWN_ITERATES
    return None if settings.triggers(model) else _SHOWN_TIME


def cusp_map(orbit: xr.Dataset, variable: str = "z") -> xr.Dataset:
    """Each local maximum of a variable along an orbit, paired with the next, as Lorenz (1963) plotted them.

    Parameters
    ----------
    orbit : xarray.Dataset
        A result of `orbit`.
    variable : str
        The variable whose maxima are wanted.

    Returns
    -------
    xarray.Dataset
        `maximum` and `next_maximum`, along the dimension "turn".

    Notes
    -----
    The maxima are those of a spline through the orbit's samples.

    Examples
    --------
    >>> cusp = kf.cusp_map(kf.orbit("lorenz", time=20))
    >>> bool(((cusp.maximum > 27) & (cusp.maximum < 49)).all())
    True
    """
    names = checked_orbit(orbit)["variable"].values.tolist()
    if variable not in names:
        raise InputError(f"variable: the orbit has no {variable!r}; {suggestion(variable, names)}")
    maxima = local_maxima(orbit["time"].values, orbit["state"].sel(variable=variable).values)
    return xr.Dataset({"maximum": ("turn", maxima[:-1]), "next_maximum": ("turn", maxima[1:])}, attrs=orbit.attrs)


def local_maxima(times: Floats, values: Floats) -> Floats:
    """The maxima of a function that is smooth between resets, each of which has samples at two neighbouring floats."""
    resets = np.flatnonzero(times[:-1] == np.nextafter(times[1:], 0)) + 1
    maxima = []
    for start, stop in pairwise([0, *resets, len(times)]):
        maxima.append(_smooth_maxima(times[start:stop], values[start:stop]))
        if 2 <= stop < len(times) - 1:
            earlier, before, after, later = values[stop - 2 : stop + 2]
            is_jump = not np.isclose(before, after, rtol=_SAME_VALUE, atol=abs(before - earlier) * _SAME_VALUE)
            rises = earlier < before or (is_jump and after > before)
            falls = later < after or (is_jump and after < before)
            maxima.append(np.array([max(before, after)] if rises and falls else []))
    return np.concatenate(maxima)


def _smooth_maxima(times: Floats, values: Floats) -> Floats:
    """The maxima of a spline through the samples of a function."""
    from scipy.interpolate import make_interp_spline
    from scipy.optimize.elementwise import find_minimum

    peaks = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:]))
    if len(peaks) == 0:
        return np.empty(0)
    negated = make_interp_spline(times, -values, k=min(_SPLINE_DEGREE, len(times) - 1))
    return np.asarray(-find_minimum(negated, (times[peaks], times[peaks + 1], times[peaks + 2])).f_x)
