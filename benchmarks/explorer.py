"""How soon the explorer answers, as seen in a real browser that shares the same cores."""

import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kneadflow as kf
from benchmarks.measure import REGIONS, seconds, table
from tests.browser import PRELUDE, Browser, chromium

SIDE = 600
ZOOMS = 3
# This script measures the milliseconds from a change in the page until the browser has drawn the answer.
WAIT = """
const [act, name, done] = arguments, started = performance.now(), source = model(name), old = source.data
new Function("model", act)(model)
const note = () => done(performance.now() - started)
const poll = () => source.data === old ? setTimeout(poll, 3) : requestAnimationFrame(note)
poll()
"""
# This script stores in `window.orbitTook` the milliseconds from the next click until its orbit is drawn.
WATCH = """
window.addEventListener("pointerup", () => {
  const started = performance.now(), old = model("portrait lines").data
  const note = () => { window.orbitTook = performance.now() - started }
  const poll = () => model("portrait lines").data === old ? setTimeout(poll, 3) : requestAnimationFrame(note)
  poll()
}, {once: true, capture: true})
"""


def answer_seconds(browser: Browser, act: str, source: str) -> float:
    return browser.driver.execute_async_script(PRELUDE + WAIT, act, source) / 1000


def fit_panel(browser: Browser) -> None:
    """Resize the window until the panel of words is `SIDE` pixels square."""
    width = 1400
    height = 800
    for _ in range(4):
        browser.resize(width, height)
        time.sleep(0.5)
        inner = browser.run("return [model('words').inner_width, model('words').inner_height]")
        width = width + SIDE - inner[0]
        height = height + SIDE - inner[1]


def row(browser: Browser, name: str) -> list[str]:
    """Return a model's row of the table, with the median times of a few zooms."""
    times = []
    with kf.explore(name, browser=False, wait=False) as explorer:
        browser.open(explorer.url)
        fit_panel(browser)
        browser.settle()
        for zoom in range(ZOOMS):
            ranges = {key: [low, high - (high - low) * (zoom + 1) / 10] for key, (low, high) in REGIONS[name].items()}
            act = ";".join(
                f"model('{axis}').setv({{start: {a}, end: {b}}})"
                for axis, (a, b) in zip("xy", ranges.values(), strict=True)
            )
            started = time.perf_counter()
            coarse = answer_seconds(browser, act, "words image")
            x, y = (sum(ends) / 2 for ends in ranges.values())
            browser.run(WATCH)
            browser.point_at(x, y, click=True)
            while browser.text("progress") != "computed":
                time.sleep(0.1)
            full = time.perf_counter() - started
            shape = browser.picture()["shape"]
            grid = np.meshgrid(
                *(np.linspace(*ends, count) for ends, count in zip(ranges.values(), shape[::-1], strict=True))
            )
            kernel = seconds(partial(kf.kneadings, name, dict(zip(ranges, grid, strict=True))))
            times.append((coarse, browser.run("return window.orbitTook") / 1000, full, full / kernel))
    coarse, orbit, full, ratio = np.median(times, axis=0)
    return [name, f"{coarse:.2f}", f"{orbit:.2f}", f"{full:.1f}", f"{ratio:.2f}×"]


def main() -> None:
    header = ["model", "coarse picture", "orbit", f"{SIDE}×{SIDE} view", "beside `kneadings`"]
    with TemporaryDirectory() as folder, chromium(Path(folder)) as browser:
        table("Seconds after a zoom or a click, on all cores", header, (row(browser, name) for name in REGIONS))
