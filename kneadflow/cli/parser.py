"""The parser of the commands. Only the command in use gets its options, since their settings are slow to import."""

import argparse
import logging
import re
from collections.abc import Container, Sequence

from kneadflow.base.errors import InputError
from kneadflow.base.version import __version__

_DESCRIPTION = "Kneading invariants, Lyapunov exponents, attractors and bifurcation curves over parameter space."
COMMANDS = {
    "init": "write a working study: a model, a config, a Snakefile and a SLURM profile",
    "check": "show a model's equilibria, eigenvalues and first symbols, and draw its orbit",
    "explore": "open a page on which parameter space is computed as you zoom, and a click shows the orbit",
    "point": "print the word, the exponents or the attractor at one point, or at those of a table",
    "scan": "compute a grid of words, exponents or attractors into a store, or finish one that was cut short",
    "status": "tell what a store holds, how far it is, and whether it is damaged",
    "plot": "paint a store, finished or not",
    "reduce": "write numbers made from a store's results to a Zarr store, a table or a NetCDF file",
    "t-point": "refine a T-point from a rough guess",
    "centres": "find the T-points and the plane saddles of a finished scan",
    "loops": "find every homoclinic curve with a short word in a finished scan, without the seams of its rule",
    "curve": "continue a bifurcation curve, or a branch of cycles",
    "schema": "print the JSON schema of a kind of file, with which editors complete and check its keys",
}


def build_parser(detailed: Container[str]) -> argparse.ArgumentParser:
    """Build a parser that knows every command, but the options of only those in `detailed`."""
    parser = argparse.ArgumentParser(prog="kneadflow", description=_DESCRIPTION)
    parser.add_argument("--version", action="version", version=f"kneadflow {__version__}")
    _add_verbosity(parser)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        # An abbreviation that works today would break when a later flag shares it.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in detailed:
            add_options(command, name)
            _add_verbosity(command)
    return parser


def with_values_attached(arguments: Sequence[str]) -> list[str]:
    """Write `--word -+` as `--word=-+`, since argparse takes whatever begins with a minus sign for a flag."""
    words: list[str] = []
    for word in arguments:
        follows_flag = bool(words) and re.fullmatch(r"--\w[\w-]*", words[-1])
        is_negative_range = re.fullmatch(r"-[\d.].*:.*|-[\d.]+[eE/].*", word)
        is_word = re.fullmatch(r"-[-+()]*", word) and words[-1:] == ["--word"]
        is_formula = re.fullmatch(r"-[^-].*", word) and words[-1:] == ["--section"]
        if follows_flag and (is_negative_range or is_word or is_formula):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def require_axes_once(arguments: Sequence[str]) -> None:
    """Refuse an axis that is given twice, of which argparse would silently keep the last."""
    flags = [word.partition("=")[0] for word in arguments]
    for axis in ("--x", "--y", "--z"):
        if flags.count(axis) > 1:
            raise InputError(f"{axis} is given twice; the axes are --x, --y and --z, with one parameter each")


def add_options(parser: argparse.ArgumentParser, command: str) -> None:
    from kneadflow.cli import options

    add_to = getattr(options, command.replace("-", "_"))
    add_to(parser)


def _add_verbosity(parser: argparse.ArgumentParser) -> None:
    for flags, level, meaning in (
        (("-v", "--verbose"), logging.DEBUG, "also tell of each compilation, chunk and SLURM command"),
        (("-q", "--quiet"), logging.WARNING, "show no progress, only results, warnings and errors"),
    ):
        parser.add_argument(
            *flags, dest="level", action="store_const", const=level, default=argparse.SUPPRESS, help=meaning
        )
