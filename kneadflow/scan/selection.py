"""The choice of a scan's reduction. None of these settings changes an orbit."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from kneadflow.base.errors import InputError, suggestion
from kneadflow.limit_sets.reductions import Mean, means_among
from kneadflow.scan.kinds import ALL_REDUCTIONS, KINDS, REDUCTION_NAMES
from kneadflow.settings.base import Settings
from kneadflow.settings.numbers import Whole
from kneadflow.words.reductions.base import Contents, Reduction, WordReduction
from kneadflow.words.settings import UNVERIFIED, ReductionSettings

if TYPE_CHECKING:
    import xarray as xr

_USUAL = ", or ".join(f"{kind.usual_reduction} for a scan of {kind.results_name}" for kind in KINDS.values())


class Selection(ReductionSettings):
    """The name of a reduction, and the settings with which it is computed."""

    as_text = True

    show: str | None = Field(
        None, description=f"the name of a mean, or one of {', '.join(REDUCTION_NAMES)}; by default {_USUAL}"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"show": data} if isinstance(data, str) else data

    @property
    def reduction(self) -> Reduction:
        """The first reduction of the chosen name. The selection must have been `resolved`, so that `show` is set."""
        return next((each for each in ALL_REDUCTIONS if each.name == self.show), Mean(str(self.show)))

    def reduction_in(self, values: "xr.Dataset") -> Reduction:
        """The reduction of the chosen name that suits these values. Those of later kinds need more, so come first."""
        named = [each for each in reversed(reductions_with_means(values)) if each.name == self.show]
        return next((each for each in named if each.is_in(values)), self.reduction)

    def resolved(self, contents: Contents) -> Self:
        """Fill in `show` and `window` for a scan with these contents, or raise an InputError if it cannot be shown."""
        reduction = contents.reductions.get(self.show or contents.usual)
        if reduction is None and self.show not in REDUCTION_NAMES:
            raise InputError(f"show: there is no {self.show!r:.40}; {suggestion(str(self.show), contents.reductions)}")
        if reduction is None:
            raise InputError(
                f"show: this kind of scan has no {self.show}; choose from {', '.join(contents.reductions)}"
            )
        if (self.trusted or reduction.needs_trust) and "trusted" not in contents.variables:
            raise InputError(UNVERIFIED)
        reduction = reduction.configured(contents.alphabet, self)
        window = None
        if isinstance(reduction, WordReduction):
            window = reduction.window(self.window, contents.length)
        elif not reduction.suits(contents):
            raise InputError(f"show: this scan has no {reduction.name}; compute it with {reduction.requirement}")
        return self.model_copy(update={"show": reduction.name, "window": window})


def reductions_with_means(values: "xr.Dataset") -> list[Reduction]:
    """The reductions of all kinds of scan, and then those of the means among some values."""
    means = means_among({str(name): each.attrs for name, each in values.data_vars.items()})
    return [*ALL_REDUCTIONS, *means.values()]


class LevelSettings(Settings):
    """The finest level at which reductions are stored."""

    reduced_points: Whole | None = Field(
        None, ge=2, description="the most points along x and y in its stored reductions; by default all"
    )
