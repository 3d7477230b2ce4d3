"""The return map at one parameter point, with its critical orbit, and a measure of how nearly one-dimensional it is."""

import warnings
from collections.abc import Mapping
from typing import cast

import numpy as np
import xarray as xr

from kneadflow.base.attributes import JsonText
from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.base.polylines import distance_from
from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.kneading.critical.record import CriticalRecord
from kneadflow.kneading.critical.search import Manifolds
from kneadflow.kneading.critical.section import ReturnSection
from kneadflow.kneading.critical.start import SEARCH
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.containers import Points, single_point
from kneadflow.methods.points import takes_points
from kneadflow.models.loading import ModelLike, as_model
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.models.powers import variant_at

_USUAL_RETURNS = 200
_SAMPLES = 400  # of each turn of the manifold, or of the graph of a map
_MOST_RETURNS = 4000
_MARGIN = 0.1  # The graph of a map reaches this share of its orbit's range beyond that range.
_THICK = 0.01  # A map that is thicker than this share of its range is not nearly one-dimensional.


@takes_points
def return_map(
    model: ModelLike,
    point: Points | None = None,
    length: int = _USUAL_RETURNS,
    *,
    critical: Mapping[str, str],
    backward: bool = False,
) -> xr.Dataset:
    """The return map on the extremes of an expression, with its critical point and that point's orbit.

    Parameters
    ----------
    model : Model, str or Path
        A model, the name of a built-in one, or the path of a model file.
    point : mapping of str to float, optional
        The parameters that differ from the model's defaults.
    length : int
        The number of returns of the critical orbit.
    critical, backward
        As for `kneadings`.

    Returns
    -------
    xarray.Dataset
        `value` and `next_value`, along "place", are the graph of the map on the saddle-focus's unstable manifold.
        `orbit` has the values along the critical orbit, from the critical point on. `thickness` is the farthest that
        the orbit lies off the graph, as a share of the graph's range. `one_fold` is as for `kneadings`.

    Notes
    -----
    A warning says so if the thickness is over 1%. The map is then not nearly one-dimensional, so that its words and
    their entropy describe the flow only roughly.

    Examples
    --------
    >>> found = kf.return_map("rossler", {"a": 0.3, "c": 7}, critical={"minimum": "y"})
    >>> round(found.orbit[0].item(), 5), bool(found.thickness < 1e-3)
    (-6.17938, True)
    """
    settings = KneadingSettings.checked({"critical": critical, "length": length, "backward": backward, "uniform": True})
    model = as_model(model)
    found = _measure(model, single_point(model, point), settings)
    if warning := thickness_warning(found):
        warnings.warn(warning, stacklevel=4)
    return found


def thickness_warning(found: xr.Dataset) -> str | None:
    thickness = found["thickness"].item()
    if not thickness > _THICK:
        return None
    return (
        f"the return map is not nearly one-dimensional: the critical orbit lies up to {thickness:.0%} off its graph, "
        "so words and entropy are only a rough guide; try other extremes in `critical`"
    )


def shown_return_map(model: Model, point: dict[str, float], settings: KneadingSettings) -> xr.Dataset:
    """The return map with as long an orbit as a picture needs, whatever the length of the words."""
    return _measure(model, point, settings.model_copy(update={"length": _USUAL_RETURNS, "precision": "double"}))


def _measure(model: Model, point: dict[str, float], settings: KneadingSettings) -> xr.Dataset:
    parameters = np.array(list(point.values()))
    model = variant_at(settings.followed(model), parameters)
    section = settings.section_of(model)
    if section is None or settings.critical is None:
        raise InputError("critical: is missing; name the extremes, as in {'minimum': 'y'}")
    orbit, one_fold = _critical_orbit(model, parameters, settings)
    if model.is_map:
        margin = _MARGIN * (np.ptp(orbit) or abs(orbit[0]) or 1)
        values = np.linspace(orbit.min() - margin, orbit.max() + margin, _SAMPLES)
        with np.errstate(all="ignore"):
            following = numeric(model, model.field)(values[:, None], parameters)[:, 0]
        thickness = 0.0
    else:
        values, following = _graph_on_manifold(model, parameters, settings, section, orbit)
        thickness = _thickness(values, following, orbit)
    ((kind, text),) = settings.critical.items()
    variables = {
        "value": ("place", values),
        "next_value": ("place", following),
        "orbit": ("image", orbit),
        "thickness": thickness,
        "one_fold": one_fold,
    }
    attributes = {"model": model.name, "parameters": JsonText.of(point), "extreme": kind, "observable": text}
    return xr.Dataset(variables, attrs=attributes | {"is_map": int(model.is_map)})


def _critical_orbit(model: Model, parameters: Floats, settings: KneadingSettings) -> tuple[Floats, bool]:
    """The heights of the critical point and of its images, and whether those have seen only one fold."""
    integrator = integrator_for(model, settings)
    record = cast(CriticalRecord[Floats], integrator.launch(parameters[None], settings))
    if record.signal[0] != Status.COMPLETE:
        raise KneadflowError(f"{model.name}: {Status(record.signal[0]).explanation}")
    height = record.state[:, 0] if model.is_map else record.height
    heights = [record.saddle[0, 0], height[0]] if model.is_map else [record.fold_height[0]]
    while len(heights) <= settings.length:
        record.wanted[:] = 1
        record.asked[:] = 1
        integrator.advance(record, np.arange(1))
        if record.signal[0] != Status.COMPLETE:
            break
        if len(heights) == 1:  # The first symbol of a flow takes two returns.
            heights.append(record.last_height[0])
        heights.append(height[0])
    return np.array(heights), not record.other_folds[0]


def _graph_on_manifold(
    model: Model, parameters: Floats, settings: KneadingSettings, section: ReturnSection, orbit: Floats
) -> tuple[Floats, Floats]:
    """Each height along the manifold's curve with the next, as far out as that curve goes before it turns back."""
    manifolds = Manifolds(model, section, settings, parameters[None], SEARCH, np.ones(1))
    radii = np.geomspace(1, manifolds.foci.growth[0], _SAMPLES, endpoint=False)
    orbits = manifolds.launch(np.zeros(_SAMPLES, int), radii)
    turns = list[Floats]()
    returns_past_fold = 0
    while returns_past_fold < 2 and len(turns) < _MOST_RETURNS:
        slopes = manifolds.follow(orbits, 1)
        turns.append(np.where(np.isnan(slopes), np.nan, orbits.height))
        if returns_past_fold or (len(turns) > 1 and not (slopes > 0).all()):
            returns_past_fold += 1
    heights = np.concatenate(turns)
    focus = manifolds.foci.height  # The curve begins there, at a point that is its own image.
    outwards = heights[:-_SAMPLES] * section.way
    # The curve turns back at the image of the critical point. Where two turns meet, it may overlap itself a little.
    farthest = np.fmax.accumulate(outwards)
    is_new = (outwards >= farthest) & (outwards <= max(orbit[:2] * section.way))
    return np.append(focus, heights[:-_SAMPLES][is_new]), np.append(focus, heights[_SAMPLES:][is_new])


def _thickness(values: Floats, following: Floats, orbit: Floats) -> float:
    """The greatest distance of the orbit's points from the graph, as a share of the graph's range."""
    graph = np.column_stack([values, following])
    graph = graph[np.isfinite(following)]
    distances = [distance_from(graph, point) for point in np.column_stack([orbit[:-1], orbit[1:]])]
    return float(max(distances, default=0) / np.ptp(graph))
