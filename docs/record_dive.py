"""Record the README's animation of the explorer: `python -m docs.record_dive`. It needs Chromium."""

import io
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

import kneadflow as kf
from tests.browser import chromium

STEPS = 16
ZOOM = 1.6
MILLISECONDS = 450

model = kf.load_model("shimizu_morioka")
centre = kf.t_point(model, {"alpha": 0.39, "lambda": 0.78}).parameters
frames = []
with (
    TemporaryDirectory() as folder,
    chromium(Path(folder)) as browser,
    kf.explore(model, browser=False, wait=False) as explorer,
):
    browser.resize(1120, 640)
    browser.open(explorer.url)
    middle = np.array(list(centre.values()))[:, None]
    home = np.array(browser.ranges())
    for step in range(STEPS):
        drift = (home.mean(1, keepdims=True) - middle) * (1 - 0.7**step)
        ranges = middle + (home - drift - middle) / ZOOM**step
        browser.look_at(*ranges.tolist())
        browser.settle()
        browser.point_at(*ranges @ [0.45, 0.55], click=True)
        time.sleep(1)
        browser.facts("exponents")
        frames.append(Image.open(io.BytesIO(browser.driver.get_screenshot_as_png())).convert("RGB"))
durations = [4 * MILLISECONDS, *[MILLISECONDS] * (STEPS - 2), 4 * MILLISECONDS]
frames[0].save(
    Path(__file__).parent / "images/dive.webp", save_all=True, append_images=frames[1:], duration=durations, quality=80
)
