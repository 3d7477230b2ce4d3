"""The one reader of YAML files, for models and configs alike.

Every scalar stays text, and its field decides what it means. YAML 1.1 would make a boolean of a variable named `on`
or `no`, a string of `1e-3`, and a base-60 number of `10:30`.
"""

import codecs
import itertools
import re
from pathlib import Path
from typing import Any

import yaml

from kneadflow.base.errors import InputError
from kneadflow.settings.yaml_repair import repaired

MAX_BYTES = 256 * 1024
MAX_DEPTH = 16
MAX_VALUES = 50_000

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PASTED_SPACES = str.maketrans({"\u00a0": " ", "\u2009": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
_TAB_WIDTHS = (8, 4, 2)
_ASSIGNMENT = re.compile(r"(.+?)\s*(?:->|[=:→])\s*(.+)")
_CORE_TAG = "tag:yaml.org,2002:"


def read_document(path: Path) -> dict[str, Any]:
    """A YAML mapping as nested dicts and lists of strings, with None for an empty value."""
    try:
        document = _parse_leniently(path, read_text(path))
    except yaml.YAMLError:
        raise InputError(f"{path}: holds control characters; save it as plain UTF-8 text") from None
    except RecursionError:
        raise InputError(f"{path}: nested more than {MAX_DEPTH} deep; flatten it") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: holds no settings; write one `key: value` a line")
    return document


def _parse_leniently(path: Path, text: str) -> Any:
    """Parse YAML, and repair it first if it is invalid but has only one possible meaning.

    YAML forbids tabs as indentation, and formulas that look like its own syntax, but people write both.
    """
    documents = []
    faults = []
    spaced = [text.expandtabs(width) for width in _TAB_WIDTHS] if "\t" in text else [text]
    for attempt in itertools.chain(spaced[:1], map(repaired, spaced)):
        try:
            root = yaml.compose(attempt, yaml.BaseLoader)
            documents.append(_Converter(path, attempt).convert(root, depth=0))
        except yaml.MarkedYAMLError as error:
            faults.append((error, attempt))
        if not faults:
            break
    if documents and all(each == documents[0] for each in documents):
        return documents[0]
    if documents:
        raise InputError(f"{path}: is indented with both tabs and spaces, which can be read in two ways; use spaces")
    furthest_fault = max(faults[1:], key=lambda fault: _line_of(*fault))
    raise _syntax_error(path, text, *furthest_fault)


def _line_of(error: yaml.MarkedYAMLError, text: str) -> int:
    """The index of the line at fault. YAML notices a line that lacks its `: ` only when it reaches the next one."""
    lines = text.splitlines() or [""]
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    previous = lines[index - 1].partition("#")[0].strip() if index else ""
    if previous and not (": " in previous or previous.endswith(":") or previous.startswith("- ")):
        return index - 1
    return index


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError, attempt: str) -> InputError:
    index = _line_of(error, attempt)
    line = (text.splitlines() or [""])[index]
    cure = "write `key: value`, evenly indented"
    if "\t" in line.removesuffix(line.lstrip()):
        cure = "it is indented with a tab; use spaces"
    elif "flow" in str(error.context):
        cure = "close each bracket, and within { } put a formula that has brackets in quotes"
    return InputError(f"{path}, line {index + 1}, {line.strip()[:40]!r}: not valid YAML ({error.problem}); {cure}")


def read_text(path: Path, errors: str = "strict") -> str:
    """The text of a file, decoded as its byte order mark says, with plain spaces and line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 1024} KiB; check that it is the right file")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in raw[:2]:  # This is YAML's own rule for UTF-16 with no mark.
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return re.sub("\r\n?", "\n", raw.decode(encoding, errors).translate(_PASTED_SPACES))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 or UTF-16 text; save the file as UTF-8") from None


class _Converter:
    """Turns YAML nodes into plain data, counting them since aliases can multiply a small file."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.text = text
        self.values = 0

    def convert(self, node: yaml.Node | None, depth: int) -> Any:
        if node is None:
            return None
        self.values += 1
        if depth > MAX_DEPTH or self.values > MAX_VALUES:
            raise self.error(node, f"nested more than {MAX_DEPTH} deep or over {MAX_VALUES} values; flatten it")
        if node.tag.removeprefix(_CORE_TAG) not in ("str", "seq", "map", "int", "float"):
            raise self.error(node, "YAML tags are not read; remove the word that begins with '!'")
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, depth)
        written = self.text[node.start_mark.index : node.end_mark.index]
        if not getattr(node, "style", None) and "\n" in written and re.search("[=:]", written):
            return written  # These are lines such as x' = y, which YAML would join into one.
        return None if node.value in ("", "~", "null") else node.value.strip()

    def mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.error(key_node, "a key must be a plain name")
            key = key_node.value.strip()
            value = self.convert(value_node, depth + 1)
            if node.flow_style and value is None and (assignment := _ASSIGNMENT.fullmatch(key)):
                key, value = assignment.groups()
            if key == "<<" and isinstance(value, dict):
                merged |= value
            elif key in own:
                raise self.error(key_node, f"the key {key!r} stands twice; remove or rename one")
            elif node.flow_style and value is None and key[:1].isdigit():
                raise self.error(key_node, f"a comma before {key!r} splits a number; write decimals with a point")
            else:
                own[key] = value
        return merged | own

    def error(self, node: yaml.Node, message: str) -> InputError:
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {message}")
