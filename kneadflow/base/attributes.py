"""Nested settings in the attributes of xarray objects, which NetCDF files can hold only as text."""

import json
from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from functools import cached_property
from typing import Any

_KEYS_OF_MAPPINGS = ("scan", "parameters", "reduction")


class JsonText(str):
    """A mapping as JSON text, which a file stores as a string but Python can index: `attrs["scan"]["fixed"]`.

    Its length is that of the text, which `json.loads` relies on.
    """

    @classmethod
    def of(cls, mapping: Mapping[str, Any]) -> "JsonText":
        return cls(json.dumps(dict(mapping)))

    @cached_property
    def _mapping(self) -> dict[str, Any]:
        return dict(json.loads(str.__str__(self)))

    def __getitem__(self, key: Any) -> Any:
        return self._mapping[key] if isinstance(key, str) else super().__getitem__(key)

    def __contains__(self, key: object) -> bool:
        return key in self._mapping

    def __iter__(self) -> Iterator[str]:
        return iter(self._mapping)

    def __eq__(self, other: object) -> bool:
        return self._mapping == other if isinstance(other, dict) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __or__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**self._mapping, **other}

    __hash__ = str.__hash__

    def get(self, key: str, default: Any = None) -> Any:
        return self._mapping.get(key, default)

    def keys(self) -> KeysView[str]:
        return self._mapping.keys()

    def values(self) -> ValuesView[Any]:
        return self._mapping.values()

    def items(self) -> ItemsView[str, Any]:
        return self._mapping.items()

    def copy(self) -> dict[str, Any]:
        return dict(self._mapping)


Mapping.register(JsonText)


def mapping_attribute(attributes: Mapping[Any, Any], key: str) -> dict[str, Any]:
    """The mapping under `key`, whether it is stored as a dict or as JSON text. It is empty if there is none."""
    value = attributes.get(key, {})
    try:
        return dict(json.loads(str(value)) if isinstance(value, str) else value)
    except (ValueError, TypeError):
        return {}


def with_json_mappings(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    """A copy of the attributes with each mapping as JsonText, even one that a file has turned into plain text."""
    nested = {
        key
        for key, value in attributes.items()
        if isinstance(value, dict) or (key in _KEYS_OF_MAPPINGS and mapping_attribute(attributes, key))
    }
    return {
        key: JsonText.of(mapping_attribute(attributes, key)) if key in nested else value
        for key, value in attributes.items()
    }
