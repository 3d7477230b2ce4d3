"""Flags made from the keys of a group of settings, with their meanings, choices and defaults."""

import argparse
from collections.abc import Container, Mapping
from typing import Any

from kneadflow.settings.base import Settings
from kneadflow.settings.keys import key_helps

_OTHER_SPELLINGS = {"colours": ["--colors", "--cmap"]}


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def add_flags(
    parser: argparse.ArgumentParser,
    settings: type[Settings],
    title: str | None = None,
    *,
    without: Container[str] = (),
    defaults: Mapping[str, object] | None = None,
    optional: bool = False,
) -> None:
    """Add a flag to the parser for each key of a group of settings.

    A flag that is not given stays None, and so takes the default of its key, unless `defaults` has another.
    Values stay text, for the settings to check. With `optional`, even required keys may come from elsewhere.
    """
    group = parser.add_argument_group(title) if title else parser
    for key in key_helps(settings):
        if key.name in without:
            continue
        default = (defaults or {}).get(key.name)
        if key.is_switch:
            options: dict[str, Any] = {"action": "store_const", "const": True, "help": key.meaning}
        else:
            shown_default = default or key.default
            note = f" (default: {shown_default})" if shown_default else ""
            options = {"choices": key.choices or None, "required": key.required and not optional, "default": default}
            options["help"] = (key.meaning + note).replace("%", "%%")
            if key.takes_assignments:
                options |= {"nargs": "+", "action": "extend", "metavar": "NAME=VALUE"}
        group.add_argument(flag(key.name), *_OTHER_SPELLINGS.get(key.name, ()), **options)
