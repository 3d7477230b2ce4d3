"""The workflow's config. These models are the one source of its keys, types and defaults."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.paths import user_path
from kneadflow.base.types import Device
from kneadflow.bifurcations.settings import CurveSettings, LoopSettings
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.loading import ModelField
from kneadflow.paper.catalogue import FIGURES
from kneadflow.plotting.settings import FramedPicture
from kneadflow.scan.bifurcations.curve_defaults import inherited_keys, merged_keys, reaching_guess
from kneadflow.scan.clusters.settings import Address
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.kinds import REDUCTION_NAMES
from kneadflow.scan.levels import Level
from kneadflow.scan.selection import LevelSettings
from kneadflow.settings.base import Settings, as_list
from kneadflow.settings.documents import read_document
from kneadflow.settings.keys import described_as
from kneadflow.settings.numbers import Whole
from kneadflow.settings.ranges import Range
from kneadflow.words.settings import Q

_MOST_ROWS = 4_000_000  # A table is made in memory.


def _file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise InputError(f"{name!r} cannot name a file; use up to 64 letters, digits, _ and -")
    return name


def _folder(path: str) -> str:
    path = str(user_path(path)) if path.startswith("~") else path
    if not re.fullmatch(r"[\w./][\w./+@-]*", path):
        raise InputError(f"{path!r} is not safe in a job script; use letters, digits and . / _ + @ -")
    return path.rstrip("/")


FileName = Annotated[str, AfterValidator(_file_name)]


class ScanEntry(LevelSettings, ScanDefinition):
    """A scan in a config: what defines it, and what is made of it."""

    # Only a scan of attractors has means, whose names no schema can know.
    model_config = ConfigDict(
        json_schema_extra={
            "if": {"required": ["attractors"]},
            "else": {"properties": {"picture": {"properties": {"show": {"enum": [*REDUCTION_NAMES, None]}}}}},
        }
    )

    device: Device | None = Field(None, description="what computes its points, in place of the config's `device`")
    picture: FramedPicture = Field(FramedPicture(), description="its main picture")
    reductions: list[FramedPicture] | None = Field(
        None,
        description="more pictures, whose values are stored too; by default any entropy, angle, coexisting or share",
    )
    table: bool = Field(False, description="write the values of its pictures as a CSV table, with a row for each point")
    compare: str | None = Field(None, description="a scan of the same region to paint beside this one")
    centres: bool = Field(False, description="find its T-points and plane saddles, and mark them")
    loops: Annotated[LoopSettings | None, described_as(LoopSettings | int | bool | None)] = Field(
        None, description="find its homoclinic curves, and draw them: true, a depth, or the keys of the search"
    )
    diagrams: list[str] = Field([], description="the diagrams to lay over its picture")

    @field_validator("loops", mode="before")
    @classmethod
    def _switched_off(cls, given: object) -> object:
        return None if str(given).lower() == "false" else given

    @model_validator(mode="after")
    def _check_pictures(self) -> Self:
        shown = [picture.show for picture in self.pictures]
        if len(set(shown)) < len(shown):
            raise InputError(f"picture and reductions show {max(shown, key=shown.count)} twice; remove one")
        axes = {axis.parameter: axis.values for axis in self.axes}
        for picture in self.pictures:
            picture.indices_in(axes)
        return self

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        rows = math.prod(Level.within(self.shape, self.reduced_points).shape)
        if self.table and rows > _MOST_ROWS:
            raise InputError(f"table: would have {rows:,} rows, and may have {_MOST_ROWS:,}; lower reduced_points")
        return self

    @model_validator(mode="after")
    def _check_searches(self) -> Self:
        for key in ("centres", "loops"):
            if not getattr(self, key):
                continue
            if not self.words:
                raise InputError(f"{key} are found from words; move `{key}` to a kneading scan")
            if len(self.axes) != 2:
                raise InputError(f"{key} lie in a plane; move `{key}` to a scan of two parameters")
        if self.loops and self.words and self.loops.depth >= self.words.length:
            raise InputError("loops.depth: must be less than the length of the words; lower it")
        return self

    @property
    def pictures(self) -> list[FramedPicture]:
        """The main picture and then the other reductions, resolved. By default they are framed like the main one."""
        others = self.reductions
        if others is None:
            further = self.kind.further_reductions(self.model, self.settings)
            others = [FramedPicture(show=name) for name in further if name != self.picture.show]
        contents = self.contents
        return [picture.framed_like(self.picture).resolved(contents) for picture in (self.picture, *others)]

    @property
    def region(self) -> list[tuple[str, float, float]]:
        return [(axis.parameter, axis.start, axis.stop) for axis in reversed(self.axes)]


_SHARED = "for all its curves; by default the scan's"


class DiagramEntry(Settings):
    """Curves on one plane. They are checked once they have the keys that they share, and each can set its own."""

    curves: dict[FileName, Annotated[dict[str, Any], described_as(CurveSettings)]] = Field(
        min_length=1, description="the curves, by name"
    )
    scan: str | None = Field(None, description="the scan from which the curves take their model, region and rule")
    model: Annotated[Any, described_as(ModelField)] = Field(None, description=f"the model, {_SHARED}")
    x: Annotated[Any, described_as(Range)] = Field(None, description=f"the first range, {_SHARED}")
    y: Annotated[Any, described_as(Range)] = Field(None, description=f"the second range, {_SHARED}")
    fixed: Annotated[Any, described_as(dict[str, float])] = Field(None, description=f"other parameters, {_SHARED}")
    kneading: Annotated[Any, described_as(KneadingSettings)] = Field(None, description=f"what words mean, {_SHARED}")


class Config(Settings):
    """A study's config: its scans, its diagrams, and the keys that apply to all of them."""

    scans: dict[FileName, ScanEntry] = Field(min_length=1, description="the scans, by name: letters, digits, _ and -")
    diagrams: dict[FileName, DiagramEntry] = Field({}, description="the bifurcation diagrams, by name")
    q: Annotated[list[Q], BeforeValidator(as_list, json_schema_input_type=float | list[float])] = Field(
        [0.5, 0.7, 0.9], min_length=1, max_length=16, description="the q at which P(q) is stored and painted"
    )
    resolution: Whole | None = Field(None, ge=2, description="the most points along any axis, for a quick look")
    results: Annotated[str, AfterValidator(_folder)] = Field("results", description="the folder for all output")
    scheduler: Address | None = Field(None, description="the address of a running Dask scheduler to scan on")
    device: Device = Field("cpu", description="what computes the scans: cores, or NVIDIA cards")
    paper: bool = Field(False, description="also draw the figures of the paper, from its scans and diagrams")
    extends: str | None = Field(
        None, description="a config, relative to this one, that this one is merged over; an empty value removes a key"
    )

    @model_validator(mode="after")
    def _check_comparisons(self) -> Self:
        for name, scan in self.scans.items():
            if scan.compare is not None and scan.compare not in self.scans:
                raise InputError(f"scans.{name}.compare: no such scan; {suggestion(scan.compare, self.scans)}")
            if scan.compare is not None and self.scans[scan.compare].region != scan.region:
                raise InputError(f"scans.{name}.compare: {scan.compare} has another region; give both the same ends")
        return self

    @model_validator(mode="after")
    def _check_diagrams(self) -> Self:
        requests = {name: self.curves(name) for name in self.diagrams}
        for name, scan in self.scans.items():
            for diagram in scan.diagrams:
                if diagram not in requests:
                    raise InputError(f"scans.{name}.diagrams: no {diagram!r}; {suggestion(diagram, self.diagrams)}")
                if any(set(each.region) != set(scan.dimensions[-2:]) for each in requests[diagram].values()):
                    raise InputError(f"scans.{name}.diagrams: {diagram} varies other parameters; remove it")
        return self

    @model_validator(mode="after")
    def _check_paper(self) -> Self:
        if not self.paper:
            return self
        for name, entry in FIGURES.items():
            missing_scans = {*entry.scans, *entry.centres} - set(self.scans)
            missing_diagrams = set(entry.diagrams) - set(self.diagrams)
            missing = missing_scans | missing_diagrams
            if missing:
                raise InputError(f"paper: {name} needs {min(missing)}; restore it, or set `paper: false`")
        return self

    def curves(self, name: str) -> dict[str, CurveSettings]:
        """Return the checked settings of each curve of a diagram, with the keys that its curves share merged in."""
        diagram = self.diagrams[name]
        place = f"diagrams.{name}"
        if diagram.scan is not None and diagram.scan not in self.scans:
            raise InputError(f"{place}.scan: no such scan; {suggestion(diagram.scan, self.scans)}")
        of_scan = inherited_keys(self.scans[diagram.scan]) if diagram.scan else {}
        shared = merged_keys(of_scan, diagram.model_dump(exclude={"curves", "scan"}, exclude_none=True))
        requests = {}
        for curve, keys in diagram.curves.items():
            merged = reaching_guess(merged_keys(shared, keys), of_scan)
            requests[curve] = CurveSettings.checked(merged, f"{place}.curves.{curve}")
            # The next curves reuse the shared model once it is parsed, so that it is parsed only once.
            shared["model"] = requests[curve].model if "model" not in keys else shared.get("model")
        planes = {(each.model, *each.region, *sorted(each.fixed.items())) for each in requests.values()}
        if len(planes) > 1:
            raise InputError(f"{place}: its curves differ in model, axes or fixed parameters; split it in two")
        return requests

    def scan(self, name: str) -> ScanEntry:
        """Return a scan as it is run, with `resolution` applied."""
        scan = self.scans[name]
        most = self.resolution
        if most is None:
            return scan
        axes = [axis.model_copy(update={"points": min(axis.points, most)}) for axis in reversed(scan.axes)]
        keys = {key: getattr(scan, key) for key in scan.model_fields_set}
        return ScanEntry.checked(keys | dict(zip("xyz", axes, strict=False)))


def load_config(files: Sequence[str | Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Merge the files in order, each over the one that it `extends`, and then `overrides`."""
    layers = [layer for file in files for layer in read_extended(user_path(file)).values()]
    return Config.checked(overlaid([*layers, overrides or {}]), " with ".join(map(str, files)))


def read_extended(path: Path, visited: tuple[Path, ...] = ()) -> dict[Path, dict[str, Any]]:
    """Read a config file and all that it `extends`. The file itself comes last."""
    if path.resolve() in visited:
        raise InputError(f"{path}: extends: leads back to this file; remove it")
    document = read_document(path)
    base = document.pop("extends", None)
    if base is None:
        return {path: document}
    return read_extended(path.parent / user_path(str(base)), (*visited, path.resolve())) | {path: document}


def overlaid(layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Merge each layer of a config over those before it."""
    return reduce(_merge, layers, {})


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Merge `changes` over `base`. Mappings merge key by key, and an empty value removes its key."""
    merged_keys = dict(base)
    for key, value in changes.items():
        if value is None and key in base:
            del merged_keys[key]
        elif isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            merged_keys[key] = _merge(base[key], value)
        else:
            merged_keys[key] = value
    return merged_keys
