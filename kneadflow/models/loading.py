"""A model from a name, a file or a mapping."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.keywords import suggests_keywords
from kneadflow.base.paths import user_path
from kneadflow.models.model import Formulas, Model
from kneadflow.models.settings import ModelSettings
from kneadflow.models.xpp.file import OdeFile
from kneadflow.parser.names import known_as, simplified_name
from kneadflow.settings.documents import read_document

_BUILT_IN = Path(__file__).parent
_EXAMPLES = _BUILT_IN / "examples"
_ENDINGS = (".yaml", ".yml", ".ode")


def built_in_models() -> dict[str, Path]:
    return {path.stem: path for folder in (_BUILT_IN, _EXAMPLES) for path in sorted(folder.glob("*.yaml"))}


def model_file(source: str | Path, folder: Path = Path()) -> Path:
    built_in = built_in_models()
    path = user_path(folder) / user_path(source)
    if isinstance(source, str) and source in built_in:
        # A program's own file must not be shadowed by an example that a later release adds.
        is_own_file = built_in[source].parent == _EXAMPLES and path.is_file()
        if not is_own_file:
            return built_in[source]
    if not path.suffix and not path.is_file():
        for name in built_in:
            if isinstance(source, str) and "/" not in source and simplified_name(source) == simplified_name(name):
                return built_in[name]
        beside = [f"{source}{file.suffix}" for file in path.parent.glob("*.*") if file.stem == path.name]
        cure = suggestion(str(source), [*built_in, *(name for name in beside if name.endswith(_ENDINGS))])
        raise InputError(f"{str(source)!r} is no file and no built-in model; {cure}")
    return path


@suggests_keywords
def load_model(
    source: str | Path,
    *,
    folder: Path = Path(),
    saddle: Formulas | None = None,
    observable: str | None = None,
    events: Sequence[Mapping[str, Any]] | None = None,
) -> Model:
    """A built-in model, or the model in a file.

    Parameters
    ----------
    source : str or Path
        A built-in name, such as "lorenz" or "rossler", the path of a YAML file with the keys of `Model`, or that of
        an XPPAUT file that ends in .ode.
    folder : Path
        Where a relative path starts.
    saddle, observable, events
        As for `Model`, in place of the file's own. An XPPAUT file has none, and needs them for words. With `saddle`,
        orbits start on its separatrix and not at the file's initial values. The file's resets are kept, unless these
        `events` have any.

    Returns
    -------
    Model

    Notes
    -----
    The file may be in UTF-8 or UTF-16. Every value in it is read as text, and its key decides what that means.

    Examples
    --------
    >>> kf.load_model("lorenz")
    <Model lorenz: variables x, y, z; parameters r, sigma, b>
    """
    path = model_file(source, folder)
    ode = OdeFile(path) if path.suffix.lower() == ".ode" else None
    fields = ode.fields() if ode else {"name": path.stem, **read_document(path)}
    if saddle is not None:
        fields |= {"saddle": saddle, "start": None}
    if observable is not None or events is not None:
        fields |= {"observable": observable, "events": _with_resets(events, fields.get("events"))}
    try:
        model = model_from(fields)
    except InputError as error:
        if ode:
            raise ode.with_location(error) from None
        raise InputError(f"{path}: {error}") from None
    if ode:
        model.ode_file = path.resolve()
        model.has_xppaut_quirks = ode.has_quirks
    return model


def _with_resets(events: Any, own: Any) -> Any:
    """Add the resets among a file's `own` events, less their symbols, to `events` that have none."""

    def resets_in(entries: Any) -> list[Mapping[str, Any]]:
        is_list = isinstance(entries, list | tuple)
        return [each for each in entries if isinstance(each, Mapping) and each.get("reset")] if is_list else []

    kept = [{key: value for key, value in each.items() if key != "symbol"} for each in resets_in(own)]
    if not kept or resets_in(events) or not isinstance(events, list | tuple | None):
        return events
    return [*(events or ()), *kept]


def model_from(fields: Mapping[str, Any]) -> Model:
    """Build a model from a file's keys. They are checked first, since one may not be valid as a keyword."""
    return Model(**dict(ModelSettings.checked(fields)))


ModelLike = Model | str | Path


def as_model(model: ModelLike) -> Model:
    if isinstance(model, Mapping):
        return model_from(model)
    if not isinstance(model, ModelLike):
        raise InputError("a model must be a Model, the name of a built-in one, or the path of a model file")
    return model.snapshot() if isinstance(model, Model) else load_model(model)


def shortest_form(model: Model) -> str | dict[str, Any]:
    """The model as a config would give it: its name if it is built in, and otherwise its fields."""
    return model.name if _built_in(model.name) == model.to_dict() else model.to_dict()


@cache
def _built_in(name: str) -> dict[str, Any] | None:
    return load_model(name).to_dict() if name in built_in_models() else None


def observable_text(model: Model) -> str:
    """The observable as the model's author wrote it, or else the name of the first variable."""
    return str(model.to_dict().get("observable") or model.variables[0])


def in_model_spelling(model: Model | None, value: Any) -> Any:
    """A range, a name or a mapping by names, with each parameter as the model spells it: `sigma` for `σ`."""
    if model is None or value is None:
        return value
    if isinstance(value, str):
        return known_as(value, model.parameters) or value
    if isinstance(value, Mapping):
        spelled = {in_model_spelling(model, name): item for name, item in value.items()}
        if len(spelled) < len(value):
            raise InputError("gives a parameter twice; remove one")
        return spelled
    return value.model_copy(update={"parameter": in_model_spelling(model, value.parameter)})


# A setting of this type names a model or holds its keys. It is stored with the equations written out.
ModelField = Annotated[
    Model,
    PlainValidator(
        as_model,
        json_schema_input_type=str | ModelSettings,
    ),
    PlainSerializer(Model.to_dict),
]
