"""The settings that every orbit has.

A store's fingerprint leaves defaults out, so that a new setting does not disown old stores. So no default of these
settings, or of those that extend them, may change.
"""

from typing import TYPE_CHECKING, Any, Self

from pydantic import Field

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.orbits.starts import STARTS, Start
from kneadflow.settings.base import Settings, settings_with
from kneadflow.settings.numbers import Positive, Whole

ORBIT_KEYS = ("separatrix", "start", "backward", "escape_radius")  # These say which orbit is meant.

if TYPE_CHECKING:

    class _StartKeys(Settings):
        """The keys of the kinds of start as a type checker sees them. At run time they come from the registry."""

        separatrix: str = "right"

else:
    _StartKeys = settings_with("StartKeys", {name: start.key for name, start in STARTS.items()})


class OrbitSettings(_StartKeys):
    """The settings for where an orbit starts, how it is followed and when it is given up."""

    backward: bool = Field(
        False, description="follow a flow in reversed time; from a saddle, that is along its one stable direction"
    )
    escape_radius: Positive = Field(
        1e6, description="the distance from the saddle or the start that counts as infinity"
    )
    max_steps: Whole = Field(
        100_000, ge=1, description="the steps with no symbol, or with next to no time, after which an orbit is given up"
    )
    uniform: bool = Field(False, description="keep one tolerance throughout, and follow a stable cycle to the end")

    def __hash__(self) -> int:
        # Some keys hold mappings, which cannot be hashed themselves.
        return hash(self.model_dump_json())

    def recorded(self) -> dict[str, Any]:
        """The keys as results record them. `backward` is left out unless it is set, since older releases refuse it."""
        return self.model_dump(mode="json", exclude_none=True, exclude=None if self.backward else {"backward"})

    def followed(self, model: Model) -> Model:
        """The variant of a model whose orbits these settings follow."""
        return model.in_time(backward=self.backward)

    def expressions(self, model: Model) -> tuple[Expression, ...]:
        """The expressions that are watched along the orbit."""
        return ()

    @property
    def on_one_separatrix(self) -> Self:
        """These settings, with the right separatrix in place of `both`."""
        return self.model_copy(update={"separatrix": "right"}) if self.separatrix == "both" else self

    @property
    def on_one_orbit(self) -> Self:
        """These settings without any that ask for several orbits at a point, or tie it to its neighbours."""
        return self.on_one_separatrix

    def start_of(self, model: Model) -> Start:
        """Return the start that these settings ask for, or else the model's usual one."""
        requested = [start for start in STARTS.values() if start.is_requested(self)]
        if len(requested) > 1:
            raise InputError(
                f"{requested[0].name} and {requested[1].name} each say where the orbit starts; give only one"
            )
        if requested:
            return requested[0]
        return next(start for start in STARTS.values() if start.is_usual_for(model))
