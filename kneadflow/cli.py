"""The command line. It imports nothing heavy until a command runs, so that --help answers at once."""

import argparse
from collections.abc import Sequence

from kneadflow import __version__
from kneadflow.program import run_program

_MODEL_HELP = "lorenz, shimizu_morioka, laser, or the path of a model file"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    parsed, extra = parser.parse_known_args(arguments)
    # argparse takes positionals in one run, but people also write NAME=VALUE after an option.
    if extra and ("values" not in parsed or any(word.startswith("-") for word in extra)):
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    options = {name: value for name, value in vars(parsed).items() if value is not None}
    if extra:
        options["values"] += extra

    def run() -> None:
        from kneadflow import commands

        getattr(commands, options.pop("command"))(**options)

    return run_program(run)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="kneadflow", description="Kneading scans of Lorenz-like systems.")
    parser.add_argument("--version", action="version", version=f"kneadflow {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later flag shares it.
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    scan = command("scan", "compute a grid of words into a store, or finish one that was cut short")
    _add_model(scan, "other parameters, where they differ from the model's defaults")
    for axis, example in (("--x", "r=10:130:1000"), ("--y", "sigma=0.5:65:1000")):
        scan.add_argument(axis, required=True, metavar="AXIS", help=f"such as {example}, both ends included")
    scan.add_argument("--out", required=True, metavar="STORE", help="the Zarr store to write")
    scan.add_argument("--workers", metavar="N", help="run on N local threads (default: one a core)")
    scan.add_argument("--slurm", metavar="FILE", help="run in SLURM jobs, set as in slurm/cluster.yaml")
    scan.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask scheduler that is already up")
    scan.add_argument("--dry-run", action="store_true", help="tell the points, core-hours, bytes and files needed")
    scan.add_argument("--chunk", metavar="N", help="points along a side of a chunk (default: by the grid's size)")
    _add_kneading(scan)

    status = command("status", "tell what a store holds, how far it is, and whether it is damaged")
    status.add_argument("store")

    plot = command("plot", "paint a store, finished or not")
    plot.add_argument("store")
    plot.add_argument("--out", metavar="FILE", help="a .png, .pdf or .svg (default: the store's name with .png)")
    plot.add_argument("--q", help="the q of P(q), between 0 and 1 (default 0.7)")
    plot.add_argument("--window", metavar="START:STOP", help="the symbols that count, from 0 and without STOP")
    plot.add_argument("--colours", metavar="NAME", help="a matplotlib colour map (default turbo)")

    point = command("point", "print the word at one point")
    _add_model(point, "parameters, where they differ from the model's defaults")
    point.add_argument("--q", help="the q of P(q), between 0 and 1 (default 0.5)")
    _add_kneading(point)
    return parser


def _add_model(parser: argparse.ArgumentParser, values_help: str) -> None:
    parser.add_argument("model", help=_MODEL_HELP)
    parser.add_argument("values", nargs="*", default=[], metavar="NAME=VALUE", help=values_help)


def _add_kneading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("words")
    group.add_argument("--length", metavar="N", help="symbols in a word (default 50)")
    group.add_argument("--separatrix", choices=["right", "left"], help="(default right)")
    group.add_argument("--max-time", metavar="T", help="time after which a word is cut short (default: none)")
    group.add_argument("--max-steps", metavar="N", help="steps with no symbol that cut it short (default 100000)")
    group.add_argument("--escape-radius", metavar="R", help="distance that counts as infinity (default 1e6)")
