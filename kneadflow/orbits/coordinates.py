"""The coordinates of a model that come back on a cycle, and only there.

An angle may grow without bound on a cycle, and so may a variable that no equation reads. Under a forcing the state can
come back while the forcing does not, so the forcing's phases count too.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import chain, combinations

import numpy as np
import sympy

from kneadflow.base.types import Expression, Flags, Floats
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.models.symbols import TIME
from kneadflow.orbits.symmetries import Shift, changes_of, rotated_pairs, shifts_of
from kneadflow.orbits.system import System
from kneadflow.parser.piecewise import JUMPS, magnitude, switch_argument, whole_part
from kneadflow.simd.vector import Real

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
        self.single_angles = len(self.angles)
        # Where angles repeat only together, the first counts as the angle, and the others as distances from it.
        self._shifts: dict[int, Shift] = {index: {index: sympy.S.One} for index in self.angles}
        for circle, shift in _joint_angles(model, [index for index in read if index not in self.angles]):
            self.angles[min(shift)] = circle
            self._shifts[min(shift)] = shift
        self.plain = [index for index in self.read if index not in self.angles]
        phases = [symbols[index] * _CIRCLE / circle for index, circle in self.angles.items()]
        lengths = [
            symbols[index] - sum(shift.get(index, 0) * symbols[first] for first, shift in self._shifts.items())
            for index in self.plain
        ]
        self.of_state = (*lengths, *_waves(phases))
        self.forcings = _forcings(model)
        self.with_forcing = (*self.of_state, *_waves(self.forcings))

    def circles(self, parameters: Floats) -> Floats:
        """The length of each angle's circle, with a row for each row of `parameters`."""
        return numeric(self._model, tuple(self.angles.values()))(np.zeros(len(self._model.variables)), parameters)

    def wrapped(self, states: Floats, parameters: Floats) -> Floats:
        """The states, or differences of states, with each angle brought within half a circle of zero."""
        if not self.angles:
            return states
        circles = self.circles(parameters)
        excesses = circles * np.round(states[:, list(self.angles)] / circles)
        states = states.copy()
        for excess, shift in zip(excesses.T, self._shifts.values(), strict=True):
            for index, move in shift.items():
                states[:, index] -= excess * float(move)
        return states

    def wrap(self, system: System, state: list[Real]) -> list[Real]:
        """Emit what `wrapped` does."""
        state = list(state)
        for first, circle in self.angles.items():
            (length,) = system.evaluate([circle])
            excess = (state[first] / length + 0.5).floor() * length
            for index, move in self._shifts[first].items():
                state[index] = state[index] - excess * float(move)
        return state

    def sizes_by_variable(self, system: System, sizes: list[Real], angle: float = 1) -> list[Real]:
        """Turn a size for each coordinate into one for each variable: `angle` radians for an angle, and 0 if unread."""
        own = dict(zip(self.plain, sizes, strict=False))
        for index, circle in self.angles.items():
            own[index] = abs(system.evaluate([circle])[0]) * (angle / (2 * np.pi))
        return [own.get(index, system.code.real(0)) for index in range(system.dimension)]

    def circle_of(self, expression: Expression) -> Expression | None:
        """The length of an expression's circle, if it is a variable that is an angle or repeats together with one."""
        for first, shift in self._shifts.items():
            for index, move in shift.items():
                if expression == self._model.state_symbols[index]:
                    return self.angles[first] * move
        return None

    @cached_property
    def invariants(self) -> tuple[Expression, ...]:
        """Coordinates like those `of_state`, in which two states that differ by a common shift of phases agree."""
        model = self._model
        symbols = model.state_symbols
        fixed: dict[Expression, Expression] = {}  # Each shift is used up to put its first variable at zero.
        for shift in shifts_of(model, changes_of(model), self.read):
            for index, move in shift.items():
                fixed[symbols[index]] = fixed.get(symbols[index], symbols[index]) - move * symbols[min(shift)]
        kept = [each.xreplace(fixed) for each in self.of_state]
        if pairs := [(symbols[real], symbols[imaginary]) for real, imaginary in rotated_pairs(model)]:
            kept = [each for each in kept if not each.has(*chain(*pairs))]
            kept += [x * x + y * y for x, y in pairs]
            kept += [part for (x, y), (u, v) in combinations(pairs, 2) for part in (x * u + y * v, x * v - y * u)]
        return tuple(each for each in kept if each.has(*symbols)) or self.of_state

    def live_forcings(self, parameters: Floats) -> tuple[Flags, Flags]:
        """Tell for each row of `parameters` which forcings act, and whether time enters the equations at all.

        A plane of amplitude and frequency begins at the amplitude 0, where a cycle owes nothing to the forcing.
        """
        is_live = np.zeros((len(parameters), len(self.forcings)), bool)
        is_forced = np.zeros(len(parameters), bool)
        if self._model.is_forced:
            left = np.arange(len(parameters))
            while len(left):
                zeros = parameters[left] == 0
                is_alike = (zeros == zeros[0]).all(-1)
                rows = left[is_alike]
                is_live[rows], is_forced[rows] = _live_forcings(self._model, tuple(zeros[0].tolist()))
                left = left[~is_alike]
        return is_live, is_forced

    def has_room_for_torus(self, parameters: Floats, is_autonomous: Flags | bool) -> Flags:
        """Tell for each row of `parameters` whether the model can have a torus, as a flow with or without forcing.

        An autonomous flow needs three dimensions, or two with resets. In the fewest dimensions a smooth torus encloses
        a volume, which it keeps, so there is none if all volumes shrink at one rate.
        """
        dimension = len(self.of_state)
        fewest = 2 if self._model.resets else 3
        has_room: Flags = np.zeros(len(parameters), bool) | ~np.asarray(is_autonomous) | (dimension >= fewest)
        if self._divergence is None:
            return has_room
        shrinks = numeric(self._model, (self._divergence,))(np.zeros(len(self._model.variables)), parameters)[:, 0] != 0
        return np.asarray(has_room & ~(shrinks & (dimension == np.where(is_autonomous, 3, 2))))

    @cached_property
    def _divergence(self) -> Expression | None:
        """The divergence of a smooth flow that has no angles, if it is the same everywhere, and else None."""
        model = self._model
        if model.is_map or model.resets or self.angles or any(rate.has(*JUMPS) for rate in model.field):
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
    rates = list(model.laws)
    if model.is_map and not (rates[index] - symbol).has(symbol):
        del rates[index]
    return any(rate.has(symbol) for rate in rates)


def _circle_of(model: Model, index: int) -> Expression | None:
    """The amount by which a variable can grow with no change in the equations, or None if it is no angle."""
    symbol = model.state_symbols[index]
    changes = changes_of(model)
    slopes = {call.args[0].diff(symbol) for change in changes for call in change.atoms(*_WAVES)} - {0}
    own_circles = [_CIRCLE / slope for slope in slopes if not slope.has(TIME, *model.state_symbols)]

    def is_period(circle: Expression) -> bool:
        def repeats(part: Expression) -> bool:
            return part.func in _WAVES and bool((part.args[0].diff(symbol) * circle / _CIRCLE).is_Integer)

        return not any(change.replace(repeats, lambda _: sympy.Dummy()).has(symbol) for change in changes)

    return next(filter(is_period, [_CIRCLE, sympy.S.One, *sorted(own_circles, key=str)]), None)


def _joint_angles(model: Model, indices: list[int]) -> list[tuple[Expression, Shift]]:
    """Find the variables that can grow together by a circle, as coupled pendula can, each group with that circle."""
    symbols = model.state_symbols
    changes = changes_of(model)
    calls = sorted({call for change in changes for call in change.atoms(*_WAVES)}, key=str)
    if not any(call.has(symbols[index]) for call in calls for index in indices):
        return []
    # Any numbers can stand in for the waves, which are tested by themselves.
    numbers = {call: sympy.Rational(3 + at, 7 + 2 * at) for at, call in enumerate(calls)}
    found = []
    for shift in shifts_of(model, [change.xreplace(numbers) for change in changes], indices):
        slopes = [sum(call.args[0].diff(symbols[at]) * move for at, move in shift.items()) for call in calls]
        for circle in (_CIRCLE, sympy.S.One):
            if any(slopes) and len(shift) > 1 and all((slope * circle / _CIRCLE).is_Integer for slope in slopes):
                found.append((circle, shift))
                break
    return found


def _forcing_calls(model: Model, field: Iterable[Expression]) -> dict[Expression, Expression]:
    """The waves and the stairs of the time alone, each with the phase that it repeats in."""
    calls = {call for rate in field for call in rate.atoms(*_WAVES, whole_part)}
    calls = {call for call in calls if call.has(TIME) and not call.has(*model.state_symbols)}
    return {call: _CIRCLE * switch_argument(call) if call.func is whole_part else call.args[0] for call in calls}


def _forcings(model: Model) -> tuple[Expression, ...]:
    """The phases of the forcings. That of a wave whose sign does not matter, as in sin(t)^2, runs twice as fast."""
    field = [rate.replace(magnitude, sympy.Abs) for rate in model.laws]  # SymPy's own function drops a sign.
    calls = _forcing_calls(model, model.laws)
    phases = []
    for phase in _written_phases(model):
        flipped = {wave(phase): -wave(phase) for wave in _WAVES}
        has_stair = any(call.func is whole_part and own == phase for call, own in calls.items())
        ignores_sign = not has_stair and all(rate.xreplace(flipped) == rate for rate in field)
        phases.append(2 * phase if ignores_sign else phase)
    return tuple(phases)


def _written_phases(model: Model) -> list[Expression]:
    return sorted(set(_forcing_calls(model, model.laws).values()), key=str)


@lru_cache(maxsize=256)
def _live_forcings(model: Model, is_zero: tuple[bool, ...]) -> tuple[list[bool], bool]:
    zeros = {symbol: sympy.S.Zero for symbol, zero in zip(model.parameter_symbols, is_zero, strict=True) if zero}
    field = [rate.xreplace(zeros) for rate in model.field]
    for reset in model.resets:
        if any(value.xreplace(zeros) != model.state_symbols[index] for index, value in reset.reset):
            field += [each.xreplace(zeros) for each in model.laws_of(reset)]
    left = set(_forcing_calls(model, field).values())
    return [phase.xreplace(zeros) in left for phase in _written_phases(model)], any(rate.has(TIME) for rate in field)
