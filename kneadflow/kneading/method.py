"""The kind of scan that computes words."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.types import BINARY, Arrays, Floats
from kneadflow.kneading.event_states import compute_event_states
from kneadflow.kneading.integration.grades import grades_of
from kneadflow.kneading.integration.memory import working_bytes
from kneadflow.kneading.integration.trust import compute_words
from kneadflow.kneading.rules import RULES
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.base import METHODS, STATUS, Method, Sample, Variable
from kneadflow.models.model import Model
from kneadflow.simd.transfers import NUMBER_BYTES
from kneadflow.taylor.precisions import PRECISIONS
from kneadflow.words.packing import alphabet_labels, bits_per_symbol, unpack
from kneadflow.words.reductions import REDUCTIONS
from kneadflow.words.reductions.base import ONE_FOLD

if TYPE_CHECKING:
    import xarray as xr


MOST_EVENTS = 200  # This number is part of the store's format.
_LONGEST_SAMPLE = 400  # The cost of more symbols is taken to be in proportion.


@METHODS.add
class KneadingMethod(Method):
    """The word of the orbit at each point."""

    name = "kneading"
    results_name = "words"
    settings_type = KneadingSettings
    reductions = REDUCTIONS
    usual_reduction = "invariant"

    batch = 4096
    inner_dimensions = ("symbol", "position", "event", "variable")
    writes_words = True
    runs_on_gpu = True
    first_settings: ClassVar[Mapping[str, Any]] = {"length": KneadingSettings.defaults()["length"]}

    settings: KneadingSettings

    def __init__(self, model: Model, settings: KneadingSettings) -> None:
        super().__init__(model, settings)
        # Asking for the triggers also refuses a rule or a precision that does not fit the model.
        if not self.settings.triggers(self.model):
            needed = "`events`" if self.model.is_map else "`events`, or an `observable`"
            raise InputError(
                f"{self.model.name}: has nothing that writes symbols; add {needed} to its file, or in load_model, "
                "or ask for the `critical` orbit"
            )

    @property
    def _labels(self) -> dict[str, list[int]]:
        return alphabet_labels(self.model.alphabet)

    @property
    def variables(self) -> dict[str, Variable]:
        packing: dict[str, Any] = {"long_name": "symbols as bits: the first in the highest bit, 1 for +"}
        bits = bits_per_symbol(self.model.alphabet)
        if self._labels:
            packing = {
                "long_name": f"places in the alphabet, of {bits} bits each: the first in the highest",
                **self._labels,
            }
        variables = {
            "words": Variable("uint8", packing, {"byte": -(-self.settings.length * bits // 8)}),
            "count": Variable("uint16", {"long_name": "symbols that exist; the rest are 0"}),
        }
        if self.settings.verifies:
            attributes = {"long_name": "leading symbols that are numerically reliable, as estimated"}
            variables["trusted"] = Variable("uint16", attributes)
        if self.settings.critical:
            inner = {"variable": len(self.model.variables)}
            variables["critical_state"] = Variable("float64", {"long_name": "the critical point"}, inner, np.nan)
            attributes = {"long_name": "whether the slopes along the orbit are those of a map with one fold"}
            variables[ONE_FOLD] = Variable("bool", attributes, fill=False)
        variables["status"] = STATUS
        return variables

    @property
    def bytes_in_memory(self) -> int:
        return self.bytes_stored + self.settings.length * (1 if bits_per_symbol(self.model.alphabet) == 1 else 3)

    @property
    def integrator(self) -> str:
        grades = grades_of(self.model, self.settings)
        precision = PRECISIONS[self.settings.precision]
        parts = [
            f"from symbol {each.start}: order {each.accuracy.order} at {each.tolerance:g}, growing by {each.factor:.4g}"
            for each in grades
        ]
        if self.settings.verifies:
            parts.append(f"verified by {precision.second_run}")
        if self.settings.refine:
            parts.append(f"refined by {PRECISIONS['extended'].accuracy}")
        return "; ".join(parts)

    @cached_property
    def working_bytes(self) -> int:
        return working_bytes(self.model, self.settings)

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        return compute_words(model, parameters, self.settings, self.target)

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        from kneadflow.words.labelled import with_symbols  # It imports xarray, which workers do not need.

        shown = with_symbols(stored, self.settings.length, self.model.alphabet)
        return shown.assign_coords(variable=list(self.model.variables)) if self.settings.critical else shown

    def unpacked(self, arrays: Arrays) -> Arrays:
        symbols = unpack(arrays["words"], arrays["count"], self.settings.length, self.model.alphabet)
        others = {name: values for name, values in arrays.items() if name not in ("words", "count")}
        return others | {"symbols": symbols}

    @classmethod
    def suits(cls, model: Model) -> bool:
        return bool(KneadingSettings().triggers(model))

    @classmethod
    def for_axes(cls, count: int) -> type[Method]:
        return _WithEventStates if count == 1 else cls

    @classmethod
    def usual_for(cls, variables: Collection[str]) -> str:
        return "unimodal" if ONE_FOLD in variables else cls.usual_reduction

    @classmethod
    def sample(cls, settings: KneadingSettings) -> Sample:
        length = min(settings.length, _LONGEST_SAMPLE)
        factor = settings.length / length
        return Sample(settings.model_copy(update={"length": length}), seconds=factor, size=factor)

    @classmethod
    def further_reductions(cls, model: Model, settings: KneadingSettings) -> list[str]:
        return ["entropy"] if settings.followed(model).alphabet == BINARY else []

    @classmethod
    def model_keys(cls, settings: KneadingSettings) -> tuple[str, ...]:
        return RULES[settings.rule].model_keys

    @classmethod
    def is_in(cls, result: xr.Dataset) -> bool:
        return "symbols" in result


class _WithEventStates(KneadingMethod):
    """The word of the orbit at each point, and the states at which its last symbols were written."""

    @property
    def _events(self) -> range:
        """The symbols whose states are kept: the second half of the word, but at most its last `MOST_EVENTS`."""
        length = self.settings.length
        return range(max(length // 2, length - MOST_EVENTS), length)

    @property
    def variables(self) -> dict[str, Variable]:
        attributes = {"long_name": "the state at each of the last symbols", "usual": self._usual_variable()}
        inner = {"event": len(self._events), "variable": len(self.model.variables)}
        return {"event_state": Variable("float32", attributes, inner, np.nan), **super().variables}

    def _usual_variable(self) -> str:
        """Choose the variable that an orbit diagram shows by default.

        It is the one whose extremes are the first event, or else the first that this event does not hold fixed.
        """
        event = self.settings.triggers(self.model)[0].event
        symbols = self.model.state_symbols
        used = [] if self.model.is_map else [each for each in symbols if event.expression.has(each)]
        candidates = used if event.rate else [each for each in symbols if [each] != used]
        return str(self.model.variables[symbols.index(candidates[0]) if candidates else 0])

    @cached_property
    def working_bytes(self) -> int:
        states = len(self._events) * len(self.model.variables)
        return super().working_bytes + 2 * states * NUMBER_BYTES  # They are copied to be read.

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        states = compute_event_states(model, parameters, self.settings, self._events, self.target)
        return {"event_state": states, **super().compute_batch(model, parameters)}

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        return super().present(stored).assign_coords(event=list(self._events), variable=list(self.model.variables))
