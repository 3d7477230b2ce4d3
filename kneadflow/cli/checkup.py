"""What `kneadflow check` tells of a model, so that a wrong saddle or observable shows before a scan is spent on it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from kneadflow.base.errors import KneadflowError, SolveError
from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.bifurcations.equilibria import Equilibrium, side_equilibria
from kneadflow.cli.summaries import outcome
from kneadflow.kneading.api import kneadings
from kneadflow.models.model import Model
from kneadflow.words.packing import to_text

_DISTANCES = np.geomspace(0.3, 30, 24)  # from the saddle, at which other equilibria are sought
_MOST_EQUILIBRIA = 6
_MIRRORED_SYMBOLS = 10  # few enough for rounding not to break a symmetry
_OFF_CENTRE, _ROUNDING = 1e-9, 1e-13  # beside the state's size: an observable that is not zero, and a variable that is


def describe_model(model: Model, point: dict[str, float], settings: dict[str, Any]) -> Iterator[str]:
    """Lines of text. Raises, after the equilibria, if no separatrix can start."""
    parameters = np.array(list(point.values()))
    try:
        saddle = Equilibrium.central(model, parameters)
    except SolveError:
        raise KneadflowError(
            "saddle: Newton's method finds no equilibrium from this guess; give a closer one"
        ) from None
    yield from _describe("saddle", saddle)
    # Orbits that escape or never start lead to no equilibrium, so Newton's method also starts from all around.
    starts = (
        saddle.state + np.random.default_rng(0).normal(size=(len(_DISTANCES), len(saddle.state))) * _DISTANCES[:, None]
    )
    others = side_equilibria(model, parameters, starts)
    with suppress(SolveError):
        others += [each for each in side_equilibria(model, parameters) if not any(map(each.is_same, others))]
    for other in sorted(others, key=lambda each: float(np.linalg.norm(each.state - saddle.state)))[:_MOST_EQUILIBRIA]:
        yield from _describe("equilibrium", other)

    sides: dict[str, Any] = {side: settings | {"separatrix": side} for side in ("right", "left")}
    results = {side: kneadings(model, point, **keys) for side, keys in sides.items()}
    status = Status(results["right"]["status"].item())
    if status in (Status.NO_SADDLE, Status.NO_SIDE):
        raise KneadflowError(f"{model.name}: {status.explanation}")
    for side, result in results.items():
        yield f"{side:<12} {to_text(result['symbols'])}  {outcome(result)}"
    right, left = (result["symbols"].values for result in results.values())
    if abs(saddle.observable) > _OFF_CENTRE * (1 + np.abs(saddle.state).max()):
        yield f"note: the observable is {saddle.observable:.6g} at the saddle, but symbols take its sign; subtract that"
    if (right != -left)[:_MIRRORED_SYMBOLS].any():
        yield "note: the separatrices are no mirror images; scan the left one too, with `separatrix: left`"
    if (right == right[0]).all() and right[0]:
        yield "note: the word never changes side; try other parameters, or an observable that tells the wings apart"


def _describe(name: str, equilibrium: Equilibrium) -> list[str]:
    values = zip(equilibrium.model.variables, _tidy(equilibrium.state), strict=True)
    eigenvalues = [
        f"{value.real:.6g}" + (f" ± {value.imag:.6g}i" if value.imag else "")
        for value in equilibrium.eigenvalues
        if value.imag >= 0
    ]
    return [
        f"{name:<12} {' '.join(f'{variable}={value:.6g}' for variable, value in values)}",
        f"{'':<12} eigenvalues {', '.join(eigenvalues)} ({equilibrium.unstable} unstable)",
    ]


def _tidy(state: Floats) -> Floats:
    return np.where(np.abs(state) < _ROUNDING * (1 + np.abs(state).max()), 0.0, state)
