"""Descriptions of the keys of a group of settings, for flags, the manual's tables and JSON schemas."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BeforeValidator
from pydantic.fields import FieldInfo
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from kneadflow.base.registry import OneOf
from kneadflow.settings.base import Settings, from_assignments


@dataclass(frozen=True)
class KeyHelp:
    """The description of one key, from which its flag and its row in the manual are made."""

    name: str
    meaning: str
    default: str  # It is written as a user would type it, and is empty if there is none.
    choices: list[str]
    required: bool
    is_switch: bool
    takes_assignments: bool


def key_helps(settings: type[Settings]) -> list[KeyHelp]:
    return [_help(name, field) for name, field in settings.model_fields.items()]


def _help(name: str, field: FieldInfo) -> KeyHelp:
    annotations = [field.annotation, *field.metadata]
    return KeyHelp(
        name=name,
        meaning=field.description or "",
        default="" if field.is_required() else as_typed(field.default),
        choices=[] if _takes_assignments(annotations) else _choices(annotations),
        required=field.is_required(),
        is_switch=field.annotation is bool,
        takes_assignments=_takes_assignments(annotations),
    )


def _takes_assignments(annotations: Iterable[Any]) -> bool:
    return any(
        getattr(each, "func", None) is from_assignments or _takes_assignments(get_args(each)) for each in annotations
    )


def as_typed(value: object) -> str:
    """The text that a user would type for a value. It is empty for a value that has no such form."""
    if isinstance(value, list):
        return ", ".join(map(as_typed, value))
    if isinstance(value, float):
        return f"{value:g}".replace("e+0", "e").replace("e-0", "e-")
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | str) else ""


def _choices(annotations: Iterable[Any]) -> list[str]:
    for annotation in annotations:
        if isinstance(annotation, OneOf):
            return list(annotation.names)
        if get_origin(annotation) is Literal:
            return list(get_args(annotation))
        if found := _choices(get_args(annotation)):
            return found
    return []


def described_as(checked_later: Any) -> BeforeValidator:
    """An annotation that gives a key the type `checked_later` in the JSON schema, and leaves its value as written."""
    return BeforeValidator(lambda value: value, json_schema_input_type=checked_later)


def json_schema(settings: type[Settings], title: str) -> dict[str, Any]:
    schema = settings.model_json_schema(schema_generator=_AsWritten)
    return {"$schema": _AsWritten.schema_dialect, **schema, "title": title}


class _AsWritten(GenerateJsonSchema):
    """Generates the schema of settings as a file may write them: with `8/3` for a number, say, or with no value."""

    def float_schema(self, schema: core_schema.FloatSchema) -> JsonSchemaValue:
        return super().float_schema(schema) | {"type": ["number", "string"]}

    def int_schema(self, schema: core_schema.IntSchema) -> JsonSchemaValue:
        return super().int_schema(schema) | {"type": ["integer", "string"]}

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        described = super().model_schema(schema)
        settings = schema["cls"]
        assert issubclass(settings, Settings)
        # No key is required of one file, since the file that it extends may give it.
        described.pop("required", None)
        described["properties"] = {name: _or_empty(key) for name, key in described["properties"].items()}
        return described | {"type": ["object", "string"] if settings.as_text else "object"}


def _or_empty(key: Mapping[str, Any]) -> JsonSchemaValue:
    """The schema of a key, extended so that the key may also have no value."""
    notes = {name: key[name] for name in ("description", "default") if key.get(name) is not None}
    rest = {name: value for name, value in key.items() if name not in ("description", "default")}
    forms = rest["anyOf"] if list(rest) == ["anyOf"] else [rest]
    return {**notes, "anyOf": [*(form for form in forms if form != {"type": "null"}), {"type": "null"}]}
