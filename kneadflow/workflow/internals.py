"""Finds the executor and the profiles with which Snakemake was started."""

import inspect
from argparse import Namespace
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from snakemake.cli import args_to_api, get_profile_dir
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry


@dataclass(frozen=True)
class Invocation:
    """Snakemake's choice of executor and profiles. They are empty if it was started through its Python API."""

    executor: str | None = None
    flags: Any = None  # These are the executor's own, such as --slurm-qos.
    profiles: tuple[Path, ...] = ()

    @classmethod
    def of(cls, workflow: Any) -> Self:
        """Find the executor and the profiles on the call stack, since Snakemake tells a Snakefile neither."""
        arguments = _parsed_arguments()
        if arguments is None:
            return cls()
        names = arguments.profile or []
        if isinstance(names, str):
            names = [names]
        with chdir(workflow.rundir):  # A profile is named from where Snakemake started, and not from `--directory`.
            found = [get_profile_dir(name) for name in names]
            profiles = tuple(each[0].resolve() for each in found if each)
            flags = ExecutorPluginRegistry().get_plugin(arguments.executor).get_settings(arguments)
        return cls(arguments.executor, flags, profiles)


def _parsed_arguments() -> Namespace | None:
    frame = inspect.currentframe()
    while frame and frame.f_code is not args_to_api.__code__:
        frame = frame.f_back
    return frame.f_locals["args"] if frame else None
