"""Rewrites a model, as people write it, into a form whose equilibria and cycles are isolated and smooth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression, Floats
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.models.symbols import TIME
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.symmetries import changes_of
from kneadflow.parser.piecewise import whole_part
from kneadflow.parser.symbolic import as_text

_STATES = 64  # A conservation law is tested at so many random states, for each sample of the region.
_SIZES = (-2, 2)  # They have sizes between these powers of ten.
_NULL = 1e-12
_DIGITS = 12  # A law's coefficients are rounded to so many digits, which makes the usual ones exact.


def regular_plane(plane: Plane) -> Plane:
    """The plane of the same orbits with no idle forcing, no conserved total, and no `mod` on an angle."""
    plane = _without_conserved_totals(_without_idle_forcing(plane))
    if not plane.model.is_map:
        return plane
    if plane.model.is_forced:
        raise InputError(f"{plane.model.name}: is a map that uses t; give the forcing's phase a variable of its own")
    return replace(plane, model=_lifted(plane.model))


def _without_idle_forcing(plane: Plane) -> Plane:
    model = plane.model
    if not model.is_forced or model.is_forced_in(plane.fixed, plane.region):
        return plane
    fields = model.to_dict()
    fields["definitions"] = {"t": "0"} | fields.get("definitions", {})
    events = zip(fields.pop("events", ()), model.triggers, strict=True)
    fields["events"] = [entry for entry, trigger in events if not trigger.event.expression.has(TIME)] or None
    return replace(plane, model=Model(**fields))


def _without_conserved_totals(plane: Plane) -> Plane:
    """Define one variable of each linear conservation law by the others, and by the total at the start."""
    model = plane.model
    fields = model.to_dict()
    right_sides = fields["map" if model.is_map else "equations"]
    laws = _conservation_laws(plane, [index for index, name in enumerate(model.variables) if name in right_sides])
    if not laws or len(laws) == len(model.variables):
        return plane
    own_start = dict(plane.symbols)["start"]
    start = model.parse_point(own_start, "start") if own_start else model.start
    moves = [symbol - value for symbol, value in zip(model.state_symbols, start or model.saddle_guess, strict=True)]
    definitions = {}
    for index, law in laws.items():
        definitions[model.variables[index]] = _text(model, model.state_symbols[index] - law.dot(moves))
        del right_sides[model.variables[index]]

    def without_those(point: Sequence[Expression]) -> dict[str, Any] | None:
        pairs = zip(model.variables, point, strict=False)
        return {name: _text(model, value) for name, value in pairs if name not in definitions} or None

    fields["definitions"] = definitions | fields.get("definitions", {})
    fields["start"] = without_those(start)
    fields["saddle"] = without_those(model.saddle_guess)
    fields["foci"] = list(map(without_those, model.foci)) or None
    reduced = Model(**fields)
    eliminated = tuple((index, reduced.parse(model.variables[index], "equations")) for index in sorted(laws))
    symbols = plane.symbols.model_copy(update={"start": None})
    return replace(plane, model=reduced, symbols=symbols, eliminated=eliminated)


def _conservation_laws(plane: Plane, indices: list[int]) -> dict[int, sympy.Matrix]:
    """The coefficients of each conserved sum of the variables with these `indices`, under the index of its last one.

    That variable has the coefficient 1, and is in no other law.
    """
    changes = _sampled_changes(plane)[:, indices]
    if len(changes) < _STATES or not indices:
        return {}
    sizes = np.abs(changes).max(0)
    sizes[sizes == 0] = 1
    _, strengths, directions = np.linalg.svd(changes / sizes, full_matrices=False)
    null = directions[strengths < _NULL * _STATES]
    echelon, pivots = sympy.Matrix(null[:, ::-1]).rref(iszerofunc=lambda entry: abs(entry) < _NULL**0.5)
    laws = {}
    for row, pivot in zip(np.array(echelon, float).reshape(null.shape)[:, ::-1], pivots, strict=True):
        coefficients = np.zeros(len(plane.model.variables))
        coefficients[indices] = np.where(np.abs(row) < _NULL**0.5, 0, row) * sizes[-1 - pivot] / sizes
        laws[indices[-1 - pivot]] = sympy.Matrix([sympy.Rational(f"{each:.{_DIGITS}g}") for each in coefficients])
    return laws


def _sampled_changes(plane: Plane) -> Floats:
    """The rates at random states all over the region, in rows that are each scaled to the size 1."""
    model = plane.model
    chance = np.random.default_rng(0)
    parameters = np.repeat(plane.parameters(plane.samples(3)), _STATES, axis=0)
    count = len(parameters)
    states = chance.uniform(0.1, 1, (count, len(model.variables))) * 10 ** chance.uniform(*_SIZES, (count, 1))
    states *= chance.choice([-1, 1, 1], (count, 1))
    with np.errstate(all="ignore"):
        changes = numeric(model, tuple(changes_of(model)))(states, parameters, chance.uniform(0, 9, count))
        changes /= np.abs(changes).max(-1, keepdims=True)
    return changes[np.isfinite(changes).all(-1)]


def _text(model: Model, expression: Expression) -> object:
    symbols = (*model.state_symbols, *model.parameter_symbols)
    names = map(sympy.Symbol, (*model.variables, *model.parameters))
    return as_text(sympy.S(expression).xreplace(dict(zip(symbols, names, strict=True))))


def _lifted(model: Model) -> Model:
    """The map with no `mod` on any variable that is an angle without it. A cycle then gains whole turns instead."""
    stairs = [{call: 0 for call in image.atoms(whole_part) if _reduces(call, image)} for image in model.field]
    if not any(stairs):
        return model
    bare = model.with_field([image.xreplace(own) for image, own in zip(model.field, stairs, strict=True)])
    angles = coordinates_of(bare).angles
    return model.with_field([(bare if at in angles else model).field[at] for at in range(len(stairs))])


def _reduces(stair: Expression, image: Expression) -> bool:
    """Whether an image is the remainder of this division, up to a constant."""
    dividend, divisor = stair.args
    return not sympy.expand_mul(image - dividend + divisor * stair).free_symbols
