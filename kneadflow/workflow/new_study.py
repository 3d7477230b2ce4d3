"""New studies, and the workflow that they share."""

from pathlib import Path

from kneadflow.base.errors import InputError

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


def write_study(folder: Path) -> list[Path]:
    """Write a working study and return its files. Nothing is written if any of them exists."""
    roots = [(_PACKAGE / "template", folder), *((_BUNDLE / name, folder / name) for name in ("profiles", "slurm"))]
    roots.append((_BUNDLE / "workflow" / "schemas", folder / "schemas"))
    copies = {target / file.relative_to(root): file for root, target in roots for file in sorted(root.rglob("*"))}
    copies = {target: file for target, file in copies.items() if file.is_file()}
    for target in copies:
        if target.exists():
            raise InputError(f"{target}: exists, and is left as it is; choose a new or empty folder")
    for target, file in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(file.read_bytes().replace(b"../workflow/schemas/", b"../schemas/"))
    return list(copies)
