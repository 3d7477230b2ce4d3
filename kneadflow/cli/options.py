"""The options of each command. An option that is also a key of a config is generated from that key's declaration."""

from argparse import ArgumentParser

from kneadflow.bifurcations.continuation.tolerances import Tolerances
from kneadflow.bifurcations.kinds import CURVE_KINDS
from kneadflow.bifurcations.settings import CurveSettings, LoopSettings
from kneadflow.cli.flags import add_flags, flag
from kneadflow.kneading.settings import KneadingSettings, RuleSettings
from kneadflow.models.loading import built_in_models
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.plotting.settings import Framing, Picture
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.kinds import KINDS, REDUCTION_NAMES, USUAL_KIND
from kneadflow.scan.selection import LevelSettings
from kneadflow.settings.base import DeviceSettings, Settings
from kneadflow.words.settings import PAPERS_Q, ReductionSettings
from kneadflow.workflow.config.schemas import SCHEMAS

_MODEL = f"{', '.join(built_in_models())}, or the path of a model file"
# These settings choose the orbit and the symbol rule by which a curve is named.
WORD_KEYS = ("separatrix", "backward", "escape_radius", "max_time", *RuleSettings.model_fields)
_STORE = "the Zarr store of a scan"
_CHECKED_LENGTH = 30  # This many symbols fit on a line beside their status.
_Q = ReductionSettings.model_fields["q"].description


def init(parser: ArgumentParser) -> None:
    parser.add_argument("folder", help="a new or empty folder")
    parser.add_argument("--model", help=f"the model to begin with: {_MODEL}")


def check(parser: ArgumentParser) -> None:
    _add_model(parser)
    parser.add_argument("--out", metavar="FILE", help="the picture (default: the model's name with .check.png)")
    parser.add_argument(
        "--variables", nargs=2, metavar="NAME", help="the phase portrait's two variables (default: first and last)"
    )
    add_flags(parser, KneadingSettings, "words", defaults={"length": _CHECKED_LENGTH})


def explore(parser: ArgumentParser) -> None:
    parser.add_argument("model", help=f"{_MODEL}; or a store, which supplies its own values")
    parser.add_argument("values", nargs="*", default=[], metavar="NAME=VALUE", help="fixed parameters")
    parser.add_argument(
        "--x",
        help="the horizontal range at first, as in r=10:130 or r=10:1000:log (default: the store's or the model's)",
    )
    parser.add_argument("--y", help="the vertical range at first")
    parser.add_argument(
        "--panel", help="the first picture: words, exponents, attractors, critical, or maxima for a bifurcation diagram"
    )
    _add_curves(parser)
    parser.add_argument("--port", default=0, help="the port on loopback (default: any free one)")
    parser.add_argument("--workers", help="the threads that compute tiles (default: one for each core)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    add_flags(parser, DeviceSettings)


def point(parser: ArgumentParser) -> None:
    _add_model(parser)
    parser.add_argument("--q", default=PAPERS_Q, help=f"{_Q} (default: {PAPERS_Q})")
    parser.add_argument("--points", metavar="FILE", help="a .csv table of points, with a column for each parameter")
    parser.add_argument(
        "--out", metavar="FILE", help="a picture of the orbit with its events, or a .csv of the results"
    )
    _add_json(parser)
    parser.add_argument("--reductions", action="store_true", help="also its entropy, and its period or complexity")
    add_flags(parser, DeviceSettings)
    _add_method(parser)


def scan(parser: ArgumentParser) -> None:
    _add_model(parser)
    parser.add_argument("--out", required=True, metavar="STORE", help="the Zarr store to write")
    parser.add_argument("--dry-run", action="store_true", help="tell the points, core-hours, bytes and files needed")
    add_flags(parser, ScanDefinition, "the grid", without=("model", "fixed", *KINDS))
    add_flags(parser, ClusterSettings, "where it runs")
    _add_method(parser)


def status(parser: ArgumentParser) -> None:
    parser.add_argument("store", help=_STORE)
    _add_json(parser)


def plot(parser: ArgumentParser) -> None:
    parser.add_argument("store", help=_STORE)
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="a .png, .pdf or .svg, or a .gif for three axes (default: the store's name with .png)",
    )
    _add_curves(parser)
    _add_crop(parser, Framing)
    add_flags(parser, Picture)
    add_flags(parser, Framing, without=("crop",))


def reduce(parser: ArgumentParser) -> None:
    parser.add_argument("store", help=_STORE)
    parser.add_argument("shows", nargs="+", metavar="NAME", help=f"{', '.join(REDUCTION_NAMES)}, or a mean")
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="the Zarr store, or the .csv or .nc file, to write"
    )
    parser.add_argument("--q", nargs="+", default=[PAPERS_Q], help=f"{_Q}, or several (default: {PAPERS_Q})")
    add_flags(parser, ReductionSettings, without=("q",))
    add_flags(parser, LevelSettings)
    add_flags(parser, ClusterSettings, "where it runs", without=("device",))


def t_point(parser: ArgumentParser) -> None:
    _add_model(parser, "the guess of two parameters")
    _add_assignments(parser, "--fixed", "fixed")
    parser.add_argument("--word", help="which one is meant, such as '+-(+)'")
    _add_json(parser)
    _add_word_keys(parser)


def centres(parser: ArgumentParser) -> None:
    parser.add_argument("store", help=_STORE)
    parser.add_argument("--out", metavar="FILE", help="a .json diagram or a .csv table")


def loops(parser: ArgumentParser) -> None:
    parser.add_argument("store", help=_STORE)
    parser.add_argument("--out", metavar="FILE", help="a .json diagram or a .csv table")
    add_flags(parser, LoopSettings)
    add_flags(parser, ClusterSettings, "where it runs", without=("device",))


def curve(parser: ArgumentParser) -> None:
    parser.add_argument("model", help=f"{_MODEL}; or a store, to take the model and the region from")
    parser.add_argument("kind", help=", ".join(CURVE_KINDS))
    parser.add_argument("values", nargs="*", default=[], metavar="NAME=VALUE", help="fixed parameters")
    parser.add_argument("--out", required=True, metavar="FILE", help="the .json diagram to write")
    _add_assignments(parser, "--near", "near")
    _add_assignments(parser, "--mark", "marks")
    _add_crop(parser, CurveSettings)
    handled = ("kind", "model", "fixed", "near", "marks", "crop", "kneading", "tolerances")
    add_flags(parser, CurveSettings, without=handled, optional=True)
    _add_word_keys(parser)
    add_flags(parser, Tolerances, "tolerances")


def schema(parser: ArgumentParser) -> None:
    parser.add_argument("file", choices=SCHEMAS, help="the workflow's config, a model file, or slurm/cluster.yaml")


def _add_crop(parser: ArgumentParser, settings: type[Settings]) -> None:
    meaning = settings.model_fields["crop"].description
    parser.add_argument("--crop", nargs="+", action="extend", metavar="RANGE", help=meaning)


def _add_model(parser: ArgumentParser, values_help: str = "parameters that differ from its defaults") -> None:
    parser.add_argument("model", help=_MODEL)
    parser.add_argument("values", nargs="*", default=[], metavar="NAME=VALUE", help=values_help)


def _add_curves(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--curves", nargs="+", action="extend", default=[], metavar="FILE", help="diagrams to lay over it"
    )


def _add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", dest="as_json", action="store_true", help="print the result as JSON")


def _add_assignments(parser: ArgumentParser, option: str, key: str) -> None:
    parser.add_argument(
        option,
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help=CurveSettings.model_fields[key].description,
    )


def _add_word_keys(parser: ArgumentParser) -> None:
    add_flags(parser, KneadingSettings, "words", without=KneadingSettings.model_fields.keys() - WORD_KEYS)


def _add_method(parser: ArgumentParser) -> None:
    """Add a flag for each kind of scan but kneading, and a flag for each setting of any kind. Kinds may share one."""
    for name in ScanDefinition.switches:
        meaning = f"compute {KINDS[name].results_name} instead of {USUAL_KIND.results_name}"
        parser.add_argument(flag(name), action="store_true", help=meaning)
    add_flags(parser, OrbitSettings, "the orbit")
    added = set(OrbitSettings.model_fields)
    for kind in KINDS.values():
        add_flags(parser, kind.settings_type, kind.results_name, without=added)
        added.update(kind.settings_type.model_fields)
