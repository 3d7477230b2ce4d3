"""Writes new studies, and finds the workflow that they share."""

from pathlib import Path

import yaml

from kneadflow.base.errors import InputError
from kneadflow.models.loading import load_model, model_file
from kneadflow.models.model import Model
from kneadflow.parser.tokens import MAX_CHARACTERS
from kneadflow.scan.kinds import KINDS

_FIRST_MARGIN = 0.2
_FIRST_POINTS = 200
_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the workflow inside the package, and a checkout beside it.
_BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent


def snakefile() -> str:
    """The path of the workflow's Snakefile, for a study's own Snakefile to `include`.

    Returns
    -------
    str

    Notes
    -----
    The rules ship with the package, so a study that includes them gets new ones with each upgrade.

    Examples
    --------
    >>> kf.snakefile().endswith("workflow/Snakefile")
    True
    """
    return str(_BUNDLE / "workflow" / "Snakefile")


def write_study(folder: Path, model: str | None = None) -> list[Path]:
    """Write a working study, of any `model`, and return its files. Nothing is written if any of them exists."""
    roots = [
        (_PACKAGE / "template", folder),
        (_BUNDLE / "profiles", folder / "profiles"),
        (_BUNDLE / "slurm", folder / "slurm"),
        (_BUNDLE / "workflow" / "schemas", folder / "schemas"),
    ]
    copies = {target / file.relative_to(root): file for root, target in roots for file in sorted(root.rglob("*"))}
    files = {target: file.read_bytes() for target, file in copies.items() if file.is_file()}
    if model is not None:
        loaded = load_model(model)
        source = model_file(model)
        files[folder / "config/config.yaml"] = _first_config(loaded).encode()
        converted = yaml.safe_dump(loaded.to_dict(), sort_keys=False, allow_unicode=True, width=MAX_CHARACTERS).encode()
        files[folder / "model.yaml"] = converted if source.suffix.lower() == ".ode" else source.read_bytes()
    for target in files:
        if target.exists():
            raise InputError(f"{target}: exists, and is left as it is; choose a new or empty folder")
    for target, content in files.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content.replace(b"../workflow/schemas/", b"../schemas/"))
    return list(files)


def _first_config(model: Model) -> str:
    """Return a config that scans around the defaults of the first two parameters, with the first suitable kind."""
    if not model.parameters:
        raise InputError(f"{model.name}: has no parameters to scan; name some of its numbers under `parameters`")
    kind = next(kind for kind in KINDS.values() if kind.suits(model))
    points = _FIRST_POINTS if kind.relative_cost <= 1 else _FIRST_POINTS // 2
    scan: dict[str, object] = {"model": "model.yaml"}
    for axis, (name, value) in zip("xy", model.parameters.items(), strict=False):
        margin = _FIRST_MARGIN * (abs(value) or 1)
        scan[axis] = f"{name}={value - margin:.4g}:{value + margin:.4g}:{points}"
    scan[kind.name] = dict(kind.first_settings)
    heading = (_PACKAGE / "template/config/config.yaml").read_text().splitlines(keepends=True)[:2]
    return "".join(heading) + yaml.safe_dump({"scans": {"example": scan}}, sort_keys=False, allow_unicode=True)
