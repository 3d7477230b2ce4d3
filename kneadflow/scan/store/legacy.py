"""Support for the stores of older formats and engines. docs/store.md describes it for users."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from kneadflow.base.errors import InputError
from kneadflow.base.version import ENGINE, STORE_FORMAT
from kneadflow.methods.base import Method
from kneadflow.orbits.saddles import saddle_is_exact
from kneadflow.scan.definition import ScanDefinition
from kneadflow.taylor.tape import Tape


class Release(NamedTuple):
    """The formats that one version of kneadflow wrote, and the engines with which it began stores."""

    stores: tuple[int, ...]
    diagrams: tuple[int, ...]
    engines: tuple[int, ...]


RELEASES = {
    "0.1.0": Release(stores=(1, 2), diagrams=(1,), engines=(1, 2, 3)),
    "0.2.0": Release(stores=(1, 2), diagrams=(1,), engines=(3,)),
}
_FIRST_ENGINE = 1  # This engine did not record its number.
_LAST_UNIFORM_ENGINE = 2  # Up to this engine, the tolerance was never graded and no orbit stopped at a cycle.
# Format 1 holds only these kinds of scan, with only these arrays, and no model with one of these keys.
_KINDS_OF_FORMAT_1 = {"kneading", "lyapunov"}
_ARRAYS_OF_FORMAT_1 = {"words", "count", "trusted", "exponents", "uncertainty", "attractor", "status"}
_MODEL_KEYS_OF_FORMAT_2 = {"start", "events", "map"}


def oldest_format(definition: ScanDefinition) -> int:
    """Return the oldest format that can hold a scan, so that older releases can open it where possible."""
    fits_format_1 = (
        definition.kind.name in _KINDS_OF_FORMAT_1
        and definition.method.variables.keys() <= _ARRAYS_OF_FORMAT_1
        and _MODEL_KEYS_OF_FORMAT_2.isdisjoint(definition.model.to_dict())
        and len(definition.axes) == 2
        and definition.settings.separatrix != "both"
    )
    return 1 if fits_format_1 else STORE_FORMAT


def engine_of(attributes: Mapping[str, Any]) -> int:
    """Return the engine that began the store with these attributes."""
    return int(attributes.get("engine", _FIRST_ENGINE))


def finishing_method(definition: ScanDefinition, attributes: Mapping[str, Any], place: str) -> Method:
    """Return the method that computes as the store's own engine did, so that no store mixes two."""
    engine = engine_of(attributes)
    version = attributes["kneadflow_version"]
    if engine > ENGINE:
        raise InputError(
            f"{place}: was begun by a newer release, and is left as it is; upgrade to {version} to finish it"
        )
    if engine <= _LAST_UNIFORM_ENGINE:
        definition = definition.with_settings(definition.settings.model_copy(update={"uniform": True}))
    method = definition.method
    if attributes.get("integrator", method.integrator) != method.integrator:
        raise InputError(
            f"{place}: was begun with other orders or tolerances, and is left as it is; "
            f"finish it with release {version}, or choose another path"
        )
    return method


def caveat(definition: ScanDefinition, attributes: Mapping[str, Any], place: str) -> str | None:
    """Return a warning if an engine with a known fault began the store, and that fault can touch its model."""
    if engine_of(attributes) > _FIRST_ENGINE:
        return None
    model = definition.model
    if Tape([*model.field, model.observable], model.state_symbols).hazards:
        fault = "could step over a steep function"
    elif not saddle_is_exact(model):
        fault = "could lose a saddle that moves"
    else:
        return None
    return f"{place}: was begun by a release that {fault}, and is kept; to be sure of it, scan into a new store"
