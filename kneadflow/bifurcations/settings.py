"""The settings of curves and of the search for loops, from a config, the command line or a call."""

import re
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.registry import OneOf
from kneadflow.base.types import BINARY
from kneadflow.bifurcations.kinds import CURVE_KINDS, CurveKind
from kneadflow.bifurcations.request import CurveRequest
from kneadflow.settings.base import Settings
from kneadflow.settings.numbers import Whole

MAX_DEPTH = 30


class CurveSettings(CurveRequest):
    """A request for a bifurcation curve: its kind, its region and where to start."""

    kind: Annotated[str, OneOf(CURVE_KINDS)] = Field(description="which curve is wanted")

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [span.parameter for span in (self.x, self.y) if span]
        kind = CURVE_KINDS[self.kind]
        if len(names) != kind.free_parameters:
            raise InputError("a branch of cycles varies x alone, and every other kind x and y; add or remove y")
        if len({self.model.parameter_name(name) for name in (*names, *self.fixed)}) < len(names) + len(self.fixed):
            raise InputError("a parameter is given twice among x, y and fixed; give it once")
        if stray := [span.parameter for span in self.crop if span.parameter not in names]:
            raise InputError(f"crop takes {' or '.join(names)}, not {stray[0]}; change it")
        mentioned = list(self.marks)
        if self.along:
            mentioned.append(self.along)
        for name in mentioned:
            if name not in names:
                raise InputError(f"marks and along take {' or '.join(names)}, not {name}; change it")
        is_in_windows = kind.is_found_in_windows and self.start == "attractor"
        if self.near is None and not (kind.is_found_by_word or is_in_windows):
            raise InputError(f"near: is missing; give a rough guess of {' and '.join(names)}")
        if self.near is not None and set(self.near) != set(names):
            raise InputError(f"near: must give exactly {' and '.join(names)}; put other parameters under fixed")
        if self.near and not all(min(ends) <= self.near[name] <= max(ends) for name, ends in self.region.items()):
            raise InputError("near: lies outside the region; move it, or widen x and y")
        if dict(self.kneading)["start"] and kind.needs_separatrix:
            raise InputError(f"kneading.start: a curve of the kind {self.kind} is about the separatrix; remove it")
        if self.kneading.critical:
            raise InputError("kneading.critical: curves start from a saddle or a cycle, not from that orbit; remove it")
        if kind.needs_equilibria and self.model.is_forced_in(self.fixed, names):
            raise InputError(
                f"kind: {self.kind} is only for an autonomous flow, and {self.model.name} is forced; "
                "ask for a curve of cycles"
            )
        if self.switch and not kind.can_switch:
            raise InputError("switch: belongs to a branch of cycles; remove it")
        self._check_word(kind)
        return self

    def _check_word(self, kind: CurveKind) -> None:
        form = kind.word_form
        if form is None:
            if self.word is not None:
                raise InputError(f"word: a curve of the kind {self.kind} has none; remove it")
        elif self.word is None:
            if kind.needs_word or (kind.is_found_by_word and self.near is None):
                raise InputError(f"word: is missing; name the orbit, as in {form.example}")
        elif self.model.alphabet != BINARY:
            letters = [str(symbol) for symbol in self.model.alphabet]
            if not (form.takes_numbers and self.word.split() and set(self.word.split()) <= set(letters)):
                cure = f"write it as in '{' '.join(letters)}'" if form.takes_numbers else "use the symbols 1 and -1"
                raise InputError(f"word: {self.word!r} does not suit the symbols of {self.model.name}; {cure}")
        elif not re.fullmatch(form.pattern, self.word):
            raise InputError(f"word: {self.word!r} does not name such an orbit; write it as in {form.example}")


class LoopSettings(Settings):
    """The settings of the search for the short homoclinic loops that a scan shows."""

    as_text = True

    depth: Whole = Field(6, ge=1, le=MAX_DEPTH, description="the most symbols in the word of a loop")
    seams: bool = Field(False, description="also give the edges that are no loops, as curves of the kind seam")
    join: Whole = Field(
        200, ge=0, description="the most loops of a saddle-focus that are confirmed and made whole by continuation"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_depth(cls, data: Any) -> Any:
        """Accept `true` for the defaults, and a bare number for the depth."""
        if str(data).lower() == "true":
            return {}
        if isinstance(data, str | int):
            return {"depth": data}
        return data
