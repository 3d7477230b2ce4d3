"""The workflow's config. These models are the one source of its keys, types and defaults."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from kneadflow.documents import read_document
from kneadflow.errors import InputError, suggestion
from kneadflow.pictures import Picture, Q
from kneadflow.scan.cluster_settings import Address
from kneadflow.scan.definition import ScanDefinition
from kneadflow.validation import Settings, Whole


def _file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise InputError(f"{name!r} cannot name a file; use up to 64 letters, digits, _ and -")
    return name


def _folder(path: str) -> str:
    if not re.fullmatch(r"[\w./][\w./+@-]*", path):
        raise InputError(f"{path!r} is not safe in a job script; use letters, digits and . / _ + @ -")
    return path.rstrip("/")


FileName = Annotated[str, AfterValidator(_file_name)]


class Scan(ScanDefinition):
    picture: Picture = Picture()
    reductions: list[Picture] | None = Field(None, description="more to store and paint; by default entropy")
    compare: str | None = Field(None, description="a scan of the same window to paint beside this one")

    @model_validator(mode="after")
    def _check_pictures(self) -> Self:
        shown = [picture.show for picture in self.pictures]
        if len(set(shown)) < len(shown):
            raise InputError(f"picture and reductions show {max(shown, key=shown.count)} twice; remove one")
        return self

    @property
    def pictures(self) -> list[Picture]:
        """The main picture and then the other reductions, resolved."""
        usual = [] if self.lyapunov or self.picture.show == "entropy" else [Picture(show="entropy")]
        others = usual if self.reductions is None else self.reductions
        return [picture.resolved(self.length) for picture in (self.picture, *others)]

    @property
    def window(self) -> list[tuple[str, float, float]]:
        return [(axis.parameter, axis.start, axis.stop) for axis in (self.x, self.y)]


class Config(Settings):
    scans: dict[FileName, Scan] = Field(min_length=1, description="the scans, by name")
    q: Annotated[list[Q], BeforeValidator(lambda q: q if isinstance(q, list) else [q])] = Field(
        [0.5, 0.7, 0.9], min_length=1, max_length=16, description="the q at which P(q) is stored for each scan"
    )
    resolution: Whole | None = Field(None, ge=2, description="the most points along any axis, for a quick look")
    scheduler: Address | None = Field(None, description="the address of a running Dask scheduler to scan on")
    results: Annotated[str, AfterValidator(_folder)] = Field("results", description="the folder for all output")

    @model_validator(mode="after")
    def _check_comparisons(self) -> Self:
        for name, scan in self.scans.items():
            if scan.compare is not None and scan.compare not in self.scans:
                raise InputError(f"scans.{name}.compare: no such scan; {suggestion(scan.compare, self.scans)}")
            if scan.compare is not None and self.scans[scan.compare].window != scan.window:
                raise InputError(f"scans.{name}.compare: {scan.compare} has another window; give both the same ends")
        return self

    def scan(self, name: str) -> Scan:
        """A scan as it is run, with `resolution` applied."""
        scan, most = self.scans[name], self.resolution
        if most is None:
            return scan
        x, y = (axis.model_copy(update={"points": min(axis.points, most)}) for axis in (scan.x, scan.y))
        return Scan.checked({key: getattr(scan, key) for key in scan.model_fields_set} | {"x": x, "y": y})


def load_config(files: Sequence[str | Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """The files merged in order, each on top of the one that it `extends`, and then `overrides`."""
    merged: dict[str, Any] = {}
    for file in files:
        merged = _merge(merged, _read_extended(Path(file), ()))
    return Config.checked(_merge(merged, overrides or {}), ", ".join(map(str, files)))


def _read_extended(path: Path, visited: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in visited:
        raise InputError(f"{path}: extends: leads back to this file; remove it")
    document = read_document(path)
    base = document.pop("extends", None)
    if base is None:
        return document
    return _merge(_read_extended(path.parent / str(base), (*visited, path.resolve())), document)


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key, and an empty value removes its key."""
    merged = dict(base)
    for key, value in changes.items():
        if value is None and key in base:
            del merged[key]
        elif isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            merged[key] = _merge(base[key], value)
        else:
            merged[key] = value
    return merged
