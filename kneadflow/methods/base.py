"""What is computed at each point, in the one form that calls, chunks and stores all use: named arrays."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeVar, cast

import numpy as np
import sympy

from kneadflow.base.status import Status, flag_attributes
from kneadflow.base.types import Arrays, Device, Floats
from kneadflow.models.model import Model
from kneadflow.models.powers import variants
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.process.progress import with_reminders
from kneadflow.process.threads import for_each
from kneadflow.simd.devices import target_of
from kneadflow.simd.gpu.target import largest_batch
from kneadflow.simd.processor import CPU
from kneadflow.simd.targets import Target
from kneadflow.words.reductions.base import Contents, Reduction

if TYPE_CHECKING:
    import xarray as xr

_LEAST_BATCHES_PER_WORKER = 2  # Points differ in cost, so one batch each would leave workers idle.
_LEAST_BATCH = 64


@dataclass(frozen=True)
class Variable:
    """The description of one array that a method computes, from which a store or a Dataset is laid out."""

    dtype: str
    attributes: dict[str, Any]
    # These are the sizes of its dimensions besides those of the points.
    inner: dict[str, int] = field(default_factory=dict)
    fill: float = 0


STATUS = Variable("uint8", {"long_name": "why the orbit ended", **flag_attributes(Status)}, fill=Status.PENDING.value)


class Sample(NamedTuple):
    """Settings whose orbits are short enough to time, and the factors by which the true ones cost more."""

    settings: OrbitSettings
    seconds: float = 1
    size: float = 1


class Method(ABC):
    """A kind of scan: what is computed at each parameter point, and how that is stored, priced and shown.

    A kind sets the five class attributes of the first group, and implements `variables`, `integrator` and
    `compute_batch`. All else has a default. `METHODS.add` makes it known to scans, the workflow, the command line and
    the explorer. docs/architecture.md walks through adding one.
    """

    name: ClassVar[str]  # It is the scan's key for the settings, and the flag that chooses this kind.
    results_name: ClassVar[str]  # It says in one plural word what the results are, as in "exponents".
    settings_type: ClassVar[type[OrbitSettings]]
    reductions: ClassVar[Mapping[str, Reduction]]  # Its scans can `show` these, and they say how it is painted.
    usual_reduction: ClassVar[str]

    batch: int = 1024  # So many points at a time suit the cache and Ctrl-C, and keep the lanes full.
    needs_whole_lines = False  # If a point depends on its neighbours along x, the kind overrides `compute_grid`.
    relative_cost: ClassVar[float] = 1  # A point takes about as long as so many words, which sets the size of a view.
    inner_dimensions: ClassVar[tuple[str, ...]] = ()  # Its results have these dimensions besides those of the points.
    writes_words: ClassVar[bool] = False  # Only words lead to loops and T-points, and have a rule and a length.
    first_settings: ClassVar[Mapping[str, Any]] = {}  # A new study spells these out, for its user to edit.

    runs_on_gpu = False  # If `compute_batch` works on any `target`, the kind says so, and gives its `working_bytes`.
    target: Target = CPU  # `on` changes it, for a kind that `runs_on_gpu`.

    def __init__(self, model: Model, settings: Any) -> None:
        """Raise an InputError if the settings do not suit the model. A kind extends this with its own checks."""
        self.model = settings.followed(model)
        self.settings = settings
        settings.start_of(model).check(model, settings)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and (other.model, other.settings) == (self.model, self.settings)

    def __hash__(self) -> int:
        return hash((self.model, self.settings))

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """The arrays that `compute_batch` returns, with `status` last."""

    @property
    @abstractmethod
    def integrator(self) -> str:
        """A description of the orders and tolerances. Results and stores record it."""

    @abstractmethod
    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        """Compute the `variables` for parameters of the shape (point, parameter).

        No point may depend on another. `model` is the variant of `self.model` that holds for these parameters.
        """

    @property
    def working_bytes(self) -> int:
        """A bound on the memory that each point takes on the target, while it is computed."""
        return self.bytes_stored

    def device_for(self, wanted: Device) -> Device:
        """The device on which this method runs, if that one is asked for."""
        return wanted if self.runs_on_gpu else "cpu"

    def device_warnings(self, wanted: Device) -> list[str]:
        if self.device_for(wanted) == wanted:
            return []
        return [f"device: a GPU cannot compute {self.results_name}, so this runs on the CPU"]

    def on(self, device: Device) -> Self:
        """Return this method as it computes on a device. Raise a KneadflowError if this machine has no such device."""
        method = copy.copy(self)
        method.target = target_of(self.device_for(device))
        return method

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        """Turn the stored variables into the Dataset that users see. It must stay lazy if `stored` is."""
        return stored

    def unpacked(self, arrays: Arrays) -> Arrays:
        """Turn the stored variables, given as plain arrays, into the arrays that users see."""
        return arrays

    @classmethod
    def describe(cls, result: Arrays) -> dict[str, str]:
        """Return the rows that `kneadflow point` prints of the arrays at one point, besides the status."""
        return {name: np.array2string(values, precision=6) for name, values in result.items() if name != "status"}

    @classmethod
    def caption(cls, result: Arrays) -> tuple[str, str]:
        """Return the explorer's line about the arrays at one point, and a remark to follow it."""
        return ", ".join(f"{name} {text}" for name, text in cls.describe(result).items()), ""

    @classmethod
    def for_one_point(cls, model: Model, settings: Any) -> OrbitSettings:
        """Return the settings for the point that was clicked in the explorer, where more can be afforded."""
        return cast(OrbitSettings, settings)

    @classmethod
    def suits(cls, model: Model) -> bool:
        """Tell whether this kind has anything to say of a model, with no settings of the user's."""
        return True

    @classmethod
    def for_axes(cls, count: int) -> type[Method]:
        """Return the class that computes a scan of so many axes, since one of a single parameter may keep more."""
        return cls

    @classmethod
    def for_varying(cls, model: Model, settings: Any, names: Sequence[str]) -> type[Method]:
        """Return the class that computes points which differ in these parameters, in a scan or in memory."""
        return cls

    @classmethod
    def usual_for(cls, variables: Collection[str]) -> str:
        """Name the reduction that is shown of results with these variables, unless another is asked for."""
        return cls.usual_reduction

    @classmethod
    def sample(cls, settings: Any) -> Sample:
        """Say how the cost of a scan is estimated. By default, a few points are timed in full."""
        return Sample(settings)

    @classmethod
    def further_reductions(cls, model: Model, settings: Any) -> list[str]:
        """Name the reductions that a workflow paints besides the main one, unless its config says otherwise."""
        return []

    @classmethod
    def reductions_for(cls, attributes: Mapping[str, Mapping[Any, Any]]) -> Mapping[str, Reduction]:
        """Return the reductions of results whose variables have these attributes. A user may have named some."""
        return cls.reductions

    @property
    def contents(self) -> Contents:
        variables = self.variables
        return Contents(
            self.reductions_for({name: each.attributes for name, each in variables.items()}),
            self.usual_for(variables),
            variables,
            self.settings.length if self.writes_words else 0,
            self.model.alphabet,
            {dimension: size for each in variables.values() for dimension, size in each.inner.items()},
            self.model.is_forced,
        )

    @classmethod
    def model_keys(cls, settings: Any) -> tuple[str, ...]:
        """Name the keys of the model file that decide its results, although they change no orbit."""
        return ()

    @classmethod
    def is_in(cls, result: xr.Dataset) -> bool:
        """Tell whether a Dataset holds results of this kind that are still to be reduced."""
        return cls.reductions[cls.usual_reduction].is_in(result)

    @property
    def bytes_stored(self) -> int:
        """The number of bytes that a store holds for each point."""
        return sum(np.dtype(each.dtype).itemsize * math.prod(each.inner.values()) for each in self.variables.values())

    @property
    def bytes_in_memory(self) -> int:
        """The number of bytes of memory that each point takes while `present` works."""
        return self.bytes_stored

    @property
    def taken_names(self) -> set[str]:
        """The names of the variables and of their dimensions, which no coordinate of a result can have."""
        return {name for variable, each in self.variables.items() for name in (variable, *each.inner)}

    def unused(self, names: Sequence[str]) -> list[str]:
        """A warning for each of these parameters that cannot change a result."""
        model = self.model
        settings = self.settings
        parts = [*model.laws, *settings.expressions(model), *settings.start_of(model).expressions(model, settings)]
        used = set().union(*(sympy.S(part).free_symbols for part in parts))
        return [
            f"{name}: no equation of {model.name} uses it, so nothing changes along it; check the model"
            for name, symbol in zip(model.parameters, model.parameter_symbols, strict=True)
            if name in names and symbol not in used
        ]

    def at(self, point: dict[str, float]) -> Arrays:
        """The arrays at one point, which has a value for each parameter, in the model's order."""
        with with_reminders(f"{self.model.name}: following the orbit"):
            arrays = self.compute(np.array([list(point.values())]))
        return {name: values[0, ...] for name, values in arrays.items()}

    def compute(self, parameters: Floats, report: Callable[[int], None] = lambda _: None, workers: int = 1) -> Arrays:
        """Compute the arrays for parameter values of shape (point, parameter).

        `report` is called with the size of each batch that is done.
        """
        arrays = self.empty_arrays(len(parameters))
        size = self._batch_size(len(parameters), workers)

        def fill(start: int) -> int:
            part = slice(start, start + size)
            batch = parameters[part]
            for model, rows in variants(self.model, batch):
                with self.target.reserved():
                    computed = self.compute_batch(model, batch[rows])
                for name, values in computed.items():
                    arrays[name][part][rows] = values
            return len(batch)

        for_each(range(0, len(parameters), size), fill, report, workers)
        return arrays

    def _batch_size(self, points: int, workers: int) -> int:
        if self.target is CPU:
            least_batches = 1 if workers == 1 else workers * _LEAST_BATCHES_PER_WORKER
            return min(self.batch, max(-(-points // least_batches), _LEAST_BATCH))
        # Equal batches leave no small one at the end, which would not fill the card.
        batches = math.ceil(points / largest_batch(self.working_bytes))
        return math.ceil(points / batches) if points else 1

    def compute_grid(self, grid: Floats, report: Callable[[int], None] = lambda _: None, workers: int = 1) -> Arrays:
        """Do as `compute` does, for parameters of the shape (…, x, parameter). The results are still flat."""
        return self.compute(grid.reshape(math.prod(grid.shape[:-1]), grid.shape[-1]), report, workers)

    def empty_arrays(self, count: int) -> Arrays:
        return {name: np.empty((count, *each.inner.values()), each.dtype) for name, each in self.variables.items()}


MethodClass = TypeVar("MethodClass", bound=type[Method])


class _Methods(dict[str, type[Method]]):
    """The kinds of scan, by name. Unlike a `Registry` it holds classes, since a method is made for each model."""

    def add(self, kind: MethodClass) -> MethodClass:
        """Register the class that this decorates."""
        assert kind.name not in self, f"{kind.name} is registered twice"
        self[kind.name] = kind
        return kind


METHODS = _Methods()
