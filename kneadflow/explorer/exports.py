"""A view as a picture for a paper, and as a config for a cluster."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import yaml

from kneadflow.bifurcations.diagram import Diagram
from kneadflow.explorer.exploration import Exploration
from kneadflow.explorer.panel import Frame
from kneadflow.models.loading import shortest_form
from kneadflow.parser.tokens import MAX_CHARACTERS
from kneadflow.plotting.curves import plot_curves
from kneadflow.plotting.planes import add_bar, draw_plane, legend_patches
from kneadflow.plotting.style import PANEL, escape_mathtext, legend_below, new_figure
from kneadflow.scan.kinds import USUAL_KIND

_FULL_SIZE = 2000  # A scan gets this many points along each axis, or half as many if they are costly.
_HEADING = (
    "# Run `kneadflow init study`, save this as study/config/config.yaml, and there run `snakemake --profile slurm`.\n"
)


def picture_of(exploration: Exploration, frames: Sequence[Frame], diagrams: Sequence[Diagram]) -> bytes:
    """Draw the frames side by side with the diagrams over them, and return the bytes of a PNG."""
    with new_figure((PANEL[0] * len(frames), PANEL[1])) as figure:
        for ax, frame in zip(figure.subplots(1, len(frames), squeeze=False)[0], frames, strict=True):
            view = frame.view
            painting = frame.painting
            status = painting.status.rename(dict(zip("xy", view.names, strict=True)))
            for name, ends in zip(view.names, (frame.x, frame.y), strict=True):
                middles = np.linspace(*ends, 2 * status.sizes[name] + 1)[1::2]
                status = status.assign_coords({name: exploration.value_at(name, middles)})
            draw_plane(ax, status, painting.image, {})
            ax.set(xlim=(view.x.start, view.x.stop), ylim=(view.y.start, view.y.stop))
            ax.set_title(escape_mathtext(exploration.model.name))
            if ax.get_xscale() == "linear":
                ax.locator_params("x", nbins=5)
            add_bar([ax], painting)
            if patches := legend_patches(painting):
                legend_below(ax, patches)
            plot_curves(*diagrams, ax=ax)
        file = io.BytesIO()
        figure.savefig(file, format="png")
    return file.getvalue()


def config_of(exploration: Exploration, frames: Sequence[Frame]) -> str:
    """Return the YAML of a config with a scan for each panel, with the words and the window that are shown."""
    scans: dict[str, dict[str, Any]] = {}
    for frame in frames:
        view = frame.view
        settings = frame.grid.method.settings
        model = exploration.model
        kind = type(frame.grid.method)
        points = _FULL_SIZE if kind.relative_cost <= 1 else _FULL_SIZE // 2
        scan: dict[str, Any] = {"model": shortest_form(model)}
        for key, span in (("x", view.x), ("y", view.y)):
            scan[key] = f"{span}:{points}"
            if exploration.sign_of_logarithm(span.parameter):
                scan[key] += ":log"
        scan["fixed"] = {name: value for name, value in view.fixed.items() if value != model.parameters[name]}
        scan["picture"] = frame.picture.model_dump(mode="json", exclude_defaults=True)
        scan = {key: value for key, value in scan.items() if value}
        scan[kind.name] = settings.model_dump(mode="json", exclude_defaults=True)
        scans["view" if kind is USUAL_KIND else f"view_{kind.results_name}"] = scan
    if len(scans) > 1:
        scans["view"]["compare"] = list(scans)[-1]
    style: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "default_flow_style": None}
    return _HEADING + str(yaml.safe_dump({"scans": scans}, width=MAX_CHARACTERS, **style))
