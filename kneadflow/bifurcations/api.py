"""The public function for T-points. Those that can read a scan are in `scan.bifurcations.api`."""

from collections.abc import Mapping

from kneadflow.base.errors import InputError
from kneadflow.base.keywords import suggests_keywords
from kneadflow.bifurcations.curves import compute_diagram
from kneadflow.bifurcations.diagram import Point
from kneadflow.bifurcations.settings import CurveSettings
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.containers import single_point
from kneadflow.models.loading import ModelLike, as_model

DEFAULT = KneadingSettings.defaults()
_GUESS_ERROR = 0.1  # relative to each parameter


@suggests_keywords
def t_point(
    model: ModelLike,
    near: Mapping[str, float],
    fixed: Mapping[str, float] | None = None,
    *,
    word: str | None = None,
    length: int = DEFAULT["length"],
    separatrix: str = DEFAULT["separatrix"],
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
) -> Point:
    """Refine the T-point near a guess: the point at which the separatrix falls into a saddle-focus.

    Parameters
    ----------
    model : Model, str or Branch
        A model, the name of a built-in one, or the path of a model file.
    near : mapping of str to float
        A guess of exactly two parameters, each good to 10%.
    fixed : mapping of str to float, optional
        Other parameters, where they differ from the model's defaults.
    word : str, optional
        The T-point that is meant, such as "+-(+)". Without it, a short word is preferred where T-points crowd.
    separatrix, backward, escape_radius, rule, section, direction, projection, max_time
        As for `kneadings`. They say which orbit is meant. Its `word` counts turning points under any rule, and if the
        rule writes another, that is in `details` as "rule_word".
    length, precision, verify, refine, max_steps, uniform
        Accepted so that one set of keywords serves `kneadings` and this function. The solver sets its own.
    critical
        It must be None, since a T-point belongs to the separatrix.

    Returns
    -------
    Point
        With all `parameters`, the `word`, and the largest `residual` of the shooting equations.

    Raises
    ------
    SolveError
        If none is found.

    Notes
    -----
    The connection is solved by multiple shooting, with projection conditions at both equilibria (Beyn 1990).

    Examples
    --------
    >>> point = kf.t_point("lorenz", {"r": 31, "sigma": 10})
    >>> point.word, round(point.parameters["r"], 4), round(point.parameters["sigma"], 4)
    ('+(-)', 30.8681, 10.1673)
    """
    kneading = KneadingSettings.among(locals())
    model = as_model(model)
    near = dict(near) if hasattr(near, "keys") else {}
    if len(near) != 2:
        cure = "give a guess of two, and pass the others as `fixed`" if len(near) > 2 else "give a guess of each"
        raise InputError(f"near: a T-point needs exactly two free parameters; {cure}")
    values = single_point(model, near)
    guess = {name: values[name] for name in map(model.parameter_name, near)}
    errors = {name: _GUESS_ERROR * (abs(value) or 1) for name, value in guess.items()}
    x, y = ({"parameter": name, "start": at - errors[name], "stop": at + errors[name]} for name, at in guess.items())
    keys = {"model": model, "x": x, "y": y, "near": guess, "fixed": fixed, "word": word, "kneading": kneading}
    return compute_diagram(CurveSettings.checked({"kind": "t_point", **keys})).points[0]
