"""The command line of a stage, which has a flag for each of its arguments."""

import argparse
import inspect
import logging
from collections.abc import Sequence
from typing import Any

import yaml

from kneadflow.base.log import showing_messages
from kneadflow.workflow.stages.programs import STAGES

_READERS: dict[Any, dict[str, Any]] = {
    str: {},
    int: {"type": int},
    list[str]: {"nargs": "*"},
    list[float]: {"nargs": "*", "type": float},
}
_AS_IN_A_CONFIG = {"type": yaml.safe_load, "metavar": "YAML"}


def run_stage(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m kneadflow.workflow")
    stages = parser.add_subparsers(dest="stage", required=True)
    for name, stage in STAGES.items():
        flags = stages.add_parser(name)
        for argument in inspect.signature(stage).parameters.values():
            flags.add_argument(
                f"--{argument.name}", required=True, **_READERS.get(argument.annotation, _AS_IN_A_CONFIG)
            )
    options = vars(parser.parse_args(arguments))
    with showing_messages(logging.INFO):
        STAGES[options.pop("stage")](**options)
