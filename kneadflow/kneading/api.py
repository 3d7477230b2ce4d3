"""The public function for words at points of the caller's choice."""

from collections.abc import Mapping

import xarray as xr

from kneadflow.kneading.method import KneadingMethod
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.containers import Points
from kneadflow.methods.points import evaluate_at, takes_points
from kneadflow.models.loading import ModelLike, as_model
from kneadflow.models.model import Formulas

DEFAULT = KneadingSettings.defaults()


@takes_points
def kneadings(
    model: ModelLike,
    points: Points | None = None,
    length: int = DEFAULT["length"],
    *,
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
    workers: int | None = None,
    device: str = "cpu",
) -> xr.Dataset:
    """The kneading sequence, or word, of the separatrix, or of the orbit from a given start, at each parameter point.

    Parameters
    ----------
    model : Model, str or Path
        A model, the name of a built-in one, or the path of a model file.
    points : mapping, pandas.DataFrame or xarray.Dataset, optional
        Values by parameter name. Numbers, 1-D arrays and columns pair up along the dimension "point". The arrays of
        `numpy.meshgrid` make a grid, and DataArrays broadcast by the names of their dimensions. Parameters that are
        left out take the model's defaults. Masked points are not computed, and get the status `PENDING`.
    length : int
        The number of symbols in a word.
    separatrix : {"right", "left", "both"}
        The branch to follow. The right one leaves the saddle with the observable growing. With "both", the result has
        the dimension "separatrix".
    start : mapping or sequence, optional
        A value of each variable to start from, in place of the separatrix. It may be an expression in the parameters.
    critical : mapping, optional
        Follow the critical orbit of the return map on the extremes of an expression, as in ``{"minimum": "y"}``. Its
        symbols are the signs of that map's slope. For a one-dimensional map, it names the map's own extreme.
    backward : bool
        Follow a flow in reversed time, as if each right side were negated. The separatrix is then the saddle's
        one-dimensional stable manifold.
    escape_radius : float
        The distance from the saddle, or from the start, that counts as infinity.
    rule : str
        What writes a symbol: "turning_point", "winding" or "section".
    section : str, optional
        For the rule "section": the expression that crosses zero.
    direction : {"rising", "falling"}
        For the rule "section": the way in which it crosses.
    projection : str, optional
        For the rule "winding": the variable beside the observable. By default it is the last.
    precision : {"draft", "double", "extended"}
        The integrator's accuracy.
    verify : bool
        Also estimate how many leading symbols are numerically reliable.
    refine : bool
        Verify, and compute again in extended precision the words that are not trusted in full.
    max_time : float, optional
        The time after which a word is cut short.
    max_steps : int
        The number of steps with no symbol after which a word is cut short.
    uniform : bool
        Keep one tolerance throughout, and follow a stable cycle to the end. By default the tolerance loosens towards
        the end of the word, and the word of a cycle is completed by repeating it.
    workers : int, optional
        The number of threads, which does not affect the result. By default there is one for each core.
    device : {"cpu", "gpu"}
        What computes the words, which does not affect the result either. A card needs the extra `gpu`, and is never
        replaced by the CPU in silence.

    Returns
    -------
    xarray.Dataset
        `symbols` holds +1 and -1, or the symbols of the model's `events`, along the last dimension "symbol", and 0 once
        a word is cut short. `status` holds the `Status` with which each orbit ended. A verified result also has
        `trusted`, the number of reliable symbols. A critical orbit adds `critical_state` along "variable", and the
        coordinate `one_fold`, which is false where the orbit visits a further fold.

    Notes
    -----
    The method is that of Barrio, Shilnikov and Shilnikov, "Kneadings, symbolic dynamics and painting Lorenz chaos"
    (2012). The orbits are integrated by an adaptive Taylor method, which is compiled for the model on first use.

    Examples
    --------
    The word changes at the homoclinic butterfly, near r = 13.9266:

    >>> kf.kneadings("lorenz", {"r": [13.9, 14.0]}, length=4).symbols.values.tolist()
    [[1, 1, 1, 1], [1, -1, -1, -1]]
    """
    settings = KneadingSettings.checked(KneadingSettings.among(locals()))
    return evaluate_at(KneadingMethod, as_model(model), settings, points, workers, device)
