"""Draw the README's strip of the explorer's panels: `python -m docs.draw_kinds`."""

from pathlib import Path

from kneadflow.explorer.threads import TilePool
from kneadflow.explorer.tiles.panel import Panel
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.plotting.style import label_axes, new_figure

SIZE = 700, 700
PICTURES = {
    "words": "lorenz",
    "exponents": "lorenz",
    "attractors": "rossler",
    "critical": "rossler",
    "maxima": "rossler",
}

pool = TilePool(2)
with new_figure((12, 2.6)) as figure:
    for ax, (name, model) in zip(figure.subplots(1, len(PICTURES)), PICTURES.items(), strict=True):
        exploration = Exploration(model, panel=name)
        view = exploration.home
        frame = Panel(exploration, pool, print, print, name).await_frame(view, SIZE, least_done=1)
        ax.imshow(frame.painting.image, origin="lower", extent=(*frame.x, *frame.y), aspect="auto")
        ax.set(title=name, xticks=[], yticks=[])
        label_axes(ax, view.names[0], view.names[1] if view.y else exploration.observable(view))
    figure.savefig(Path(__file__).parent / "images/kinds.jpg", dpi=130, pil_kwargs={"quality": 85, "subsampling": 0})
pool.stop()
