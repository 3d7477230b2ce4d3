"""A view as a picture for a paper, as a config for a cluster, and as a file of its diagrams."""

import io
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr
import yaml
from matplotlib.axes import Axes

from kneadflow.bifurcations.diagram import Diagram
from kneadflow.explorer.tiles.panel import Frame
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.spans import Ends, ViewSpan
from kneadflow.explorer.views.view_state import ViewState
from kneadflow.models.loading import shortest_form
from kneadflow.parser.tokens import MAX_CHARACTERS
from kneadflow.plotting.curves import plot_curves
from kneadflow.plotting.planes import add_key, draw_plane
from kneadflow.plotting.saving import write
from kneadflow.plotting.style import PANEL, new_figure
from kneadflow.plotting.subjects import PAINTED, SCANNED, Subject
from kneadflow.plotting.typesetting import escape_mathtext
from kneadflow.settings.ranges import Axis

_FULL_SIZE = 2000  # A scan gets this many points along each axis, or half as many if they are costly.
_HEIGHT = "the height"  # This stands for the vertical axis of a bifurcation diagram. No parameter has such a name.
_HEADING = (
    "# Run `kneadflow init study`, save this as study/config/config.yaml, and there run `snakemake --profile slurm`.\n"
)


def picture_of(exploration: Exploration, frames: Sequence[Frame], diagrams: Sequence[Diagram]) -> bytes:
    """Draw the frames side by side with the diagrams over them, and return the bytes of a PNG."""
    with new_figure((PANEL[0] * len(frames), PANEL[1])) as figure:
        for ax, frame in zip(figure.subplots(1, len(frames), squeeze=False)[0], frames, strict=True):
            _draw_frame(ax, exploration, frame)
            plot_curves(*diagrams, ax=ax)
        file = io.BytesIO()
        write(figure, file, "png")
    return file.getvalue()


def _draw_frame(ax: Axes, exploration: Exploration, frame: Frame) -> None:
    """Draw the very pixels of the page, with their key."""
    view = frame.view
    painting = frame.painting
    rows, columns = painting.status.shape
    upright = view.y or ViewSpan(parameter=_HEIGHT, start=frame.y[0], stop=frame.y[1])
    axes = {upright.parameter: _middles(upright, frame.y, rows), view.x.parameter: _middles(view.x, frame.x, columns)}
    draw_plane(ax, xr.DataArray(painting.status.values, axes, list(axes)), painting.image, {})
    ax.set(xlim=view.x.value_at(view.x.ends), ylim=upright.value_at(upright.ends))
    if not view.y:
        ax.set_ylabel(escape_mathtext(exploration.heights_label(view)))
    SCANNED[ax] = list(view.names)
    PAINTED[ax] = Subject(exploration.model.name, view.fixed, exploration.model.parameters)
    ax.set_title(PAINTED[ax].title)
    add_key(ax, painting)


def _middles(span: ViewSpan, ends: Ends, count: int) -> Any:
    """Return a parameter's values in the middle of so many pixels between two places."""
    return span.value_at(np.linspace(*ends, 2 * count + 1)[1::2])


def diagram_of(exploration: Exploration, view: ViewState, diagrams: Sequence[Diagram]) -> bytes:
    """Return the bytes of one diagram's file, with the curves and points of all of these."""
    curves = [each for diagram in diagrams for each in diagram.curves]
    points = [each for diagram in diagrams for each in diagram.points]
    notes = list(dict.fromkeys(each for diagram in diagrams for each in diagram.notes))
    with TemporaryDirectory() as folder:
        path = Path(folder) / "curves.json"
        Diagram(exploration.model.name, list(view.names), view.fixed, curves, points, notes).save(path)
        return path.read_bytes()


def config_of(exploration: Exploration, frames: Sequence[Frame]) -> str:
    """Return the YAML of a config with a scan for each panel, with the words and the window that are shown."""
    scans: dict[str, dict[str, Any]] = {}
    for frame in frames:
        view = frame.view
        settings = frame.grid.method.settings
        model = exploration.model
        kind = type(frame.grid.method)
        points = _FULL_SIZE if kind.relative_cost <= 1 or not view.y else _FULL_SIZE // 2
        scan: dict[str, Any] = {"model": shortest_form(model)}
        for key, span in zip("xy", view.spans, strict=False):
            scan[key] = str(Axis(**dict(span), points=points))
        scan["fixed"] = {name: value for name, value in view.fixed.items() if value != model.parameters[name]}
        scan["picture"] = frame.picture.model_dump(mode="json", exclude_defaults=True)
        if frame.grid.method.device_for(exploration.device) == "gpu":
            scan["device"] = "gpu"
        scan = {key: value for key, value in scan.items() if value}
        scan[kind.name] = settings.model_dump(mode="json", exclude_defaults=True)
        scans["view_beside" if scans else "view"] = scan
    if frames[0].view.beside == frames[0].view.panels and len(scans) > 1:
        twin = scans.pop("view_beside")["picture"]
        scans["view"]["reductions"] = [twin] if twin["show"] != frames[0].picture.show else []
    if len(scans) > 1:
        scans["view"]["compare"] = list(scans)[-1]
    style: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "default_flow_style": None}
    return _HEADING + str(yaml.safe_dump({"scans": scans}, width=MAX_CHARACTERS, **style))
