"""Finds a study's config wherever Snakemake has it from: files, `--config`, a module's `config:`, or Python code.

The files are read again by our own reader, since Snakemake's would take the range 10:30 for a number.
"""

import copy
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from snakemake.utils import update_config
from snakemake_interface_common.exceptions import WorkflowError

from kneadflow.base.errors import InputError
from kneadflow.base.log import logger
from kneadflow.workflow import internals
from kneadflow.workflow.config.settings import Config, overlaid, read_extended

log = logger(__name__)

DEFAULT_CONFIG = Path("config/config.yaml")
_TYPING_ERROR = 0.8  # A key that is as like one of ours as this, by difflib's measure, is taken to be mistyped.


class ConfigSources:
    """The config at the place where a Snakefile includes our rules."""

    def __init__(self, workflow: Any) -> None:
        self._config = workflow.config
        self._is_main_process = workflow.is_main_process
        self._files = internals.config_files(workflow)
        as_in_files: dict[str, Any] = {}
        for file in self._files:
            update_config(as_in_files, internals.read_config(file))
        self._changes = _changes(as_in_files, self._config)
        if not self._config.keys() & {"scans", "extends"}:
            beside_snakefile = Path(workflow.basedir, DEFAULT_CONFIG)
            is_elsewhere = not DEFAULT_CONFIG.exists() and beside_snakefile.exists()
            self._files.insert(0, beside_snakefile if is_elsewhere else DEFAULT_CONFIG)
        self._origin = "--config" if workflow.config_settings.config else "the Snakefile"
        self._as_read = copy.deepcopy(_our_keys(self._config))

    def load(self) -> Config:
        """Return our keys as a checked Config. The user's own keys, from any file, are left in Snakemake's `config`."""
        changes = dict(self._changes)
        base = changes.pop("extends", None)
        files = [*self._files, Path(str(base))] if base else self._files
        layers = [layer for file in files for layer in read_extended(file).items()]
        document = overlaid([*(keys for _, keys in layers), changes])

        origins = [str(file) for file in self._files]
        if self._changes:
            origins.append(self._origin)
        place = " with ".join(origins)
        user_keys = [key for key in document if key not in Config.model_fields]
        for key in user_keys:
            _refuse_if_mistyped(key, place)
        if user_keys and self._is_main_process:
            log.info(f"{place}: these keys are not kneadflow's, and are left to your rules: {', '.join(user_keys)}")
        values = {key: document[key] for key in user_keys} | _as_snakemake_reads([file for file, _ in layers])
        for key in user_keys:
            self._config.setdefault(key, values[key])
        return Config.checked(_our_keys(document), place)

    def require_unchanged(self) -> None:
        if _our_keys(self._config) != self._as_read:
            raise InputError(
                "the config changes after kneadflow's rules are included; move `configfile:` above the `include:`"
            )


def _our_keys(config: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in config.items() if key in Config.model_fields}


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    """Return what must be merged over `before` to give `after`."""
    changes: dict[str, Any] = dict.fromkeys(before.keys() - after.keys())
    for key, value in after.items():
        if isinstance(value, Mapping) and isinstance(before.get(key), Mapping):
            if inner := _changes(before[key], value):
                changes[key] = inner
        elif key not in before or before[key] != value:
            changes[key] = value
    return changes


def _as_snakemake_reads(files: list[Path]) -> dict[str, Any]:
    """Read the files with Snakemake's reader. Ours leaves every value as text, but a user's rule expects numbers."""
    config: dict[str, Any] = {}
    for file in files:
        with suppress(WorkflowError, ValueError):
            update_config(config, internals.read_config(file))
    return config


def _refuse_if_mistyped(key: str, place: str) -> None:
    spellings = [str(key).lower(), str(key).lower().removesuffix("s")]
    for spelling in spellings:
        if nearest := get_close_matches(spelling, Config.model_fields, n=1, cutoff=_TYPING_ERROR):
            raise InputError(f"{place}: unknown key {key!r}; did you mean {nearest[0]!r}? If it is your own, rename it")
