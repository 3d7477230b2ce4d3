"""Turns lines that are not valid YAML, but have one meaning, into YAML. Each line keeps its number."""

import json
import re

import yaml

_ENTRY = re.compile(
    r"(?P<lead> *)(?P<key>[^\s#:={\[-][^:=]*?)(?P<sign>: +| *&?:?==? *|:(?=\S))(?P<value>\S.*?)( +#.*)?"
)
_SPACED_MINUS = re.compile(r"(?<=[:\[,]) *- +")


def repaired(text: str) -> str:
    return "\n".join(map(_repaired_line, text.splitlines()))


def _repaired_line(line: str) -> str:
    entry = _ENTRY.fullmatch(line.rstrip())
    if not entry:
        return _SPACED_MINUS.sub(" -", line)
    value = entry["value"]
    if entry["sign"].startswith(": ") and _is_yaml(line):
        return line
    has_open_bracket = sum(map(value.count, "{[")) > sum(map(value.count, "}]"))
    if has_open_bracket or re.match(r"[{\[].*[:,=]", value):
        return f"{entry['lead']}{entry['key']}: {_SPACED_MINUS.sub(' -', value)}"
    if ": " in value:
        return line
    return f"{entry['lead']}{entry['key']}: {json.dumps(value, ensure_ascii=False)}"


def _is_yaml(line: str) -> bool:
    try:
        list(yaml.parse(line, yaml.BaseLoader))
    except yaml.YAMLError:
        return False
    return True
