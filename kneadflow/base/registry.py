"""Registries of named kinds, such as the reductions. Configs, flags and docs all take their names from these."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from pydantic_core import core_schema

from kneadflow.base.errors import InputError, suggestion


class Kind:
    """The base of a registry's members. Each has a name, and a summary of one line for the docs."""

    name: ClassVar[str]
    summary: ClassVar[str]


Member = TypeVar("Member", bound=Kind)
MemberClass = TypeVar("MemberClass", bound=type[Kind])


class Registry(Mapping[str, Member]):
    """A mapping from names to the kinds of one thing, in the order of their registration."""

    def __init__(self) -> None:
        self._members: dict[str, Any] = {}

    def add(self, kind: MemberClass) -> MemberClass:
        """Register one instance of the class under its name. Use this as a class decorator."""
        assert kind.name not in self._members, f"{kind.name} is registered twice"
        self._members[kind.name] = kind()
        return kind

    def named(self, name: str, key: str) -> Member:
        """Return the member of this name, or raise an InputError that names the setting `key`."""
        if name not in self:
            raise InputError(f"{key}: there is no {name!r}; {suggestion(str(name), self)}")
        return self[name]

    def __getitem__(self, name: str) -> Member:
        member: Member = self._members[name]
        return member

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)


@dataclass(frozen=True, eq=False)
class OneOf:
    """`Annotated[str, OneOf(names)]` is a Literal of names that are known only at run time."""

    names: Iterable[str]

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> core_schema.CoreSchema:
        return core_schema.literal_schema(list(self.names))
