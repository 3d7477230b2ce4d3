"""Makes the small copies in docs/images from results/figures: `make figures && python docs/shrink_figures.py`."""

from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent

for source in sorted((DOCS.parent / "results" / "figures").glob("fig??.png")):
    image = Image.open(source).convert("RGB")
    image.thumbnail((1100, 1100), Image.Resampling.LANCZOS)
    image.save(DOCS / "images" / f"{source.stem}.jpg", quality=85, subsampling=0)
