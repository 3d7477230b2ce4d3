"""What the paper's figures read."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kneadflow.bifurcations.diagram import Diagram, open_diagram, require_whole
from kneadflow.kneading.api import kneadings
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.plotting.labels import Label
from kneadflow.plotting.marks import draw_point
from kneadflow.plotting.planes import draw_scan
from kneadflow.plotting.settings import FramedPicture
from kneadflow.scan.reductions.display import read_reductions
from kneadflow.scan.store.reading import open_scan
from kneadflow.scan.store.store import Store
from kneadflow.words.api import entropy
from kneadflow.words.packing import from_text

_POINTS_READ = 500  # At most this many points are read along each axis of a scan.
_LOOK_UP_SIDE = 500
_FIRST_LOOK = 4  # symbols


@dataclass(frozen=True)
class Sources:
    """The workflow's results that one figure has declared in the catalogue, by name."""

    scans: Mapping[str, Mapping[str, Any]]
    diagrams: Mapping[str, str]
    centres: Mapping[str, str]

    def diagram(self, name: str) -> Diagram:
        diagram = open_diagram(self.diagrams[name])
        require_whole({name: diagram})
        return diagram

    def constants(self, name: str) -> dict[str, float]:
        """The parameters that a scan holds fixed."""
        coordinates = open_scan(self.scans[name]["store"]).coords
        return {str(key): value.item() for key, value in coordinates.items() if value.ndim == 0}

    def draw_scan(self, ax: Axes, name: str) -> None:
        draw_scan(ax, read_reductions(self.scans[name]["reduced"]), FramedPicture.checked(self.scans[name]["picture"]))

    def draw_centres(self, ax: Axes, name: str, *, t_points: bool = True) -> list[Label]:
        """Mark a scan's centres, and return the labels of its plane saddles."""
        found = open_diagram(self.centres[name])
        points = [point for point in found.points if t_points or point.word is None]
        labels = [draw_point(ax, point, found.axes, markersize=8 if point.word is None else 3.5) for point in points]
        return [label for label in labels if label.text == "saddle"]

    def look_up(self, name: str, word: str, inset: float = 0.05) -> dict[str, float]:
        """Return the parameters of a point whose word begins most like `word`.

        The best matches are sorted by their distance from the model's defaults, and the nearest share `inset` of them
        is skipped. They lie in the scan's region, on a grid of their own, so that the choice does not depend on the
        scan's resolution.
        """
        scan = Store(Path(self.scans[name]["store"])).definition
        model = scan.model
        names = [axis.parameter for axis in scan.axes]
        grid = np.meshgrid(*(np.linspace(axis.start, axis.stop, _LOOK_UP_SIDE) for axis in scan.axes))
        points = np.stack(grid, -1).reshape(-1, len(names))
        wanted = from_text(word)
        # Few points spell even the beginning of a word, so only those are followed further.
        for length in sorted({min(_FIRST_LOOK, len(word)), len(word)}):
            values = scan.fixed | dict(zip(names, points.T, strict=True))
            symbols = kneadings(model, values, length)["symbols"].values
            agreement = np.logical_and.accumulate(symbols == wanted[:length], -1).sum(-1)
            points = points[agreement == agreement.max()]
        usual = [model.parameters[axis] for axis in names]
        chosen = np.argsort(np.linalg.norm(points - usual, axis=1), kind="stable")[int(inset * len(points))]
        return dict(zip(names, points[chosen].tolist(), strict=True))

    def lacunae(self, words: str, spectra: str) -> xr.DataArray:
        """Return a mask of the chaos whose word is made of the pairs +− and −+, and so avoids the figure-8 cycle."""
        kinds = read_reductions(self.scans[spectra]["reduced"])["attractor"].compute()
        symbols = open_scan(self.scans[words]["store"], max_points=_POINTS_READ)["symbols"].compute()
        nearest = symbols.sel({axis: kinds[axis] for axis in kinds.dims}, method="nearest").values
        pairs = nearest[..., : nearest.shape[-1] // 2 * 2].reshape(*kinds.shape, -1, 2)
        # Where a word is not admissible, twists around the z axis write such pairs too.
        admissible = entropy(nearest)["admissible"].values
        has_both = (pairs[..., 0] != pairs[..., :1, 0]).any(-1)
        has_only_mixed_pairs = (pairs.prod(-1) < 0).all(-1)
        return kinds.copy(data=(kinds.values == Attractor.CHAOS) & has_only_mixed_pairs & has_both & admissible)
