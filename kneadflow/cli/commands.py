"""A function for each command. Options arrive as text and are checked by the same settings as a config's."""

import json
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kneadflow.base.errors import InputError
from kneadflow.base.log import logger
from kneadflow.base.paths import user_path
from kneadflow.base.types import Device
from kneadflow.bifurcations.continuation.tolerances import Tolerances
from kneadflow.cli.flags import flag
from kneadflow.cli.options import WORD_KEYS
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.base import Method
from kneadflow.methods.separatrices import method_of
from kneadflow.models.loading import load_model
from kneadflow.models.model import Model
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.kinds import KINDS, USUAL_KIND
from kneadflow.scan.selection import LevelSettings, Selection
from kneadflow.settings.base import Settings
from kneadflow.settings.numbers import parse_number
from kneadflow.words.settings import checked_q
from kneadflow.workflow.config.schemas import schema_text

log = logger(__name__)


def scan(model: str, values: list[str], out: str, dry_run: bool, **options: Any) -> None:
    from kneadflow.scan.clusters.settings import ClusterSettings
    from kneadflow.scan.estimate import estimate
    from kneadflow.scan.filling import fill, local_threads
    from kneadflow.scan.store.store import Store

    loaded = load_model(model)
    cluster = ClusterSettings.of(**_take(options, ClusterSettings))
    kind, keys = _take_method(options)
    definition = ScanDefinition.checked(
        {"model": loaded, "fixed": _assignments(loaded, values), kind.name: keys, **options}
    )
    for warning in (*definition.warnings, *definition.method.device_warnings(cluster.device)):
        log.warning(f"kneadflow: warning: {warning}")
    device = definition.method.device_for(cluster.device)
    if dry_run:
        log.info(f"{out}: would scan {definition.description}")
        threads = local_threads(cluster.workers, device)
        print(f"{out}: {estimate(definition, user_path(out), cluster.slurm, threads, device)}")
    else:
        fill(Store.prepare(out, definition, cluster.slurm, device), cluster)


def status(store: str, as_json: bool) -> None:
    from kneadflow.scan.store.report import Report
    from kneadflow.scan.store.store import Store

    report = Report(Store(store))
    print(json.dumps(report.to_dict(), indent=2) if as_json else "\n".join(report.lines()))


def plot(store: str, out: str | None = None, **options: Any) -> None:
    from kneadflow.plotting.scans import plot_scan

    out = out or f"{Path(store).stem}.png"
    plot_scan(store, out=out, **options)
    print(out)


def reduce(store: str, shows: list[str], out: str, q: Sequence[str], **options: Any) -> None:
    from kneadflow.scan.clusters.settings import ClusterSettings
    from kneadflow.scan.reductions.output import write_reductions

    cluster = ClusterSettings.of(**_take(options, ClusterSettings))
    levels = LevelSettings.checked(_take(options, LevelSettings))
    selections = [Selection.checked({"show": show, "q": q[0], **options}) for show in shows]
    write_reductions(store, out, selections, [checked_q(each) for each in q], cluster, levels.reduced_points)
    print(out)


def point(
    model: str,
    values: list[str],
    reductions: bool,
    q: str,
    as_json: bool,
    points: str | None = None,
    out: str | None = None,
    device: Device = "cpu",
    **options: Any,
) -> None:
    loaded = load_model(model)
    weight = checked_q(q)
    kind, keys = _take_method(options)
    given = _assignments(loaded, values)
    parameters = loaded.parameters | given
    settings = kind.settings_type.checked(keys)
    wants_table = Path(out or "").suffix.lower() == ".csv"
    if points or as_json or wants_table:
        from kneadflow.cli.point_files import read_points
        from kneadflow.cli.tables import result_table, write_table
        from kneadflow.methods.points import evaluate_at

        if out and not wants_table:
            raise InputError("--out: must be a .csv file here; draw one point's orbit without --points and --json")
        at = read_points(points, loaded, given) if points else parameters
        result = evaluate_at(kind, loaded, settings, at, device=device)
        write_table(result_table(result, weight, reductions), out, as_json)
    else:
        method = method_of(kind, loaded, settings)
        for warning in method.device_warnings(device):
            log.warning(f"kneadflow: warning: {warning}")
        _print_point(method.on(device), kind, parameters, weight, reductions)
        if out:
            _draw_orbit(loaded, parameters, KneadingSettings.among(keys), out)


def _print_point(method: Method, kind: type[Method], parameters: dict[str, float], q: float, reductions: bool) -> None:
    from kneadflow.cli.summaries import describe_result, describe_words

    result = method.at(parameters)
    if kind.writes_words:
        lines = describe_words(result, method.settings.length, method.model.alphabet, q, reductions)
    else:
        lines = describe_result(kind, method, result)
    print(_heading(method.model, parameters), *lines, sep="\n")


def check(
    model: str, values: list[str], out: str | None = None, variables: list[str] | None = None, **settings: Any
) -> None:
    from kneadflow.cli.model_check import describe_model

    loaded = load_model(model)
    parameters = loaded.parameters | _assignments(loaded, values)
    print(_heading(loaded, parameters))
    for name, text in loaded.as_parsed().items():
        print(f"{'read as':<12} {name}: {text}")
    for line in describe_model(loaded, parameters, settings):
        print(line, flush=True)
    _draw_orbit(loaded, parameters, settings, out or f"{Path(model).stem}.check.png", variables)


def explore(model: str, values: list[str], curves: list[str], no_browser: bool, **options: Any) -> None:
    from kneadflow.explorer.api import explore

    # The flag --curves takes all the words after it, even those that set a parameter.
    files = [word for word in curves if "=" not in word or user_path(word).exists()]
    values = [*values, *(word for word in curves if word not in files)]
    fixed = _assignments(_scan_or_model(model)[1], values) if values else None
    explore(model, fixed=fixed, curves=files, browser=not no_browser, wait=True, **options)


def init(folder: str, model: str | None = None) -> None:
    from kneadflow.workflow.new_study import write_study

    print(*write_study(user_path(folder), model), sep="\n")
    print(f"Next: cd {shlex.quote(str(user_path(folder)))}, edit model.yaml and config/config.yaml, and run snakemake")


def _heading(model: Model, parameters: dict[str, float]) -> str:
    return " ".join([model.name, *(f"{name}={value:.12g}" for name, value in parameters.items())])


def _draw_orbit(
    model: Model, parameters: dict[str, float], settings: dict[str, Any], out: str, variables: list[str] | None = None
) -> None:
    from kneadflow.kneading.critical.return_map import shown_return_map
    from kneadflow.kneading.tracing.orbit import orbit, shown_time
    from kneadflow.plotting.orbits import save_orbit

    settings = settings | {"separatrix": KneadingSettings.checked(settings).on_one_separatrix.separatrix}
    checked = KneadingSettings.checked(settings)
    path = orbit(model, parameters, time=shown_time(model, checked), **settings)
    return_map = shown_return_map(model, parameters, checked) if checked.critical else None
    save_orbit(path, out, variables, return_map)
    print(out)


def t_point(model: str, values: list[str], fixed: list[str], as_json: bool, **keys: Any) -> None:
    from kneadflow.bifurcations.api import t_point
    from kneadflow.bifurcations.summaries import describe_point

    loaded = load_model(model)
    near = _assignments(loaded, values)
    if len(near) > 2:
        raise InputError(f"a T-point has two free parameters; put --fixed before {' '.join(values[2:])}")
    found = t_point(loaded, near, _assignments(loaded, fixed), **keys)
    keys = {"kind": found.kind, "word": found.word, "parameters": found.parameters, "residual": found.residual}
    print(json.dumps(keys, indent=2) if as_json else describe_point(found, list(near)))


def curve(model: str, kind: str, values: list[str], out: str, near: list[str], mark: list[str], **request: Any) -> None:
    from kneadflow.bifurcations.summaries import describe_diagram
    from kneadflow.scan.bifurcations.api import bifurcation_curve

    scan, loaded = _scan_or_model(model)
    marks: dict[str, list[float]] = {}
    for word in mark:
        for name, value in _assignments(loaded, [word]).items():
            marks.setdefault(name, []).append(value)
    given: dict[str, Any] = {
        "fixed": _assignments(loaded, values),
        "near": _assignments(loaded, near),
        "marks": marks,
        "tolerances": _take(request, Tolerances),
        "kneading": {key: request.pop(key) for key in WORD_KEYS if key in request},
    }
    given = {key: value for key, value in given.items() if value}
    diagram = bifurcation_curve(loaded, kind, scan=scan, **given, **request)
    print(*describe_diagram(diagram), sep="\n")
    diagram.save(out)


def _scan_or_model(source: str) -> tuple[str | None, Model]:
    """Return the path of the store that `source` names, or None if it names a model, and the model in either case."""
    if user_path(source).suffix.lower() in (".yaml", ".yml", ".ode") or not user_path(source).exists():
        return None, load_model(source)  # This spares the slow import of xarray below.
    from kneadflow.scan.sources import Source, is_scan

    return (source, Source(source).definition.model) if is_scan(source) else (None, load_model(source))


def centres(store: str, out: str | None = None) -> None:
    from kneadflow.bifurcations.summaries import describe_diagram
    from kneadflow.scan.bifurcations.api import find_centres

    diagram = find_centres(store)
    lines = describe_diagram(diagram) or ["no T-point or saddle was found"]
    print(*lines, sep="\n")
    if out:
        diagram.save(out)


def loops(store: str, out: str | None = None, **options: Any) -> None:
    from kneadflow.bifurcations.summaries import count_curves
    from kneadflow.scan.bifurcations.api import find_loops

    diagram = find_loops(store, **options)
    print(*count_curves(diagram), sep="\n")
    if out:
        diagram.save(out)


def schema(file: str) -> None:
    print(schema_text(file), end="")


def _take_method(options: dict[str, Any]) -> tuple[type[Method], dict[str, Any]]:
    """Remove the options of all kinds of scan. Return the kind that they choose, and the keys of its settings."""
    chosen = [KINDS[name] for name in ScanDefinition.switches if options.pop(name)]
    if len(chosen) > 1:
        raise InputError(f"{flag(chosen[0].name)} does not go with {flag(chosen[1].name)}")
    kind = chosen[0] if chosen else USUAL_KIND
    keys = _take(options, kind.settings_type)
    for other in KINDS.values():
        if stray := list(_take(options, other.settings_type)):
            cause = f"does not go with {flag(kind.name)}" if chosen else f"needs {flag(other.name)}"
            raise InputError(f"{flag(stray[0])} {cause}")
    return kind, keys


def _assignments(model: Model, words: list[str]) -> dict[str, float]:
    """Parse words of the form NAME=VALUE into values of the model's parameters."""
    values = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not equals:
            raise InputError(f"{word!r} sets no parameter; write NAME=VALUE with no spaces, as in r=28")
        name = model.parameter_name(name)
        if name in values:
            raise InputError(f"{name} is given twice; give it once")
        try:
            values[name] = parse_number(text)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return values


def _take(options: dict[str, Any], settings: type[Settings]) -> dict[str, Any]:
    """Remove and return the options that belong to one group of settings."""
    return {name: options.pop(name) for name in settings.model_fields if name in options}
