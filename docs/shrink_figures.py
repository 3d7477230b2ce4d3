"""Makes the small copies in docs/images: `make figures examples && python docs/shrink_figures.py`."""

from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
RESULTS = DOCS.parent / "results"

for source in sorted([*RESULTS.glob("figures/fig??.png"), *RESULTS.glob("examples/figures/*.png")]):
    if source.stem.endswith((".q", ".pixels", ".entropy", ".dimension")):
        continue
    image = Image.open(source).convert("RGB")
    image.thumbnail((1100, 1100), Image.Resampling.LANCZOS)
    image.save(DOCS / "images" / f"{source.stem}.jpg", quality=85, subsampling=0)
