"""The command line. It imports nothing heavy until a command runs, so that --help answers at once."""

import argparse
from collections.abc import Sequence

from kneadflow import __version__
from kneadflow.program import run_program

_MODEL_HELP = "lorenz, shimizu_morioka, laser, or the path of a model file"
_REDUCTIONS = "invariant, unimodal, entropy, word, period, complexity"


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

    scan = command("scan", "compute a grid of words or exponents into a store, or finish one that was cut short")
    _add_model(scan, "other parameters, where they differ from the model's defaults")
    for axis, example in (("--x", "r=10:130:1000"), ("--y", "sigma=0.5:65:1000")):
        scan.add_argument(axis, required=True, metavar="AXIS", help=f"such as {example}, both ends included")
    scan.add_argument("--out", required=True, metavar="STORE", help="the Zarr store to write")
    scan.add_argument("--workers", metavar="N", help="run on N local threads (default: one a core)")
    scan.add_argument("--slurm", metavar="FILE", help="run in SLURM jobs, set as in slurm/cluster.yaml")
    scan.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask scheduler that is already up")
    scan.add_argument("--dry-run", action="store_true", help="tell the points, core-hours, bytes and files needed")
    scan.add_argument("--chunk", metavar="N", help="points along a side of a chunk (default: by the grid's size)")
    _add_method(scan)

    status = command("status", "tell what a store holds, how far it is, and whether it is damaged")
    status.add_argument("store")

    plot = command("plot", "paint a store, finished or not")
    plot.add_argument("store")
    plot.add_argument("--out", metavar="FILE", help="a .png, .pdf or .svg (default: the store's name with .png)")
    plot.add_argument("--show", metavar="NAME", help=f"{_REDUCTIONS}; or exponent, uncertainty, attractor")
    plot.add_argument("--q", help="the q of P(q), between 0 and 1 (default 0.7)")
    plot.add_argument("--window", metavar="START:STOP", help="the symbols that count, from 0 and without STOP")
    plot.add_argument("--colours", metavar="NAME", help="a matplotlib colour map")

    reduce = command("reduce", "write numbers made from a store's words to a Zarr store of their own")
    reduce.add_argument("store")
    reduce.add_argument("shows", nargs="+", metavar="NAME", help=_REDUCTIONS)
    reduce.add_argument("--out", required=True, metavar="STORE")
    reduce.add_argument("--q", nargs="+", help="one or more q of P(q) (default 0.5)")
    reduce.add_argument("--window", metavar="START:STOP", help="the symbols that count, from 0 and without STOP")

    point = command("point", "print the word or the exponents at one point")
    _add_model(point, "parameters, where they differ from the model's defaults")
    point.add_argument("--q", help="the q of P(q), between 0 and 1 (default 0.5)")
    point.add_argument("--reductions", action="store_true", help="also its entropy, and its period or complexity")
    _add_method(point)
    return parser


def _add_model(parser: argparse.ArgumentParser, values_help: str) -> None:
    parser.add_argument("model", help=_MODEL_HELP)
    parser.add_argument("values", nargs="*", default=[], metavar="NAME=VALUE", help=values_help)


def _add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--separatrix", choices=["right", "left"], help="(default right)")
    parser.add_argument("--escape-radius", metavar="R", help="distance that counts as infinity (default 1e6)")
    words = parser.add_argument_group("words")
    words.add_argument("--length", metavar="N", help="symbols in a word (default 50)")
    words.add_argument("--rule", choices=["turning_point", "winding", "section"], help="(default turning_point)")
    words.add_argument("--section", metavar="EXPRESSION", help="whose zeros write the symbols of --rule section")
    words.add_argument("--direction", choices=["rising", "falling"], help="of those zeros (default rising)")
    words.add_argument("--projection", metavar="VARIABLE", help="for --rule winding (default: the last variable)")
    words.add_argument("--max-time", metavar="T", help="time after which a word is cut short (default: none)")
    words.add_argument("--max-steps", metavar="N", help="steps with no symbol that cut it short (default 100000)")
    exponents = parser.add_argument_group("exponents")
    exponents.add_argument("--lyapunov", action="store_true", help="compute exponents instead of words")
    exponents.add_argument("--count", metavar="K", help="how many, from the largest (default 1)")
    exponents.add_argument("--time", metavar="T", help="over which they are averaged (default 1000)")
    exponents.add_argument("--transient", metavar="T", help="time that passes before that (default 100)")
