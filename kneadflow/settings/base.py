"""The base of every group of settings: frozen, strict about unknown keys, and brief about errors."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model, model_validator

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.keywords import OMITTED
from kneadflow.base.types import Device
from kneadflow.parser.tokens import plain_text
from kneadflow.process.threads import usable_cores
from kneadflow.settings.numbers import Whole

Name = Annotated[str, BeforeValidator(lambda name: plain_text(str(name)))]
Key = tuple[Any, Any]  # The pair is a setting's type and its Field.


class Settings(BaseModel):
    """A frozen group of settings. It refuses unknown keys, and takes a key with no value for its default."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    switches: ClassVar[tuple[str, ...]] = ()  # These keys have an effect even if they are given no value.
    as_text: ClassVar[bool] = False  # If this is true, one line of text can stand for the whole group.

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key in data:
                if key not in cls.model_fields:
                    raise InputError(f"unknown key {key!r}; {suggestion(str(key), cls.model_fields)}")
            # A key with no value, as when its contents are commented out, means its default.
            given = {key: value for key, value in data.items() if value is not OMITTED}
            return {key: value for key, value in given.items() if value is not None or key in cls.switches}
        return data

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """The default of each key. Public signatures use these, so that a default is written only in its field."""
        return {key: field.default for key, field in cls.model_fields.items()}

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments of a function, or the options of a command, that are keys of this group and were given."""
        return {key: arguments[key] for key in cls.model_fields if arguments.get(key, OMITTED) is not OMITTED}

    @classmethod
    def checked(cls, data: Any, place: str = "") -> Self:
        """Validate `data`, or raise an InputError that names `place` and the first key at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
            if fault["type"] == "missing":
                cause = "is missing; add it"
            elif fault["type"] in ("model_type", "dict_type"):
                cause = "must hold `key: value` pairs"
            elif fault["type"] != "value_error":
                given = fault["input"]
                text = (
                    f"{given:.15g}" if isinstance(given, float) else str(given)
                )  # A whole number was read as a float.
                cause = f"{cause}, not {text[:40]!r}"
            key = ".".join(str(part) for part in fault["loc"] if part != "[key]")
            raise InputError(": ".join(filter(None, [place, key, cause]))) from None


class _Threads(Settings):
    """The argument `workers` as a group of settings, so that it is checked like any key."""

    workers: Whole | None = Field(None, ge=1)


def thread_count(workers: object) -> int:
    """The number of threads that the argument `workers` asks for. None means all usable cores."""
    return _Threads.checked({"workers": workers}).workers or usable_cores()


class DeviceSettings(Settings):
    """The key `device`, wherever it stands. It changes no result, and so is no part of a scan's definition."""

    device: Device = Field("cpu", description="what computes the points: the processor's cores, or an NVIDIA card")


def checked_device(device: object) -> Device:
    return DeviceSettings.checked({"device": device}).device


def settings_with(name: str, keys: Mapping[str, Key]) -> type[Settings]:
    """Create a class of settings from the keys that the members of a registry declare."""
    fields: dict[str, Any] = dict(keys)
    return create_model(name, __base__=Settings, **fields)


def as_list(value: object) -> object:
    """Wrap a single value in a list, and return a list or a tuple as it is."""
    return value if isinstance(value, list | tuple) else [value]


def from_assignments(value: object) -> object:
    """Turn the words NAME=VALUE of a command line into a mapping, and return any other value as it is."""
    if not (isinstance(value, list) and any("=" in str(word) for word in value)):
        return value
    pairs = [str(word).partition("=") for word in value]
    if not all(equals for _, equals, _ in pairs) or len({name for name, _, _ in pairs}) < len(pairs):
        raise InputError("must give each name once, as in x=1 y=0")
    return {name: text for name, _, text in pairs}
