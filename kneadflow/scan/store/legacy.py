"""What is known of the stores of older formats and engines. docs/store.md describes it for users."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kneadflow.base.log import logger
from kneadflow.base.types import Floats
from kneadflow.base.version import STORE_FORMAT
from kneadflow.exponents.method import LyapunovMethod
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.orbits.saddles import saddle_is_exact
from kneadflow.parser.piecewise import JUMPS
from kneadflow.scan.definition import ScanDefinition
from kneadflow.taylor.tape import Tape

log = logger(__name__)


class Release(NamedTuple):
    """The formats that one version of kneadflow wrote, and the engines with which it began stores."""

    stores: tuple[int, ...]
    diagrams: tuple[int, ...]
    engines: tuple[int, ...]


RELEASES = {
    "0.1.0": Release(stores=(1, 2), diagrams=(1,), engines=(1, 2, 3)),
    "0.2.0": Release(stores=(1, 2), diagrams=(1,), engines=(3,)),
    "0.3.0": Release(stores=(1, 2), diagrams=(1,), engines=(4,)),
    "0.4.0": Release(stores=(1, 2, 3), diagrams=(1,), engines=(4,)),
    "0.5.0": Release(stores=(1, 2, 3, 4), diagrams=(1, 2), engines=(5,)),
    "0.6.0": Release(stores=(1, 2, 3, 4), diagrams=(1, 2), engines=(6,)),
    "0.7.0": Release(stores=(1, 2, 3, 4), diagrams=(1, 2), engines=(7,)),
}
_FIRST_ENGINE = 1  # This engine did not record its number.
# Up to this engine, an attractor's type came from the sign of an exponent, a flow's `sign` was 1 at zero, and XPPAUT
# files were read in another way.
_LAST_ENGINE_OF_SIGNS = 3
_LAST_ENGINE_OF_FIXED_SAMPLES = 6  # Up to this engine, verdicts and ranges took no account of slow time scales.
_COMPARED_POINTS = 256
_KIND_OF_FORMAT_3 = "attractors"
_KINDS_OF_FORMAT_2 = {"kneading", "lyapunov"}
# Format 1 holds those kinds too, but with only these arrays, and no model with one of these keys.
_ARRAYS_OF_FORMAT_1 = {"words", "count", "trusted", "exponents", "uncertainty", "attractor", "status"}
_MODEL_KEYS_OF_FORMAT_2 = {"start", "events", "map", "complex"}

Definition = TypeVar("Definition", bound=ScanDefinition)


def oldest_format(definition: ScanDefinition) -> int:
    """Return the oldest format that can hold a scan, so that older releases can open it where possible."""
    is_attractor_chart = definition.kind.name == _KIND_OF_FORMAT_3
    has_keys_of_format_4 = definition.settings.backward or (definition.words and definition.words.critical)
    if has_keys_of_format_4 or not (is_attractor_chart or definition.kind.name in _KINDS_OF_FORMAT_2):
        return STORE_FORMAT
    if is_attractor_chart:
        return 3
    fits_format_1 = (
        definition.method.variables.keys() <= _ARRAYS_OF_FORMAT_1
        and _MODEL_KEYS_OF_FORMAT_2.isdisjoint(definition.model.to_dict())
        and len(definition.axes) == 2
        and definition.settings.separatrix != "both"
    )
    return 1 if fits_format_1 else 2


def engine_of(attributes: Mapping[str, Any]) -> int:
    """Return the engine that began the store with these attributes."""
    return int(attributes.get("engine", _FIRST_ENGINE))


def caveat(definition: ScanDefinition, attributes: Mapping[str, Any], place: str) -> str | None:
    """Return a warning if an engine with a known fault began the store, and that fault can touch its model."""
    engine = engine_of(attributes)
    model = definition.model
    had_signs = engine <= _LAST_ENGINE_OF_SIGNS
    if engine == _FIRST_ENGINE and Tape([*model.field, model.observable], model.state_symbols).hazards:
        fault = "could step over a steep function"
    elif engine == _FIRST_ENGINE and not saddle_is_exact(model):
        fault = "could lose a saddle that moves"
    elif had_signs and any(rate.has(*JUMPS) for rate in model.field):
        fault = "could take the wrong branch exactly on a switch"
    elif had_signs and definition.kind is LyapunovMethod:
        fault = "told the type of an attractor from the sign of an exponent alone"
    elif engine <= _LAST_ENGINE_OF_FIXED_SAMPLES and "attractor" in definition.method.variables:
        fault = "could misjudge the attractors of slow or symmetric systems"
    else:
        return None
    return f"{place}: was begun by a release that {fault}, and is kept; to be sure of it, scan into a new store"


def as_formerly_read(definition: Definition, attributes: Mapping[str, Any], place: object) -> Definition | None:
    """Return the scan with the model of a store, if that is an earlier reading of the scan's XPPAUT file.

    Such a store has that reading in its fingerprint, and is finished with it.
    """
    if definition.model.ode_file is None or engine_of(attributes) > _LAST_ENGINE_OF_SIGNS:
        return None
    stored = ScanDefinition.checked(attributes["scan"])
    if not _may_be_one_file(stored.model, definition.model):
        return None
    keys = {key: getattr(definition, key) for key in definition.model_fields_set}
    former = type(definition).checked(keys | {"model": stored.model})
    if former.identity != stored.identity:
        return None
    log.warning(
        f"{place}: was begun by a release that read its XPPAUT file differently, and is kept with the equations that "
        "it holds; to be sure of them, scan into a new store"
    )
    return former


def _may_be_one_file(old: Model, new: Model) -> bool:
    """Tell whether two models agree as far as two readings of one XPPAUT file must."""

    def outline(model: Model) -> list[object]:
        added = [model.to_dict().get(key) for key in ("saddle", "observable", "events")]
        return [model.variables, list(model.parameters), *added]

    def sample(model: Model) -> Floats:
        chance = np.random.default_rng(0)
        shape = (_COMPARED_POINTS, len(model.variables) + len(model.parameters) + 1)
        points = chance.normal(size=shape) * 10 ** chance.uniform(-2, 2, shape)
        states, parameters, times = np.split(points, [len(model.variables), -1], axis=-1)
        with np.errstate(all="ignore"):
            return numeric(model, (*model.field, *(model.start or ())))(states, parameters, times[:, 0])

    if outline(old) != outline(new):
        return False
    if new.has_xppaut_quirks:  # These are just what the earlier reading missed, so the values may differ.
        return True
    return old.parameters == new.parameters and np.allclose(sample(old), sample(new), rtol=1e-9, equal_nan=True)
