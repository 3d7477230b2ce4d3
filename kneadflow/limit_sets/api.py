"""The public function for attractors at points of the caller's choice."""

from collections.abc import Mapping, Sequence

import xarray as xr

from kneadflow.limit_sets.method import AttractorMethod
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.methods.containers import Points
from kneadflow.methods.points import evaluate_at, takes_points
from kneadflow.models.loading import ModelLike, as_model
from kneadflow.models.model import Formulas

DEFAULT = AttractorSettings.defaults()


@takes_points
def attractors(
    model: ModelLike,
    points: Points | None = None,
    observable: str | None = None,
    *,
    means: Mapping[str, str] | None = None,
    starts: int | None = None,
    box: Mapping[str, Sequence[float] | str] | None = None,
    follow: bool = DEFAULT["follow"],
    min_turns: int | None = None,
    max_turns: int | None = None,
    max_steps: int = DEFAULT["max_steps"],
    separatrix: str = DEFAULT["separatrix"],
    start: Formulas | None = None,
    backward: bool = DEFAULT["backward"],
    escape_radius: float = DEFAULT["escape_radius"],
    uniform: bool = DEFAULT["uniform"],
    workers: int | None = None,
    device: str = "cpu",
) -> xr.Dataset:
    """What the orbit settles on at each parameter point: an equilibrium, a cycle with its period, a torus, or chaos.

    Parameters
    ----------
    model : Model, str or Path
        A model, the name of a built-in one, or the path of a model file.
    points : mapping, pandas.DataFrame or xarray.Dataset, optional
        Values by parameter name, as for `kneadings`.
    observable : str, optional
        The expression whose peaks and extremes are measured. By default it is the model's observable, or else its
        first variable.
    means : mapping of str to str, optional
        Expressions whose time averages are wanted, by name. A condition, such as "x > 0", gives the share of the time
        in which it holds.
    starts : int, optional
        Find the coexisting attractors from this many starts, which fill `box` evenly.
    box : mapping of str to (float, float), optional
        The range of the starts in some variables. The others keep their usual start.
    follow : bool
        Sweep the points' last dimension up and down, and start each point where the last one ended.
    min_turns : int, optional
        The turns for which chaos or a torus must last. By default they are 512, or 4096 iterates of a map.
    max_turns : int, optional
        The turns after which an orbit is undecided. By default they are 16 times `min_turns`.
    max_steps : int
        An orbit is given up as stalled after this many steps with no turn.
    separatrix, start, backward, escape_radius
        As for `kneadings`.
    uniform : bool
        Take no shortcuts. By default an orbit that converges slowly is extrapolated to its limit.
    workers : int, optional
        The number of threads, which does not affect the result. By default there is one for each core.
    device : {"cpu", "gpu"}
        What follows the orbits, which does not affect the result. A card needs the extra `gpu`.

    Returns
    -------
    xarray.Dataset
        `attractor` holds the `Attractor`, and `status` the `Status` with which each orbit ended. On a cycle, `peaks`
        counts the observable's maxima in the least `period`; for a map both count iterates. `minimum` and `maximum` are
        the observable's, and `exponent` is the largest Lyapunov exponent. Each of the `means` is a variable too: its
        average over one period of a cycle, or else over a sample of the orbit.

        With `starts` these gain the dimension "rank", in falling order of `share`. `coexisting` counts the attractors,
        and `undecided` is the share of starts with no verdict. With `follow` they gain the dimension "direction".

    Notes
    -----
    Each orbit is followed until it has shown its type, and no longer. Chaos that ends after `min_turns` is taken for an
    attractor.

    Examples
    --------
    >>> result = kf.attractors("rossler", {"a": 0.25, "c": [4, 5, 7]})
    >>> result.peaks.values.tolist(), kf.Attractor(result.attractor[-1]).name
    ([1, 2, 0], 'CHAOS')
    """
    settings = AttractorSettings.checked(AttractorSettings.among(locals()))
    return evaluate_at(AttractorMethod, as_model(model), settings, points, workers, device)
