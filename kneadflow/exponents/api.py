"""The public function for exponents at points of the caller's choice."""

import xarray as xr

from kneadflow.exponents.method import LyapunovMethod
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.methods.containers import Points
from kneadflow.methods.points import evaluate_at, takes_points
from kneadflow.models.loading import ModelLike, as_model
from kneadflow.models.model import Formulas

DEFAULT = LyapunovSettings.defaults()


@takes_points
def lyapunov(
    model: ModelLike,
    points: Points | None = None,
    count: int = DEFAULT["count"],
    time: float = DEFAULT["time"],
    *,
    transient: float = DEFAULT["transient"],
    angle: bool = DEFAULT["angle"],
    max_steps: int = DEFAULT["max_steps"],
    separatrix: str = DEFAULT["separatrix"],
    start: Formulas | None = None,
    backward: bool = DEFAULT["backward"],
    escape_radius: float = DEFAULT["escape_radius"],
    uniform: bool = DEFAULT["uniform"],
    workers: int | None = None,
    device: str = "cpu",
) -> xr.Dataset:
    """The largest Lyapunov exponents along the separatrix, or from a given start, at each parameter point.

    Parameters
    ----------
    model : Model, str or Path
        A model, the name of a built-in one, or the path of a model file.
    points : mapping, pandas.DataFrame or xarray.Dataset, optional
        Values by parameter name, as for `kneadings`.
    count : int
        How many exponents to compute, from the largest.
    time : float
        The time over which they are averaged. For a map it counts iterates.
    transient : float
        The time that passes before that.
    angle : bool
        In chaos, also find the least angle between the most contracting direction and the span of all others. It stays
        away from zero on a true Lorenz attractor, and falls towards zero on a quasi-attractor.
    max_steps : int
        An orbit is given up as stalled if this many steps in a row advance its time by less than 10 units, and by less
        than a thousandth of `transient + time`.
    separatrix, start, backward, escape_radius
        As for `kneadings`.
    uniform : bool
        Take no shortcuts. By default the tangent vectors have a looser tolerance than the orbit, and an orbit stops
        once it is on a stable cycle.
    workers : int, optional
        The number of threads, which does not affect the result. By default there is one for each core.
    device : {"cpu", "gpu"}
        What computes the exponents, which does not affect them. A card needs the extra `gpu`.

    Returns
    -------
    xarray.Dataset
        `exponents` and their `uncertainty` lie along the last dimension "exponent". `attractor` holds the `Attractor`
        that they indicate, and `status` the `Status` with which each orbit ended. Any `angle` is in radians, and is NaN
        where there is no chaos or no single most contracting direction.

    Notes
    -----
    The method is that of Benettin, Galgani, Giorgilli and Strelcyn (1980), with Gram-Schmidt at every step. An orbit
    that a stable equilibrium captures gets the real parts of its eigenvalues. An orbit that is confined to an
    invariant subspace, or ends on an unstable equilibrium, is on no attractor and gets NaN and a status.

    Examples
    --------
    >>> result = kf.lyapunov("lorenz", {"r": 28}, time=5000)
    >>> round(result.exponents.item(), 1), kf.Attractor(result.attractor.item()).name
    (0.9, 'CHAOS')
    """
    settings = LyapunovSettings.checked(LyapunovSettings.among(locals()))
    return evaluate_at(LyapunovMethod, as_model(model), settings, points, workers, device)
