"""A model from a name, a file or a mapping."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from kneadflow.base.documents import read_document
from kneadflow.base.errors import InputError, suggestion
from kneadflow.models.model import Model
from kneadflow.models.settings import ModelSettings

_BUILT_IN = Path(__file__).parent
_EXAMPLES = _BUILT_IN / "examples"


def built_in_models() -> dict[str, Path]:
    return {path.stem: path for folder in (_BUILT_IN, _EXAMPLES) for path in sorted(folder.glob("*.yaml"))}


def model_file(source: str | Path, folder: Path = Path()) -> Path:
    built_in, path = built_in_models(), folder / Path(source).expanduser()
    # A program's own file must not be shadowed by an example that a later release adds.
    if isinstance(source, str) and source in built_in and not (built_in[source].parent == _EXAMPLES and path.is_file()):
        return built_in[source]
    if not path.suffix and not path.exists():
        beside = [f"{source}{file.suffix}" for file in path.parent.glob("*.y*ml") if file.stem == path.name]
        cure = suggestion(str(source), [*built_in, *beside])
        raise InputError(f"{str(source)!r} is no file and no built-in model; {cure}")
    return path


def load_model(source: str | Path, *, folder: Path = Path()) -> Model:
    """A built-in model, or the model in a file.

    Parameters
    ----------
    source : str or Path
        A built-in name, such as "lorenz" or "rossler", or the path of a YAML file with the keys of `Model`.
    folder : Path
        Where a relative path starts.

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
    fields = read_document(path)
    try:
        return model_from({"name": path.stem, **fields})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def model_from(fields: Mapping[str, Any]) -> Model:
    """Checked first, since a key of a file need not be fit for a keyword."""
    return Model(**dict(ModelSettings.checked(fields)))


ModelLike = Model | str | Path


def as_model(model: ModelLike) -> Model:
    if not isinstance(model, ModelLike):
        raise InputError("a model must be a Model, the name of a built-in one, or the path of a model file")
    return model.snapshot() if isinstance(model, Model) else load_model(model)


# A setting that names a model or holds its keys. It is stored with the equations written out.
ModelField = Annotated[
    Model,
    PlainValidator(
        lambda value: model_from(value) if isinstance(value, dict) else as_model(value),
        json_schema_input_type=str | ModelSettings,
    ),
    PlainSerializer(Model.to_dict),
]
