"""The coordinates of a model that come back on a cycle, and only there.

An angle may grow without bound on a cycle, and so may a variable that no equation reads. Under a forcing the state can
come back while the forcing does not, so the forcing's phases count too.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
import sympy

from kneadflow.base.types import Expression, Flags, Floats
from kneadflow.models.model import TIME, Model
from kneadflow.models.numeric import numeric
from kneadflow.parser.piecewise import JUMPS, magnitude, switch_argument, whole_part

_CIRCLE = 2 * sympy.pi
_WAVES = (sympy.sin, sympy.cos)


class PeriodicCoordinates:
    """The variables that the equations read, with a sine and a cosine in place of each angle and each forcing."""

    def __init__(self, model: Model) -> None:
        self._model = model
        symbols = model.state_symbols
        read = [index for index in range(len(symbols)) if _is_read(model, index)]
        # Each angle's index maps to the length of its circle.
        self.angles = {index: circle for index in read if (circle := _circle_of(model, index)) is not None}
        self.read = read or list(range(len(symbols)))
        self.plain = [index for index in self.read if index not in self.angles]
        phases = [symbols[index] * _CIRCLE / circle for index, circle in self.angles.items()]
        self.of_state = (*(symbols[index] for index in self.plain), *_waves(phases))
        self.forcings = _forcings(model)
        self.with_forcing = (*self.of_state, *_waves(self.forcings))

    def circles(self, parameters: Floats) -> Floats:
        """The length of each angle's circle, with a row for each row of `parameters`."""
        return numeric(self._model, tuple(self.angles.values()))(np.zeros(len(self._model.variables)), parameters)

    def wrapped(self, states: Floats, parameters: Floats) -> Floats:
        """The states, or differences of states, with each angle brought within half a circle of zero."""
        if not self.angles:
            return states
        angles = list(self.angles)
        circles = self.circles(parameters)
        states = states.copy()
        states[:, angles] -= circles * np.round(states[:, angles] / circles)
        return states

    def by_variable(self, sizes: Floats, parameters: Floats) -> Floats:
        """Turn a size for each coordinate of the state into one for each variable. One that is not read gets 0."""
        result = np.zeros((len(sizes), len(self._model.variables)))
        result[:, self.plain] = sizes[:, : len(self.plain)]
        if self.angles:
            result[:, list(self.angles)] = np.abs(self.circles(parameters)) / (2 * np.pi)
        return result

    def live_forcings(self, parameters: Floats) -> tuple[Flags, Flags]:
        """Tell for each row of `parameters` which forcings act, and whether time enters the equations at all.

        A plane of amplitude and frequency begins at the amplitude 0, where a cycle owes nothing to the forcing.
        """
        is_live = np.zeros((len(parameters), len(self.forcings)), bool)
        is_forced = np.zeros(len(parameters), bool)
        if self._model.is_forced:
            patterns, groups = np.unique(parameters == 0, axis=0, return_inverse=True)
            for index, pattern in enumerate(patterns.tolist()):
                rows = groups.ravel() == index
                is_live[rows], is_forced[rows] = _live_forcings(self._model, tuple(pattern))
        return is_live, is_forced

    def has_room_for_torus(self, parameters: Floats, is_autonomous: Flags | bool) -> Flags:
        """Tell for each row of `parameters` whether the model can have a torus, as a flow with or without forcing.

        An autonomous flow needs three dimensions. In the fewest dimensions a torus encloses a volume, which it keeps,
        so there is none if all volumes shrink at one rate.
        """
        dimension = len(self.of_state)
        has_room: Flags = np.zeros(len(parameters), bool) | ~np.asarray(is_autonomous) | (dimension >= 3)
        if self._divergence is None:
            return has_room
        shrinks = numeric(self._model, (self._divergence,))(np.zeros(len(self._model.variables)), parameters)[:, 0] != 0
        return np.asarray(has_room & ~(shrinks & (dimension == np.where(is_autonomous, 3, 2))))

    @cached_property
    def _divergence(self) -> Expression | None:
        """The divergence of a smooth flow that has no angles, if it is the same everywhere, and else None."""
        model = self._model
        if model.is_map or self.angles or any(rate.has(*JUMPS) for rate in model.field):
            return None
        divergence = sympy.Add(*(model.field[index].diff(model.state_symbols[index]) for index in self.read))
        return None if divergence.has(TIME, *model.state_symbols) else divergence

    def frequencies(self, parameters: Floats) -> Floats:
        """The rate at which the phase of each forcing grows at first."""
        rates = tuple(phase.diff(TIME) for phase in self.forcings)
        return np.abs(numeric(self._model, rates)(np.zeros(len(self._model.variables)), parameters))


@lru_cache(maxsize=32)
def coordinates_of(model: Model) -> PeriodicCoordinates:
    return PeriodicCoordinates(model)


def _waves(phases: Iterable[Expression]) -> list[Expression]:
    return [wave(phase) for phase in phases for wave in _WAVES]


def _is_read(model: Model, index: int) -> bool:
    """Whether any equation reads a variable. A map that only adds to it, as to a counter, does not."""
    symbol = model.state_symbols[index]
    rates = list(model.field)
    if model.is_map and not (rates[index] - symbol).has(symbol):
        del rates[index]
    return any(rate.has(symbol) for rate in rates)


def _circle_of(model: Model, index: int) -> Expression | None:
    """The amount by which a variable can grow with no change in the equations, or None if it is no angle."""
    symbol = model.state_symbols[index]
    changes = [rate - own if model.is_map else rate for rate, own in zip(model.field, model.state_symbols, strict=True)]
    slopes = {call.args[0].diff(symbol) for change in changes for call in change.atoms(*_WAVES)} - {0}
    own_circles = [_CIRCLE / slope for slope in slopes if not slope.has(TIME, *model.state_symbols)]

    def is_period(circle: Expression) -> bool:
        def repeats(part: Expression) -> bool:
            return part.func in _WAVES and bool((part.args[0].diff(symbol) * circle / _CIRCLE).is_Integer)

        return not any(change.replace(repeats, lambda _: sympy.Dummy()).has(symbol) for change in changes)

    return next(filter(is_period, [_CIRCLE, sympy.S.One, *sorted(own_circles, key=str)]), None)


def _forcing_calls(model: Model, field: Iterable[Expression]) -> dict[Expression, Expression]:
    """The waves and the stairs of the time alone, each with the phase that it repeats in."""
    calls = {call for rate in field for call in rate.atoms(*_WAVES, whole_part)}
    calls = {call for call in calls if call.has(TIME) and not call.has(*model.state_symbols)}
    return {call: _CIRCLE * switch_argument(call) if call.func is whole_part else call.args[0] for call in calls}


def _forcings(model: Model) -> tuple[Expression, ...]:
    """The phases of the forcings. That of a wave whose sign does not matter, as in sin(t)^2, runs twice as fast."""
    field = [rate.replace(magnitude, sympy.Abs) for rate in model.field]  # SymPy's own function drops a sign.
    calls = _forcing_calls(model, model.field)
    phases = []
    for phase in _written_phases(model):
        flipped = {wave(phase): -wave(phase) for wave in _WAVES}
        has_stair = any(call.func is whole_part and own == phase for call, own in calls.items())
        ignores_sign = not has_stair and all(rate.xreplace(flipped) == rate for rate in field)
        phases.append(2 * phase if ignores_sign else phase)
    return tuple(phases)


def _written_phases(model: Model) -> list[Expression]:
    return sorted(set(_forcing_calls(model, model.field).values()), key=str)


@lru_cache(maxsize=256)
def _live_forcings(model: Model, is_zero: tuple[bool, ...]) -> tuple[list[bool], bool]:
    zeros = {symbol: sympy.S.Zero for symbol, zero in zip(model.parameter_symbols, is_zero, strict=True) if zero}
    field = [rate.xreplace(zeros) for rate in model.field]
    left = set(_forcing_calls(model, field).values())
    return [phase.xreplace(zeros) in left for phase in _written_phases(model)], any(rate.has(TIME) for rate in field)
