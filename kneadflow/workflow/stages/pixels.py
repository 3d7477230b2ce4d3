"""A plane's bare pixels, which may be many more than fit into memory while they are painted."""

import xarray as xr
from PIL import Image

from kneadflow.plotting.paintings import Painting, paint
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.style import QUICK_PNG
from kneadflow.words.labelled import point_dimensions

_STRIP_POINTS = 2**21


def write_pixels(path: str, values: xr.Dataset, picture: Picture, main: Painting) -> None:
    """Save a pixel for each point of some lazy values, in the colours of the `main` picture. Panels lie in a row."""
    y, x = point_dimensions(values)
    height = values.sizes[y]
    width = values.sizes[x]
    is_main = main.image.shape[-3:-1] == (height, width)
    rows = height if is_main or not picture.reduction.is_local else _strip_rows(values)
    panel_count = len(main.image) if main.image.ndim > 3 else 1
    canvas = Image.new("RGBA", (width * panel_count, height))
    for start in range(0, height, rows):
        painting = main if is_main else paint(values.isel({y: slice(start, start + rows)}), picture, like=main)
        for number, panel in enumerate(painting.image.reshape(panel_count, -1, width, 3)):
            canvas.paste(Image.fromarray(panel[::-1]), (number * width, height - start - len(panel)))
    canvas.save(path, **QUICK_PNG)


def _strip_rows(values: xr.Dataset) -> int:
    """The rows that are painted at a time. They divide a chunk evenly, so that few chunks are read in vain."""
    y, x = point_dimensions(values)
    chunk_rows = values["status"].encoding.get("preferred_chunks", {}).get(y, 1)
    strips = -(-chunk_rows * values.sizes[x] // _STRIP_POINTS)
    return int(max(-(-chunk_rows // strips), _STRIP_POINTS // values.sizes[x] // chunk_rows * chunk_rows))
