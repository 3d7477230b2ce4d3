"""What `kneadflow check` tells of a model, so that a wrong saddle or observable shows before a scan is spent on it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from kneadflow.base.errors import KneadflowError, SolveError
from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.equilibria.search import side_equilibria
from kneadflow.cli.summaries import outcome
from kneadflow.exponents.api import lyapunov
from kneadflow.kneading.api import kneadings
from kneadflow.kneading.critical.return_map import shown_return_map, thickness_warning
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.orbit import shown_time
from kneadflow.kneading.tracing.trace import Trace, trace
from kneadflow.limit_sets.method import AttractorMethod
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.models.model import Model
from kneadflow.models.powers import variant_at
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.orbits.subspaces import across_subspace, skew_vector
from kneadflow.words.packing import to_text

_DISTANCES = np.geomspace(0.3, 30, 24)  # Other equilibria are sought from these distances to the saddle.
_START_OFFSET = 0.1  # A suggested start lies this share of the saddle's size away from it.
_NEGLIGIBLE = 1e-8  # A smaller weight in the equation of a subspace counts as zero.
_MOST_EQUILIBRIA = 6
_MIRRORED_SYMBOLS = 10  # Rounding does not break a symmetry within so few symbols.
_OFF_CENTRE = 1e-9  # An observable above this share of the state's size counts as not zero.
_ROUNDING = 1e-13  # A variable below this share of the state's size is shown as zero.


def describe_model(model: Model, point: dict[str, float], settings: dict[str, Any]) -> Iterator[str]:
    """Yield the lines of the report on a model. If no orbit can start, raise an error after those on the equilibria."""
    parameters = np.array(list(point.values()))
    checked = KneadingSettings.checked(settings).on_one_separatrix
    model = variant_at(model.in_time(backward=checked.backward), parameters)
    settings = settings | {"separatrix": checked.separatrix}
    has_start = not checked.start_of(model).at_saddle
    if model.saddle_guess and model.can_rest:
        try:
            yield from _describe_equilibria(Equilibrium.central(model, parameters))
        except SolveError:
            if not has_start:
                raise KneadflowError(
                    "saddle: Newton's method finds no equilibrium from this guess; give a closer one"
                ) from None
    if checked.critical:
        yield from _describe_critical_orbit(model, point, settings)
        return
    if checked.triggers(model):
        yield from _describe_words(model, point, settings, has_start)
    else:
        yield "note: it has no `events`, so it gives attractors, exponents and orbits but no words"
    yield from _describe_long_run(model, point, settings)


def _describe_equilibria(saddle: Equilibrium) -> Iterator[str]:
    model = saddle.model
    parameters = saddle.parameters
    yield from _describe_equilibrium("saddle", saddle)
    # Orbits that escape or never start lead to no equilibrium, so Newton's method also starts from all around.
    directions = np.random.default_rng(0).normal(size=(len(_DISTANCES), len(saddle.state)))
    starts = saddle.state + directions * _DISTANCES[:, None]
    others = side_equilibria(model, parameters, starts)
    with suppress(SolveError):
        others += [each for each in side_equilibria(model, parameters) if not any(map(each.is_same, others))]
    for other in sorted(others, key=lambda each: float(np.linalg.norm(each.state - saddle.state)))[:_MOST_EQUILIBRIA]:
        yield from _describe_equilibrium("equilibrium", other)
    if model.has_sides and abs(saddle.observable) > _OFF_CENTRE * (1 + np.abs(saddle.state).max()):
        text = model.to_dict()["observable"]
        yield (
            f"note: the observable is {saddle.observable:.6g} at the saddle, but symbols take its sign; "
            f"write `observable: {text} - saddle({text})`"
        )


def _describe_words(model: Model, point: dict[str, float], settings: dict[str, Any], has_start: bool) -> Iterator[str]:
    sides: dict[str, Any] = {side: settings | {"separatrix": side} for side in ("right", "left")}
    orbits = {"word": settings} if has_start else sides
    results = {name: kneadings(model, point, **keys) for name, keys in orbits.items()}
    first = next(iter(results.values()))
    status = Status(first["status"].item())
    if status in (Status.NO_SADDLE, Status.NO_SIDE):
        raise KneadflowError(f"{model.name}: {status.explanation}")
    for name, result in results.items():
        yield f"{name:<12} {to_text(result['symbols'], model.alphabet)}  {outcome(result)}"
    word = first["symbols"].values
    if "left" in results and model.has_sides and (word != -results["left"]["symbols"].values)[:_MIRRORED_SYMBOLS].any():
        yield "note: the separatrices are no mirror images; scan the left one too, with `separatrix: both`"
    if model.has_sides and (word == word[0]).all() and word[0]:
        yield "note: the word never changes side; try other parameters, or an observable that tells the wings apart"


def _describe_critical_orbit(model: Model, point: dict[str, float], settings: dict[str, Any]) -> Iterator[str]:
    found = shown_return_map(model, point, KneadingSettings.checked(settings))
    result = kneadings(model, point, **settings)
    state = result["critical_state"].values
    values = " ".join(f"{name}={value:.8g}" for name, value in zip(model.variables, state, strict=True))
    yield f"{'critical':<12} {values}"
    yield f"{'word':<12} {to_text(result['symbols'])}  {outcome(result)}"
    if not model.is_map:
        yield f"{'thickness':<12} {found['thickness'].item():.2%} of the return map's range"
    if warning := thickness_warning(found):
        yield f"warning: {warning}"
    elif not found["one_fold"]:
        yield "note: the orbit visits a further fold of the return map, so its word does not decide the entropy"
    yield from _describe_long_run(model, point, OrbitSettings.among(settings) | {"start": state.tolist()})


def _describe_long_run(model: Model, point: dict[str, float], settings: dict[str, Any]) -> Iterator[str]:
    """Describe the largest exponent and the attractor or, if the orbit finds none, the reason and a better start."""
    result = lyapunov(model, point, **OrbitSettings.among(settings))
    status = Status(result["status"].item())
    exponent = result["exponents"].item()
    value = "" if np.isnan(exponent) else f"{exponent:.4f} ± {result['uncertainty'].item():.4f}  "
    yield f"{'exponent':<12} {value}{outcome(result)}"
    if status in (Status.COMPLETE, Status.CAPTURED):
        method = AttractorMethod(model, AttractorSettings.checked(OrbitSettings.among(settings)))
        yield f"{'attractor':<12} {', '.join(filter(None, method.caption(method.at(point))))}"
        return
    checked = KneadingSettings.checked(settings)
    if time := shown_time(model, checked):
        checked = KneadingSettings.checked(settings | {"max_time": time})
    path = trace(model, np.array(list(point.values())), checked)
    equations = _subspace_equations(model, path)
    if equations:
        yield f"note: the orbit keeps to the invariant subspace {', '.join(equations)}"
    if equations or status in (Status.UNSTABLE, Status.CONFINED, Status.STALLED):
        start = path.saddle + _START_OFFSET * max(np.abs(path.saddle).max(), 1) * skew_vector(len(path.saddle))
        values = " ".join(f"{name}={value:.3g}" for name, value in zip(model.variables, start, strict=True))
        yield f"note: to look for an attractor, start off it: add `--start {values}`, or the key `start` in a config"


def _subspace_equations(model: Model, path: Trace) -> list[str]:
    """Return as text the linear equations that hold all along the orbit."""
    if len(path.states) <= len(model.variables):
        return []
    across = across_subspace(model, path.states[None], path.parameters[None])[0]
    rows, pivots = sympy.Matrix(across).rref(iszerofunc=lambda entry: abs(entry) < _NEGLIGIBLE)
    texts = []
    for weights in np.array(rows, float)[: len(pivots)]:
        terms = [
            _term(weight, name)
            for name, weight in zip(model.variables, weights, strict=True)
            if abs(weight) >= _NEGLIGIBLE
        ]
        texts.append(f"{' '.join(terms).removeprefix('+ ')} = {round(weights @ path.states[0], 9):z.6g}")
    return texts


def _term(weight: float, name: str) -> str:
    """Write one term of a sum with its sign, such as "- 2*x", or "+ x" for a weight of 1."""
    sign = "-" if weight < 0 else "+"
    factor = f"{abs(weight):.6g}*".removeprefix("1*")
    return f"{sign} {factor}{name}"


def _describe_equilibrium(name: str, equilibrium: Equilibrium) -> list[str]:
    values = zip(equilibrium.model.variables, _without_rounding_noise(equilibrium.state), strict=True)
    eigenvalues = [
        f"{value.real:.6g}" + (f" ± {value.imag:.6g}i" if value.imag else "")
        for value in equilibrium.eigenvalues
        if value.imag >= 0
    ]
    return [
        f"{name:<12} {' '.join(f'{variable}={value:.6g}' for variable, value in values)}",
        f"{'':<12} eigenvalues {', '.join(eigenvalues)} ({equilibrium.unstable} unstable)",
    ]


def _without_rounding_noise(state: Floats) -> Floats:
    return np.where(np.abs(state) < _ROUNDING * (1 + np.abs(state).max()), 0.0, state)
