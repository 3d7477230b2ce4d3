"""Writes the manual's tables and the JSON schemas from the settings and the registries: `make generated`.

With --check it changes nothing, and fails if any is out of date.
"""

import argparse
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from kneadflow.base.status import Status
from kneadflow.bifurcations.continuation.tolerances import Tolerances
from kneadflow.bifurcations.kinds import CURVE_KINDS
from kneadflow.bifurcations.settings import CurveSettings, LoopSettings
from kneadflow.cli.parser import COMMANDS, add_options
from kneadflow.exponents.reductions import EXPONENT_REDUCTIONS
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.kneading.rules import RULES
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.limit_sets.reductions import ATTRACTOR_REDUCTIONS
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.models.settings import EventSettings, ModelSettings
from kneadflow.orbits.starts import STARTS
from kneadflow.plotting.settings import FramedPicture
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.store.legacy import RELEASES
from kneadflow.settings.base import Settings
from kneadflow.settings.keys import as_typed, key_helps
from kneadflow.settings.ranges import Axis
from kneadflow.taylor.precisions import PRECISIONS
from kneadflow.words.reductions.base import REDUCTIONS, Reduction, WordReduction
from kneadflow.workflow.config.schemas import SCHEMAS, schema_text
from kneadflow.workflow.config.settings import Config, DiagramEntry, ScanEntry

ROOT = Path(__file__).parent.parent
MARKED = re.compile(r"(<!-- generated: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |\n" for line in lines)


def code(names: Iterable[str]) -> str:
    """Return the names as a list of Markdown code spans, without any that are empty."""
    return ", ".join(f"`{name}`" for name in names if name)


def with_choices(meaning: str, choices: Iterable[str] | None) -> str:
    return f"{meaning}; one of {code(choices)}" if choices else meaning


def keys(settings: type[Settings]) -> str:
    """Return the table of a group of settings, with each key's default and meaning."""
    rows = []
    for key in key_helps(settings):
        default = "required" if key.required else code([key.default])
        rows.append((f"`{key.name}`", default, with_choices(key.meaning, key.choices)))
    return table(["key", "default", "meaning"], rows)


def reductions() -> str:
    rows = [
        (f"`{name}`", each.summary, each.default_window.description if isinstance(each, WordReduction) else "")
        for name, each in REDUCTIONS.items()
    ]
    return table(["`show`", "what it is", "default window"], rows)


def summaries(stored: Mapping[str, Reduction]) -> str:
    return table(["`show`", "what it is"], [(f"`{name}`", each.summary) for name, each in stored.items()])


def precisions() -> str:
    rows = [
        (
            f"`{name}`",
            "double-double" if each.accuracy.extended else "float64",
            each.accuracy.order,
            as_typed(each.accuracy.tolerance),
            each.purpose,
        )
        for name, each in PRECISIONS.items()
    ]
    return table(["`precision`", "arithmetic", "order", "tolerance", "for"], rows)


def curve_kinds() -> str:
    rows = []
    for name, kind in CURVE_KINDS.items():
        is_by_word = kind.is_found_by_word and kind.word_form
        needs = f"`word`, such as `{kind.word_form.example[1:-1]}`" if is_by_word else "`near`"
        rows.append((f"`{name}`", kind.summary, needs, code(kind.special_points)))
    return table(["`kind`", "what it is", "it needs", "special points"], rows)


def releases() -> str:
    rows = [(version, *(", ".join(map(str, numbers)) for numbers in each)) for version, each in RELEASES.items()]
    return table(["version", "store formats", "diagram formats", "engines"], rows)


def arguments_of(command: str) -> list[tuple[str, str]]:
    """Return the names and the meaning of each argument of a command."""
    parser = argparse.ArgumentParser(add_help=False)
    add_options(parser, command)
    return [
        (
            code(action.option_strings or [str(action.metavar or action.dest).upper()]),
            with_choices(str(action.help).replace("%%", "%"), action.choices),
        )
        for action in parser._actions
    ]


def commands() -> str:
    """Return a section for each command, and then one table of the flags that several have alike."""
    arguments = {name: arguments_of(name) for name in COMMANDS}
    uses = Counter(row for rows in arguments.values() for row in rows)
    shared = [row for row, count in uses.items() if count > 1 and row[0].startswith("`--")]
    sections = []
    for name, summary in COMMANDS.items():
        section = f"## kneadflow {name}\n\n{summary[0].upper()}{summary[1:]}.\n\n"
        section += table(["argument", "meaning"], [row for row in arguments[name] if row not in shared])
        if flags := [row[0] for row in arguments[name] if row in shared]:
            section += f"\nIts [shared flags](#shared-flags) are {', '.join(flags)}.\n"
        sections.append(section)
    return "\n".join([*sections, "## Shared flags\n\n" + table(["flag", "meaning"], shared)])


GROUPS: dict[str, type[Settings]] = {
    "config": Config,
    "scan": ScanEntry,
    "axis": Axis,
    "kneading": KneadingSettings,
    "lyapunov": LyapunovSettings,
    "attractors": AttractorSettings,
    "picture": FramedPicture,
    "diagram": DiagramEntry,
    "curve": CurveSettings,
    "loops": LoopSettings,
    "tolerances": Tolerances,
    "model": ModelSettings,
    "event": EventSettings,
    "slurm": SlurmSettings,
}
TABLES: dict[str, Callable[[], str]] = {
    **{name: partial(keys, settings) for name, settings in GROUPS.items()},
    "rules": lambda: table(
        ["`rule`", "a symbol is written", "its own keys"],
        [(f"`{name}`", rule.summary, code(rule.keys)) for name, rule in RULES.items()],
    ),
    "starts": lambda: table(
        ["key", "the orbit starts"], [(f"`{name}`", start.summary) for name, start in STARTS.items()]
    ),
    "exponent-reductions": partial(summaries, EXPONENT_REDUCTIONS),
    "attractor-reductions": partial(summaries, ATTRACTOR_REDUCTIONS),
    "statuses": lambda: table(
        ["code", "status", "meaning"], [(each.value, f"`{each.name.lower()}`", each.explanation) for each in Status]
    ),
    "reductions": reductions,
    "precisions": precisions,
    "commands": commands,
    "curve-kinds": curve_kinds,
    "releases": releases,
}


def generated() -> dict[Path, str]:
    """Return the text that each schema and each page of the manual should have."""
    files = {ROOT / "workflow" / "schemas" / f"{name}.schema.json": schema_text(name) for name in SCHEMAS}
    for page in sorted((ROOT / "docs").glob("*.md")):
        files[page] = MARKED.sub(lambda match: f"{match[1]}\n{TABLES[match[2]]()}\n{match[3]}", page.read_text())
    return files


if __name__ == "__main__":
    stale = {path: text for path, text in generated().items() if not path.exists() or path.read_text() != text}
    if "--check" in sys.argv:
        names = ", ".join(str(path.relative_to(ROOT)) for path in stale)
        sys.exit(f"{names}: out of date; run `make generated`" if stale else 0)
    for path, text in stale.items():
        path.write_text(text)
