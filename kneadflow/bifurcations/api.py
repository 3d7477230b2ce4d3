"""The public functions for bifurcations."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.bifurcations import curves
from kneadflow.bifurcations.diagram import Diagram, Point
from kneadflow.bifurcations.plane import Plane
from kneadflow.bifurcations.seeds import Survey
from kneadflow.bifurcations.settings import CurveSettings, inherited
from kneadflow.models.model import ModelLike, as_model
from kneadflow.orbits.points import single_point
from kneadflow.scan.definition import ScanDefinition

_GUESS_ERROR = 0.1
_SURVEY_POINTS = 1000
_SURVEY_SYMBOLS = 64


def t_point(
    model: ModelLike,
    near: Mapping[str, float],
    fixed: Mapping[str, float] | None = None,
    *,
    word: str | None = None,
    **kneading: Any,
) -> Point:
    """Refine the T-point within 10% of a guess of two parameters, or raise a SolveError that says why not.

    The result has all `parameters`, the `word`, such as "+(-)", and the largest `residual` of the shooting equations.
    Where T-points crowd, a short word is preferred, unless `word` names one. `kneading` settings choose the separatrix
    and the rule of words. The connection is found by multiple shooting with projection boundary conditions.
    """
    model = as_model(model)
    if not isinstance(near, Mapping) or len(near) != 2:
        raise InputError("near: a T-point needs exactly two free parameters; give a guess of each")
    guess = {name: single_point(model, near)[name] for name in map(model.parameter_name, near)}
    errors = {name: _GUESS_ERROR * (abs(value) or 1) for name, value in guess.items()}
    x, y = ({"parameter": name, "start": at - errors[name], "stop": at + errors[name]} for name, at in guess.items())
    request: dict[str, Any] = {"x": x, "y": y, "near": guess, "fixed": fixed or {}, "word": word, "kneading": kneading}
    return bifurcation_curve(model, "t_point", **request).points[0]


def bifurcation_curve(model: ModelLike | None, kind: str, *, scan: str | Path | None = None, **request: Any) -> Diagram:
    """The curve of one `kind`, with its special points, or a SolveError that says why there is none.

    `request` holds the keys of a curve in a config, such as `x="r=10:130", y="sigma=1:60", word="+-"`. The store of a
    `scan` supplies the model, the window, the fixed parameters and the rule of words, and seeds loops.
    """
    given = {"kind": kind, **({} if model is None else {"model": model}), **request}
    if scan is None:
        return curves.compute_diagram(CurveSettings.checked(given))
    definition = _definition(scan)
    checked = CurveSettings.checked(inherited(definition) | given)
    return curves.compute_diagram(checked, _survey(scan, definition) if checked.is_seeded_by(definition) else None)


def find_centres(scan: str | Path) -> Diagram:
    """The T-points of a finished kneading scan, each confirmed by refinement, and the large saddles between them."""
    definition = _definition(scan)
    if definition.length is None:
        raise InputError(f"{scan}: holds exponents, and centres are found from words; give a kneading scan")
    window = {axis.parameter: (axis.start, axis.stop) for axis in (definition.x, definition.y)}
    return curves.find_centres(
        Plane(definition.model, window, definition.fixed, definition.kneading), _survey(scan, definition)
    )


def _definition(scan: str | Path) -> ScanDefinition:
    from kneadflow.scan.store.store import Store

    return Store(scan).definition


def _survey(scan: str | Path, definition: ScanDefinition) -> Survey:
    from kneadflow.scan.store.reading import open_scan
    from kneadflow.scan.store.store import Store

    Store(scan).require_complete(trust_dates=True)
    words = open_scan(scan, max_points=_SURVEY_POINTS)["symbols"].isel(symbol=slice(_SURVEY_SYMBOLS))
    return Survey(np.stack(np.meshgrid(words[definition.x.parameter], words[definition.y.parameter]), -1), words.values)
