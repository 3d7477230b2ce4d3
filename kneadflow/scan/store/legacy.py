"""Support for the stores of older formats and engines. docs/store.md describes it for users."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats
from kneadflow.base.version import ENGINE, STORE_FORMAT
from kneadflow.exponents.attractors import SIGNIFICANT, Attractor, kinds_of_cycle
from kneadflow.exponents.method import LyapunovMethod
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.methods.base import Method
from kneadflow.methods.separatrices import method_of
from kneadflow.models.loading import model_from
from kneadflow.models.model import Model
from kneadflow.models.xpp.file import OdeFile
from kneadflow.models.xpp.lines import LONGEST_LINE
from kneadflow.orbits.saddles import saddle_is_exact
from kneadflow.parser.piecewise import JUMPS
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
    "0.3.0": Release(stores=(1, 2), diagrams=(1,), engines=(4,)),
    "0.4.0": Release(stores=(1, 2, 3), diagrams=(1,), engines=(4,)),
    "0.5.0": Release(stores=(1, 2, 3, 4), diagrams=(1, 2), engines=(5,)),
    "0.6.0": Release(stores=(1, 2, 3, 4), diagrams=(1, 2), engines=(6,)),
}
_FIRST_ENGINE = 1  # This engine did not record its number.
_LAST_UNIFORM_ENGINE = 2  # Up to this engine, the tolerance was never graded and no orbit stopped at a cycle.
# Up to this engine, an attractor's type came from the sign of an exponent, a flow's `sign` was 1 at zero, and XPPAUT
# files were read as `_FormerOdeFile` reads them.
_LAST_ENGINE_OF_SIGNS = 3
_LAST_ENGINE_OF_FLOAT64 = 4  # Up to this engine, no step had a float32 tail.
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
    if engine <= _LAST_ENGINE_OF_FLOAT64 and isinstance(definition.settings, LyapunovSettings):
        definition = definition.with_settings(definition.settings.without_tail())
    method = definition.method
    if engine <= _LAST_ENGINE_OF_SIGNS and definition.kind is LyapunovMethod:
        method = method_of(_LyapunovBySigns, definition.model, definition.settings)
    if _tolerances(attributes.get("integrator", method.integrator)) != _tolerances(method.integrator):
        raise InputError(
            f"{place}: was begun with other orders or tolerances, and is left as it is; "
            f"finish it with release {version}, or choose another path"
        )
    return method


def _tolerances(integrator: str) -> str:
    """The text of an integrator less its number of vectors, which depends on the switches that a release finds."""
    return re.sub(r"\d+ vectors", "vectors", integrator)


def caveat(definition: ScanDefinition, attributes: Mapping[str, Any], place: str) -> str | None:
    """Return a warning if an engine with a known fault began the store, and that fault can touch its model."""
    engine = engine_of(attributes)
    if engine > _LAST_ENGINE_OF_SIGNS:
        return None
    model = definition.model
    if engine == _FIRST_ENGINE and Tape([*model.field, model.observable], model.state_symbols).hazards:
        fault = "could step over a steep function"
    elif engine == _FIRST_ENGINE and not saddle_is_exact(model):
        fault = "could lose a saddle that moves"
    elif any(rate.has(*JUMPS) for rate in model.field):
        fault = "could take the wrong branch exactly on a switch"
    elif definition.kind is LyapunovMethod:
        fault = "told the type of an attractor from the sign of an exponent alone"
    else:
        return None
    return f"{place}: was begun by a release that {fault}, and is kept; to be sure of it, scan into a new store"


class _LyapunovBySigns(LyapunovMethod):
    """Exponents with the type of attractor that the sign of the first one suggests."""

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        arrays = super().compute_batch(model, parameters)
        first = arrays["exponents"][:, 0]
        margin = SIGNIFICANT * arrays["uncertainty"][:, 0]
        is_at_rest = (arrays["attractor"] == Attractor.EQUILIBRIUM) | ((first < -margin) & model.can_rest)
        cycles = kinds_of_cycle(arrays["exponents"], arrays["uncertainty"], can_rest=model.can_rest)
        by_sign = np.select([is_at_rest, first > margin], [Attractor.EQUILIBRIUM, Attractor.CHAOS], cycles)
        attractor = np.where(arrays["status"] == Status.COMPLETE, by_sign, arrays["attractor"])
        return arrays | {"attractor": attractor.astype(np.uint8)}


def as_formerly_read(definition: Definition) -> Definition | None:
    """The same scan with its XPPAUT file as engines 1 to 3 read it, or None if there is no such reading.

    The stores that they began have that reading in their fingerprint, and are finished with it.
    """
    model = definition.model
    if model.ode_file is None:
        return None
    try:
        former = _FormerOdeFile(model.ode_file).fields()
        present = model_from(_SilentOdeFile(model.ode_file).fields())
        own = model.to_dict()
        # What the caller has changed since loading the file stays as they changed it.
        fields = former | {key: own.get(key) for key in ("name", "saddle", "observable", "events")}
        fields["start"] = former["start"] if "start" in own else None
        fields["parameters"] = former["parameters"] | dict(model.parameters.items() - present.parameters.items())
        keys = {key: getattr(definition, key) for key in definition.model_fields_set}
        return type(definition).checked(keys | {"model": model_from(fields)})
    except InputError:
        return None


def former_reading_warning(place: object) -> str:
    return (
        f"{place}: was begun by a release that read its XPPAUT file differently, and is kept with that reading; "
        "to be sure of it, scan into a new store"
    )


class _SilentOdeFile(OdeFile):
    """A reader of an XPPAUT file whose warnings have been given already."""

    def warn(self, message: str) -> None:
        pass


class _FormerOdeFile(_SilentOdeFile):
    """The reader of engines 1 to 3, which took values for formulas and wrote conditions with `heaviside`."""

    def formula(self, text: str, number: int) -> str:
        return _with_switches(text)

    def value(self, name: str, text: str, number: int) -> str:
        return _with_switches(text)

    def read_options(self, line: str) -> None:
        if re.search(r"\bmeth\w*\s*=\s*d(?:is\w*)?\b", line, re.IGNORECASE):
            self.options["meth"] = "discrete"


def _with_switches(text: str) -> str:
    """The text with each if(a>b)then(c)else(d) and each (a>b) rewritten in terms of heaviside."""
    while len(text) <= LONGEST_LINE and (found := list(re.finditer(r"\bif\s*\(", text, re.IGNORECASE))):
        parts = []
        end = found[-1].start()
        for keyword in ("if", "then", "else"):
            if not (opening := re.compile(rf"\s*{keyword}\s*\(", re.IGNORECASE).match(text, end)):
                raise InputError(f"{keyword}(…) is missing; write if(…)then(…)else(…)")
            end = _closing(text, opening.end())
            parts.append(text[opening.end() : end - 1])
        step = _as_heaviside(parts[0])
        text = f"{text[: found[-1].start()]}({step}*({parts[1]})+(1-{step})*({parts[2]})){text[end:]}"
    return re.sub(r"\(([^()]*[<>][^()]*)\)", lambda match: f"({_as_heaviside(match[1])})", text)


def _as_heaviside(condition: str) -> str:
    if not (sides := re.fullmatch(r"([^<>=&|!]+)([<>])=?([^<>=&|!]+)", condition)):
        raise InputError(f"the condition {condition!r} cannot be used; write one comparison with < or >")
    left, sign, right = sides.groups()
    return f"heaviside({left}-({right}))" if sign == ">" else f"heaviside({right}-({left}))"


def _closing(text: str, position: int) -> int:
    """The index just after the `)` that closes the parenthesis which is open at `position`."""
    depth = 1
    for end in range(position, len(text)):
        if text[end] == "(":
            depth += 1
        elif text[end] == ")":
            depth -= 1
        if depth == 0:
            return end + 1
    raise InputError("the parentheses do not match; add or remove one")
