"""What each command does. Options arrive as text and are checked by the same settings as a config's."""

from pathlib import Path
from typing import Any

from kneadflow.errors import InputError
from kneadflow.models.expressions import parse_number
from kneadflow.models.model import Model, load_model
from kneadflow.settings import KneadingSettings, checked_q
from kneadflow.status import Status
from kneadflow.validation import Settings


def scan(model: str, values: list[str], out: str, dry_run: bool, **options: Any) -> None:
    from kneadflow.scan.cluster_settings import Cluster
    from kneadflow.scan.definition import ScanDefinition
    from kneadflow.scan.estimate import estimate
    from kneadflow.scan.runner import fill
    from kneadflow.scan.store import Store

    loaded = load_model(model)
    cluster = Cluster.of(**_take(options, Cluster))
    kneading = _take(options, KneadingSettings)
    definition = ScanDefinition.checked(
        {"model": loaded, "fixed": _assignments(loaded, values), "kneading": kneading, **options}
    )
    if dry_run:
        print(f"{out}: {estimate(definition, Path(out))}")
    else:
        fill(Store.prepare(out, definition), cluster)


def status(store: str) -> None:
    from kneadflow.scan.report import describe
    from kneadflow.scan.store import Store

    print(*describe(Store(store)), sep="\n")


def plot(store: str, out: str | None = None, **picture: Any) -> None:
    from kneadflow.figures.scans import plot_scan
    from kneadflow.figures.style import check_format

    out = out or f"{Path(store).stem}.png"
    check_format(out)
    plot_scan(store, out=out, **picture)
    print(out)


def point(model: str, values: list[str], q: str = "0.5", **settings: Any) -> None:
    from kneadflow.points import kneadings
    from kneadflow.symbolic.reductions import kneading_invariant
    from kneadflow.symbolic.words import to_text

    loaded, weight = load_model(model), checked_q(q)
    parameters = loaded.parameters | _assignments(loaded, values)
    result = kneadings(loaded, parameters, **settings)
    outcome = Status(result["status"].item())
    print(loaded.name, *(f"{name}={value:.12g}" for name, value in parameters.items()))
    print(f"word    {to_text(result['symbols'])}")
    print(f"status  {outcome.name.lower()}: {outcome.explanation}")
    print(f"P({weight:g})  {kneading_invariant(result, weight).item()!r}")


def _assignments(model: Model, words: list[str]) -> dict[str, float]:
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
