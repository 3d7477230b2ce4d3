"""What the steps of flows and of maps have in common, and the steps of a map."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import sympy

from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.models.symbols import TIME
from kneadflow.orbits.records import SwitchedRecord
from kneadflow.orbits.signals import Ending
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings, Expansion
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.switches import Switches
from kneadflow.taylor.tape import Tape

# These are the symbols of a tangent vector's components, by the index of their variable. Any other component is zero.
Vector = Mapping[int, Expression]


@dataclass(frozen=True)
class StepPlan:
    """What each step computes besides the state, and how accurately."""

    model: Model
    accuracy: Accuracy
    watched: Sequence[Expression] = ()  # An observer can read these expressions along the step.
    vectors: Sequence[Vector] = ()
    vector_order: int | None = None  # The vectors' polynomials may have a lower order than the state's.
    shift: Sequence[Expression] = ()  # These are the symbols of a change of the parameters that goes with each vector.
    integrands: Mapping[Expression, Expression] = field(default_factory=dict)  # These are integrated over each step.
    # A map may compute a*b*x as (a*b)*x, with its parameters first. That is faster, and rounds differently.
    has_constants_first: bool = False
    # Without vectors, each reset may take a step of its own, which has no length, so that the observer sees it.
    has_reset_steps: bool = False

    def vector_rates(self) -> dict[Expression, Expression]:
        """The rate of each component of the vectors, or for a map its image."""
        rates: dict[Expression, Expression] = {}
        for vector in self.vectors:
            whole = [vector.get(index, 0) for index in range(len(self.model.variables))]
            variation = self.model.variation(whole, self.shift)
            rates |= {symbol: variation[index] for index, symbol in vector.items()}
        return rates

    def bind_vectors(self, components: Iterable[Real]) -> dict[Expression, Real]:
        """Pair the vectors' symbols with their values, which come one vector after another."""
        symbols = [symbol for vector in self.vectors for symbol in vector.values()]
        return dict(zip(symbols, components, strict=True))


def tangent_vectors(model: Model, count: int) -> list[Vector]:
    """New symbols for so many vectors, each with all its components."""
    size = len(model.variables)
    symbols = sympy.symbols(f"v:{count * size}")
    return [dict(enumerate(symbols[at : at + size])) for at in range(0, len(symbols), size)]


def switches_of(model: Model, watched: Sequence[Expression] = ()) -> Switches:
    expressions = [] if model.is_map else [*model.stepped_field, *model.heights, *watched]
    return Switches(expressions, [TIME, *model.state_symbols])


class Stepper(ABC):
    """Emits the parts of a step. Each attribute of the step is set by the part that its comment names."""

    began: Real  # expand: the time before the step
    is_accepted: Mask | None  # An observer may set this, and the step is then refused in all other lanes.
    vectors: list[list[Real]]  # commit: the tangent vectors after the step
    integrals: list[Real]  # commit: the integral of each of the plan's integrands, or for a map its value

    def __init__(self, code: Code, plan: StepPlan, lane: SwitchedRecord[Table]) -> None:
        self.code = code
        self.plan = plan
        self.model = plan.model
        self.lane = lane
        never = code.real(0) > 0
        self.has_jumped = never  # expand: whether the last step crossed a jump that is not written as a switch
        self.is_sliding = never  # cross: whether the orbit is pressed onto a switch
        self.was_reset = never  # cross: whether the state has reached a threshold, and was reset

    def system(self, later: Real | None = None) -> System:
        """The equations at the lane's parameters and time, or at a time that is `later` by so much."""
        lane = self.lane
        now = lane.time.value
        return System(self.code, self.model, lane.parameters, lane.saddle, now if later is None else now + later)

    @abstractmethod
    def expand(self, values: Bindings) -> None:
        """Compute the step from the lane's state, and from the `values` of the plan's own symbols."""

    @abstractmethod
    def commit(self) -> None:
        """Move the lane's state and time to the end of the step."""

    @abstractmethod
    def has_reached(self, time: Real) -> Mask:
        """Whether the step, once it is committed, has gone as far as this time."""

    def endings(self) -> list[Ending]:
        """The lanes in which this stepper cannot go on, unless the observer stops them anyway."""
        return []

    def failures(self) -> list[Ending]:
        """The lanes whose orbits have ended, whatever the observer says."""
        return [(status > 0, status) for status in self.lane.reset_failure]


class MapStepper(Stepper):
    """The stepper of a map, whose step is an iterate."""

    end: list[Real]  # expand: the next state, which an observer may change
    watched: dict[Expression, Real]  # expand: the watched expressions before the iterate

    def expand(self, values: Bindings) -> None:
        plan = self.plan
        model = self.model
        images = plan.vector_rates()
        variables = model.state_symbols if plan.has_constants_first else ()
        tape = Tape([*model.field, *images.values(), *plan.integrands.values(), *plan.watched], variables)
        outputs = iter(Expansion(self.code, tape, {**self.system().bind(self.lane.state), **values}).outputs(0))
        self.began = self.lane.time.value
        self.is_accepted = None
        self.end = [next(outputs) for _ in model.field]
        self._vectors_before = values
        self._vectors_after = {symbol: next(outputs) for symbol in images}
        self.integrals = [next(outputs) for _ in plan.integrands]
        self.watched = dict(zip(plan.watched, outputs, strict=True))

    def commit(self) -> None:
        def if_taken(new: Real, old: Real) -> Real:
            return new if self.is_accepted is None else self.is_accepted.where(new, old)

        self.lane.state.assign(map(if_taken, self.end, self.lane.state))
        self.lane.time.set(if_taken(self.began + 1, self.began))
        self.vectors = [
            [if_taken(self._vectors_after[symbol], self._vectors_before[symbol]) for symbol in vector.values()]
            for vector in self.plan.vectors
        ]

    def has_reached(self, time: Real) -> Mask:
        return self.lane.time.value >= time
