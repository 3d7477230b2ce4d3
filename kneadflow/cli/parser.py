"""The commands and their options."""

import argparse

from kneadflow import __version__

_MODEL_HELP = "lorenz, shimizu_morioka, laser, or the path of a model file"
_WINDOW_HELP = "the symbols that count, from 0 and without STOP"
_TRUSTED_HELP = "stop each word at its last trusted symbol"
_REDUCTIONS = "invariant, unimodal, entropy, word, period, complexity, trusted"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="kneadflow", description="Kneading scans of Lorenz-like systems.")
    parser.add_argument("--version", action="version", version=f"kneadflow {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add_options in (_init, _check, _point, _scan, _status, _plot, _reduce, _t_point, _centres, _curve):
        name, summary = add_options.__name__[1:].replace("_", "-"), add_options.__doc__
        # An abbreviation that works today would break when a later flag shares it.
        add_options(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    return parser


def _init(parser: argparse.ArgumentParser) -> None:
    """write a working study: a model, a config, a Snakefile and a SLURM profile"""
    parser.add_argument("folder")


def _check(parser: argparse.ArgumentParser) -> None:
    """show a model's equilibria, eigenvalues and first symbols, and draw its separatrix"""
    _add_model(parser)
    parser.add_argument("--out", metavar="FILE", help="the picture (default: the model's name with .check.png)")
    parser.add_argument("--variables", nargs=2, metavar="NAME", help="of the portrait (default: first and last)")
    _add_words(parser, length=30)


def _point(parser: argparse.ArgumentParser) -> None:
    """print the word or the exponents at one point"""
    _add_model(parser)
    parser.add_argument("--q", help="the q of P(q), between 0 and 1 (default 0.5)")
    parser.add_argument("--out", metavar="FILE", help="also draw the separatrix with its events")
    parser.add_argument("--reductions", action="store_true", help="also its entropy, and its period or complexity")
    _add_method(parser)


def _scan(parser: argparse.ArgumentParser) -> None:
    """compute a grid of words or exponents into a store, or finish one that was cut short"""
    _add_model(parser)
    for axis, example in (("--x", "r=10:130:1000"), ("--y", "sigma=0.5:65:1000:log")):
        parser.add_argument(axis, required=True, metavar="AXIS", help=f"such as {example}, both ends included")
    parser.add_argument("--out", required=True, metavar="STORE", help="the Zarr store to write")
    parser.add_argument("--workers", metavar="N", help="run on N local threads (default: one a core)")
    parser.add_argument("--slurm", metavar="FILE", help="run in SLURM jobs, set as in slurm/cluster.yaml")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask scheduler that is already up")
    parser.add_argument("--dry-run", action="store_true", help="tell the points, core-hours, bytes and files needed")
    parser.add_argument("--chunk", metavar="N", help="points along a side of a chunk (default: by the grid's size)")
    _add_method(parser)


def _status(parser: argparse.ArgumentParser) -> None:
    """tell what a store holds, how far it is, and whether it is damaged"""
    parser.add_argument("store")


def _plot(parser: argparse.ArgumentParser) -> None:
    """paint a store, finished or not"""
    parser.add_argument("store")
    parser.add_argument("--out", metavar="FILE", help="a .png, .pdf or .svg (default: the store's name with .png)")
    parser.add_argument("--show", metavar="NAME", help=f"{_REDUCTIONS}; or exponent, uncertainty, attractor")
    parser.add_argument("--q", help="the q of P(q), between 0 and 1 (default 0.7)")
    parser.add_argument("--window", metavar="START:STOP", help=_WINDOW_HELP)
    parser.add_argument("--trusted", action="store_true", help=_TRUSTED_HELP)
    parser.add_argument("--colours", "--colors", metavar="NAME", help="a matplotlib colour map")
    parser.add_argument("--curves", nargs="+", default=[], metavar="FILE", help="diagrams to lay over it")


def _reduce(parser: argparse.ArgumentParser) -> None:
    """write numbers made from a store's words to a Zarr store of their own"""
    parser.add_argument("store")
    parser.add_argument("shows", nargs="+", metavar="NAME", help=_REDUCTIONS)
    parser.add_argument("--out", required=True, metavar="STORE")
    parser.add_argument("--trusted", action="store_true", help=_TRUSTED_HELP)
    parser.add_argument("--q", nargs="+", help="one or more q of P(q) (default 0.5)")
    parser.add_argument("--window", metavar="START:STOP", help=_WINDOW_HELP)


def _t_point(parser: argparse.ArgumentParser) -> None:
    """refine a T-point from a rough guess"""
    _add_model(parser, "the guess of two parameters")
    parser.add_argument("--fixed", nargs="+", default=[], metavar="NAME=VALUE", help="other parameters")
    parser.add_argument("--word", help="which one is meant, such as '+-(+)'")


def _centres(parser: argparse.ArgumentParser) -> None:
    """find the T-points and the large saddles of a finished scan"""
    parser.add_argument("store")
    parser.add_argument("--out", metavar="FILE", help="a .json diagram or a .csv table")


def _curve(parser: argparse.ArgumentParser) -> None:
    """continue a bifurcation curve, or a branch of cycles"""
    parser.add_argument("model", help=f"{_MODEL_HELP}; or a store, to take the model and the window from")
    parser.add_argument("kind", help="homoclinic, hopf, cycles, or another kind in docs/bifurcations.md")
    parser.add_argument("values", nargs="*", default=[], metavar="NAME=VALUE", help="fixed parameters")
    parser.add_argument("--x", metavar="RANGE", help="such as r=10:130")
    parser.add_argument("--y", metavar="RANGE")
    parser.add_argument("--out", required=True, metavar="FILE", help="the .json diagram to write")
    parser.add_argument("--word", help="of a loop, such as '+-', or of a connection, such as '+(-)'")
    parser.add_argument("--near", nargs="+", default=[], metavar="NAME=VALUE", help="a rough guess of a point on it")
    parser.add_argument("--mark", nargs="+", default=[], metavar="NAME=VALUE", help="where to solve exactly")
    parser.add_argument("--equilibrium", choices=["side", "saddle"], help="whose Hopf curve (default side)")
    parser.add_argument("--start", choices=["attractor", "hopf"], help="where a cycle is found (default attractor)")
    parser.add_argument("--along", metavar="NAME", help="what to vary until the cycle bifurcates (default: x)")
    parser.add_argument("--turns", metavar="N", help="of a spiral to follow (default 6)")


def _add_model(parser: argparse.ArgumentParser, values_help: str = "parameters that differ from its defaults") -> None:
    parser.add_argument("model", help=_MODEL_HELP)
    parser.add_argument("values", nargs="*", default=[], metavar="NAME=VALUE", help=values_help)


def _add_words(parser: argparse.ArgumentParser, length: int = 50) -> None:
    parser.add_argument("--separatrix", choices=["right", "left"], help="(default right)")
    parser.add_argument("--escape-radius", metavar="R", help="distance that counts as infinity (default 1e6)")
    words = parser.add_argument_group("words")
    words.add_argument("--length", metavar="N", help=f"symbols in a word (default {length})")
    words.add_argument("--rule", choices=["turning_point", "winding", "section"], help="(default turning_point)")
    words.add_argument("--section", metavar="EXPRESSION", help="whose zeros write the symbols of --rule section")
    words.add_argument("--direction", choices=["rising", "falling"], help="of those zeros (default rising)")
    words.add_argument("--projection", metavar="VARIABLE", help="for --rule winding (default: the last variable)")
    words.add_argument("--precision", choices=["draft", "double", "extended"], help="(default double)")
    words.add_argument("--verify", action="store_const", const=True, help="estimate how many symbols are reliable")
    words.add_argument("--refine", action="store_const", const=True, help="and redo doubtful words in extended")
    words.add_argument("--max-time", metavar="T", help="time after which a word is cut short (default: none)")
    words.add_argument("--max-steps", metavar="N", help="steps with no symbol that cut it short (default 100000)")


def _add_method(parser: argparse.ArgumentParser) -> None:
    _add_words(parser)
    exponents = parser.add_argument_group("exponents")
    exponents.add_argument("--lyapunov", action="store_true", help="compute exponents instead of words")
    exponents.add_argument("--count", metavar="K", help="how many, from the largest (default 1)")
    exponents.add_argument("--time", metavar="T", help="over which they are averaged (default 1000)")
    exponents.add_argument("--transient", metavar="T", help="time that passes before that (default 100)")
