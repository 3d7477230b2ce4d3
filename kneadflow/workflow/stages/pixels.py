"""A plane's bare pixels, which may be many more than fit into memory while they are painted."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from kneadflow.plotting.paintings import Painting, paint
from kneadflow.plotting.saving import QUICK_PNG
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.subjects import Subject
from kneadflow.scan.reductions.values import only_shown
from kneadflow.words.labelled import point_dimensions

_STRIP_POINTS = 2**19


def write_pixels(path: str, values: xr.Dataset, picture: Picture, main: Painting) -> None:
    """Save a pixel for each point of some lazy values, in the colours of the `main` picture. Panels lie in a row."""
    height, width = (values.sizes[name] for name in point_dimensions(values))
    panels = len(main.image) if main.image.ndim > 3 else 1
    is_main = main.image.shape[-3:-1] == (height, width)
    canvas = Image.new("RGBA", (width * panels, height))
    top = height
    for strip in [main.image] if is_main else _painted_strips(only_shown(values, picture), picture, main):
        top -= strip.shape[-3]
        for number, panel in enumerate(strip.reshape(panels, -1, width, 3)):
            canvas.paste(Image.fromarray(panel[::-1]), (number * width, top))
    metadata = PngInfo()
    metadata.add_text("Description", str(Subject.of_scan(main.status, values.attrs)))
    canvas.save(path, pnginfo=metadata, **QUICK_PNG)


def _painted_strips(values: xr.Dataset, picture: Picture, main: Painting) -> Iterator[NDArray[np.uint8]]:
    """Paint a few rows at a time. Each row of chunks is read once."""
    y, x = point_dimensions(values)
    height = values.sizes[y]
    chunk_rows = values["status"].encoding.get("preferred_chunks", {}).get(y, height)
    rows = max(_STRIP_POINTS // values.sizes[x], 1) if picture.reduction.is_local else height
    band_rows = max(chunk_rows, rows)
    for first in range(0, height, band_rows):
        band = values.isel({y: slice(first, first + band_rows)}).compute()
        for start in range(0, band.sizes[y], rows):
            yield paint(band.isel({y: slice(start, start + rows)}), picture, like=main).image
