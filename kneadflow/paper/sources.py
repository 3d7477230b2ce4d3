"""What the paper's figures read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kneadflow.bifurcations.diagram import Diagram, open_diagram
from kneadflow.kneading.api import kneadings
from kneadflow.plotting.curves import draw_point
from kneadflow.plotting.labels import Label
from kneadflow.plotting.planes import draw_scan
from kneadflow.plotting.settings import Picture
from kneadflow.scan.reduced import read_reductions
from kneadflow.scan.store.reading import open_scan
from kneadflow.words.packing import from_text


@dataclass(frozen=True)
class Sources:
    """The workflow's results that one figure has declared in the catalogue, by name."""

    scans: Mapping[str, Mapping[str, Any]]
    diagrams: Mapping[str, str]
    centres: Mapping[str, str]

    def diagram(self, name: str) -> Diagram:
        return open_diagram(self.diagrams[name])

    def constants(self, name: str) -> dict[str, float]:
        """The parameters that a scan holds fixed."""
        coordinates = open_scan(self.scans[name]["store"]).coords
        return {str(key): value.item() for key, value in coordinates.items() if value.ndim == 0}

    def draw_scan(self, ax: Axes, name: str) -> None:
        draw_scan(ax, read_reductions(self.scans[name]["reduced"]), Picture.checked(self.scans[name]["picture"]))

    def draw_centres(self, ax: Axes, name: str, *, t_points: bool = True) -> list[Label]:
        """Marks a scan's centres, and gives the labels of its plane saddles."""
        found = open_diagram(self.centres[name])
        points = [point for point in found.points if t_points or point.word is None]
        labels = [draw_point(ax, point, found.axes, markersize=8 if point.word is None else 3.5) for point in points]
        return [label for label in labels if label.text == "saddle"]

    def look_up(self, name: str, word: str, rule: str) -> dict[str, float]:
        """A point of a scan whose word begins most like `word`, both in the scan and under `rule`."""

        def best(symbols: xr.DataArray) -> xr.DataArray:
            agreement = np.cumprod(symbols.values == from_text(word)[: symbols.shape[-1]], axis=-1).sum(-1)
            return symbols[agreement == agreement.max()]

        scan = open_scan(self.scans[name]["store"], max_points=500)
        axes = [str(axis) for axis in scan["status"].dims]
        found = best(scan["symbols"][..., : len(word)].compute().stack(point=axes).T)
        found = found[:: -(-len(found) // 2000)]
        found = best(
            kneadings(scan.model, {axis: found[axis].values for axis in axes}, len(word), rule=rule)["symbols"]
        )
        return {axis: found[axis][len(found) // 2].item() for axis in axes}
