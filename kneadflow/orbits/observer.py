"""The one loop that follows orbits, and the base class of what is measured along them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

from kneadflow.models.model import Model
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.records import SwitchedRecord, TangentSwitchedRecord, motion_sizes
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.stepping import MapStepper, Stepper, StepPlan, switches_of
from kneadflow.orbits.tail_stepping import TailStepper
from kneadflow.simd.code import Code, Table
from kneadflow.simd.extended import ExtendedCode
from kneadflow.simd.lanes import USUAL_WIDTH, Routine
from kneadflow.simd.records import Layout
from kneadflow.simd.targets import Width
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Bindings


@dataclass(frozen=True)
class Observer(ABC):
    """A measurement along an orbit. A subclass is a frozen dataclass too, whose fields are all that decides its code.

    The methods from `begin` to `conclude` emit code, and are called in that order for each step: a flow
    has `choose_length` and `inspect_step`, and a map `inspect_iterate` instead. Their `lane` is the observer's
    `record`, which holds all that it remembers from one step to the next.
    """

    model: Model

    @property
    @abstractmethod
    def record(self) -> type[SwitchedRecord[Any]]:
        """The kind of record, which declares the observer's own fields."""

    @property
    @abstractmethod
    def plan(self) -> StepPlan:
        """What the steps must compute for this observer."""

    def sizes(self) -> dict[str, int]:
        """The sizes of the observer's own arrays."""
        return {}

    def width(self) -> Width:
        """What decides the number of lanes."""
        return USUAL_WIDTH

    def width_for(self, copies: int) -> Width:
        """The width for a loop that keeps so many copies of the state's series alive."""
        terms = 1 if self.model.is_map else self.plan.accuracy.order
        return Width(copies * len(self.model.variables) * terms)

    def begin(self, lane: Any, step: Stepper) -> Bindings:
        """Return the values with which the plan's vectors begin the step."""
        return {}

    def choose_length(self, lane: Any, step: FlowStepper) -> Real:
        """Return the longest step of a flow that is accurate enough, which the lane keeps as its `last_step`."""
        return step.choose_length()

    def inspect_step(self, lane: Any, step: FlowStepper) -> None:  # noqa: B027
        """Look along a flow's step before it is taken. This may end it early, or refuse it."""

    def inspect_iterate(self, lane: Any, step: MapStepper) -> None:  # noqa: B027
        """Look at a map's iterate before it is taken. This may refuse it."""

    def conclude(self, lane: Any, step: Stepper) -> Sequence[Ending]:
        """Once the state and the time are new, return the reasons to stop. The last one that holds decides."""
        return ()

    def advance(self, lane: Any, step: Stepper) -> Sequence[Ending]:
        """Emit one round of the loop. An observer overrides this only to take several steps in a round."""
        self.take_step(lane, step)
        return self.conclude(lane, step)

    def take_step(self, lane: Any, step: Stepper) -> None:
        step.expand(self.begin(lane, step))
        if isinstance(step, FlowStepper):
            step.limit(self.choose_length(lane, step))
            self.inspect_step(lane, step)
            step.commit()
            step.cross()
        else:
            assert isinstance(step, MapStepper)
            self.inspect_iterate(lane, step)
            step.commit()

    @cached_property
    def routine(self) -> Routine:
        """The loop as a routine, which follows each record until it has a signal."""
        return _routine_of(self)


def emit_loop(observer: Observer, code: Code, lane: SwitchedRecord[Table]) -> None:
    """Emit the loop that takes steps until some lane has a signal."""
    plan = observer.plan
    if plan.model.is_map:
        step: Stepper = MapStepper(code, plan, lane)
    elif plan.accuracy.head is None:  # All orders are in float64.
        step = FlowStepper(code, plan, lane)
    else:
        step = TailStepper(code, plan, lane)

    def take_round() -> Any:
        endings = observer.advance(lane, step)
        signal = code.real(Signal.RUNNING)
        for condition, raised in (*step.endings(), *endings, *step.failures()):
            signal = condition.where(raised, signal)
        lane.signal.set(signal)
        return (abs(signal) > 0).any()

    code.advance(take_round)


@lru_cache(maxsize=256)
def _routine_of(observer: Observer) -> Routine:
    model = observer.model
    plan = observer.plan
    sizes = motion_sizes(model) | observer.sizes()
    sizes["switch_settings"] = len(switches_of(model, plan.watched))
    if issubclass(observer.record, TangentSwitchedRecord):
        sizes["last_rates"] = len(model.variables)
    layout = Layout(observer.record, ExtendedCode if plan.accuracy.extended else Code, **sizes)
    return Routine(partial(emit_loop, observer), layout, observer.width())
