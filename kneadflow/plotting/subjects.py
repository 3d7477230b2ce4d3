"""What a picture is of: a model at some fixed parameters. Its title and its file both say so."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self
from weakref import WeakKeyDictionary

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kneadflow.base.attributes import mapping_attribute
from kneadflow.plotting.typesetting import escape_mathtext, notation
from kneadflow.scan.results import parameter_values
from kneadflow.settings.numbers import number_text

_TITLE_LETTERS = 52  # A longer title would not fit over one panel.
_TITLE_DIGITS = 6


@dataclass(frozen=True)
class Subject:
    """A model's name, if it is known, and the parameters that are the same all over a picture."""

    model: str | None
    fixed: Mapping[str, float]
    usual: Mapping[str, float] = field(default_factory=dict)  # These are any known defaults of the model.

    @classmethod
    def of_scan(cls, status: xr.DataArray, attributes: Mapping[Any, Any]) -> Self:
        model = mapping_attribute(attributes, "scan").get("model", {})
        known = parameter_values(status.assign_attrs(attributes))
        return cls(attributes.get("model"), known, model.get("parameters", {}))

    @classmethod
    def of_point(cls, result: xr.Dataset) -> Self:
        """The subject of an orbit or a return map."""
        return cls(result.attrs.get("model"), mapping_attribute(result.attrs, "parameters"))

    @property
    def title(self) -> str:
        """The model and as many parameters as fit, beginning with those that differ from its defaults."""
        phrases = [escape_mathtext(self.model)] if self.model else []
        letters = len(self.model or "")
        for name in sorted(self.fixed, key=lambda name: self.fixed[name] == self.usual.get(name)):
            value = number_text(self.fixed[name], _TITLE_DIGITS).replace("-", "−")
            letters += len(f", {name} = {value}")
            if letters > _TITLE_LETTERS:
                return ", ".join([*phrases, "…"])
            phrases.append(f"{notation(name)} = {value}")
        return ", ".join(phrases)

    def __str__(self) -> str:
        """The model and all its fixed parameters in full, as a command would take them."""
        return " ".join([self.model or "model", *(f"{name}={number_text(each)}" for name, each in self.fixed.items())])


# Curves are checked against the subject of the scan that they are laid over.
PAINTED: WeakKeyDictionary[Axes, Subject] = WeakKeyDictionary()
# This has the scan's parameters along x and any y, which labels of the user's own would not tell.
SCANNED: WeakKeyDictionary[Axes, list[str]] = WeakKeyDictionary()
_DRAWN: WeakKeyDictionary[Axes, list[Subject]] = WeakKeyDictionary()


def note_subject(ax: Axes, subject: Subject) -> None:
    """Record the subject of curves or of an orbit that some axes show."""
    _DRAWN.setdefault(ax, []).append(subject)


def describe_subjects(figure: Figure) -> str:
    """Name everything that a figure shows, for the metadata of its file."""
    subjects = [each for ax in figure.axes for each in (PAINTED.get(ax), *_DRAWN.get(ax, ())) if each]
    return "; ".join(dict.fromkeys(map(str, subjects)))
