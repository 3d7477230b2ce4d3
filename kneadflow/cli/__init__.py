"""The command line. It imports nothing heavy until a command runs, so that --help answers at once."""

import logging
import sys
from collections.abc import Sequence
from functools import partial

from kneadflow.base.log import showing_messages
from kneadflow.cli.parser import build_parser, require_axes_once, with_values_attached
from kneadflow.process.program import run_program


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, and return its exit status."""
    return run_program(partial(_run, sys.argv[1:] if arguments is None else arguments))


def _run(arguments: Sequence[str]) -> None:
    positionals = [word for word in arguments if not word.startswith("-")]
    parser = build_parser(detailed=positionals[:1])
    require_axes_once(arguments)
    parsed, extra = parser.parse_known_args(with_values_attached(arguments))
    # argparse takes positionals in one run, but people also write NAME=VALUE after an option.
    if extra and ("values" not in parsed or any(word.startswith("-") for word in extra)):
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    options = {name: value for name, value in vars(parsed).items() if value is not None}
    if options.get("word") == []:  # Before Python 3.13, argparse drops a value that is just two minus signs.
        options["word"] = "--"
    if extra:
        options["values"] += extra

    from kneadflow.cli import commands

    with showing_messages(options.pop("level", logging.INFO)):
        command = getattr(commands, options.pop("command").replace("-", "_"))
        command(**options)
