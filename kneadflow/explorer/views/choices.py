"""What a model allows the page to offer: extremes for a critical orbit, kinds of curve, and quantities to draw."""

from contextlib import suppress

import numpy as np

from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.regular_forms import regular_plane
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.kinds import CURVE_KINDS, CurveKind
from kneadflow.explorer.views.view_state import ViewState
from kneadflow.kneading.critical.section import ReturnSection
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.base import Method
from kneadflow.models.model import Model
from kneadflow.models.numeric import point_at
from kneadflow.plotting.settings import Picture


def reductions_of(method: Method) -> list[str]:
    """The names of the reductions that can be shown of a method's results, with the usual one first."""
    contents = method.contents
    suitable = []
    for name in dict.fromkeys([contents.usual, *contents.reductions]):
        with suppress(InputError):
            Picture.checked({"show": name}).resolved(contents)
            suitable.append(name)
    return suitable


def critical_extremes(model: Model, values: dict[str, float]) -> list[str]:
    """The extremes whose critical orbit may be asked for, as in `minimum=y`, with the likeliest first.

    There are none unless the model is a map of one variable, or a flow that spirals about its equilibrium.
    """
    parameters = np.array([values[name] for name in model.parameters])
    try:
        ReturnSection.of(model, {"maximum": model.variables[0]})
        if model.is_map:
            (symbol,) = model.state_symbols
            curvature = model.derivative(model.jacobian[0], symbol)
            start = point_at(model, model.start, parameters)[0]
            is_valley = point_at(model, (curvature.subs(symbol, start),), parameters)[0] > 0
            kinds = ["minimum", "maximum"] if is_valley else ["maximum", "minimum"]
            return [f"{kind}={model.variables[0]}" for kind in kinds]
        focus = Equilibrium.central(model, parameters)
        if focus.eigenvalues[0].imag == 0:
            return []
    except KneadflowError:
        return []
    # A variable that takes a large part in the spiral has an extreme in every turn.
    order = np.argsort(-np.abs(focus.eigenvectors(0)[1]), kind="stable")
    return [f"{kind}={model.variables[index]}" for index in order for kind in ("minimum", "maximum")]


def has_two_wings(model: Model) -> bool:
    """Tell whether the model is like Lorenz's, so that the edges between its words are loops of the saddle."""
    return bool(model.has_sides and model.saddle_guess and not model.start and not model.is_map)


def curve_kinds(model: Model, view: ViewState) -> list[str]:
    """The kinds of curve that can be continued from a click in a view, with the likeliest first."""
    region = {span.parameter: (span.start, span.stop) for span in view.spans}
    try:
        plane = regular_plane(Plane(model, region, view.fixed, KneadingSettings()))
    except InputError:
        return []
    names = [name for name, kind in CURVE_KINDS.items() if _suits(kind, plane)]
    likeliest = ("homoclinic", "t_point") if has_two_wings(model) else ("hopf", "period_doubling")
    if model.is_map:
        likeliest = ("period_doubling", "cycle_fold")
    return list(dict.fromkeys([*(name for name in likeliest if name in names), *names]))


def _suits(kind: CurveKind, plane: Plane) -> bool:
    """Tell whether a model can have a kind of curve, and a click is enough to find one."""
    model = plane.model
    if kind.free_parameters != len(plane.region) or kind.needs_word:
        return False
    if (kind.needs_equilibria and model.is_forced) or (kind.needs_two_wings and not has_two_wings(model)):
        return False
    try:
        kind.check(plane)
    except KneadflowError:
        return False
    return True
