"""The explorer's layout, and how its pictures and curves look, in a real Chromium."""

import io
import threading
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

import kneadflow as kf
from kneadflow.explorer.tiles import panel
from tests.explorer.support import QUICK, opened
from tests.support import wait_until

pytestmark = pytest.mark.slow

PARTS = ["controls", "orbit panel", "words", "words key", "attractors", "attractors key", "readout", "progress"]
PARTS += ["controls toggle", "orbit toggle", "back", "zoom_in", "home", "picture", "config"]


def overlap(one, other):
    across = min(one["right"], other["right"]) - max(one["left"], other["left"])
    down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
    return min(across, down) > 1


def assert_tidy(browser, width, height):
    boxes = {name: box for name in PARTS if (box := browser.box(name))}
    assert [pair for pair in combinations(boxes, 2) if overlap(*map(boxes.get, pair))] == []
    assert [name for name, box in boxes.items() if box["right"] > width + 1 or box["bottom"] > height + 1] == []


@pytest.mark.parametrize(("width", "height", "least"), [(1366, 700, 300), (800, 600, 420), (390, 800, 300)])
@pytest.mark.sampled(1)
def test_two_panels_with_long_keys_fit_any_window(browser, width, height, least):
    browser.resize(width, height)
    query = "?length=24&show=period&beside=attractors"
    with opened(browser, "lorenz", query, x="r=10:250", y="sigma=5:25"):
        wait_until(lambda: browser.picture() and browser.picture("attractors"))
        assert_tidy(browser, width, height)
        assert browser.run("return model('words').inner_width") >= least
        for key in ("words key", "attractors key"):  # What does not fit in a key scrolls within it.
            assert browser.run("return getComputedStyle(view(arguments[0]).el).overflowY", key) == "auto"
        was_open = bool(browser.box("controls"))
        browser.press("controls toggle")
        wait_until(lambda: bool(browser.box("controls")) != was_open)
        assert_tidy(browser, width, height)


def test_buttons_hold_their_labels_beside_a_scroll_bar(browser):
    with opened(browser, "lorenz", QUICK):
        browser.settle()
        for name in ("curve", "t_point", "loops", "diagram", "clear"):
            drawn = browser.run("return view(arguments[0]).button_el.getBoundingClientRect().right", name)
            assert drawn <= browser.box(name)["right"] + 1


@pytest.mark.parametrize("colours", ["viridis", "gray"])
@pytest.mark.sampled(1)
def test_true_curves_stand_out_over_seams(browser, colours):
    """The picture is compared with and without the lines, along a true curve and along a seam."""
    lines = [kf.Curve("homoclinic", {"r": [r, r], "sigma": [5, 25]}, ["", ""], "+") for r in (15, 20, 40, *[60] * 30)]
    lines += [kf.Curve("seam", {"r": [r, r], "sigma": [5, 25]}, ["", ""]) for r in (12, 25, 45)]
    diagram = kf.Diagram("lorenz", ["r", "sigma"], {"b": 8 / 3}, lines)
    with opened(browser, "lorenz", f"{QUICK}&colours={colours}", x="r=10:50", y="sigma=5:25", curves=[diagram]):
        browser.settle()
        with_lines = screenshot(browser)
        browser.tick("overlay")
        wait_until(lambda: browser.data("curves")["xs"] == [])
        change = np.abs(with_lines - screenshot(browser))

        def strength(r):
            (column, bottom), (_, top) = browser.pixel_of(r, 6), browser.pixel_of(r, 24)
            return change[top:bottom, column - 4 : column + 5].sum(1).mean()

        assert min(map(strength, (15, 20, 40))) > 2 * max(map(strength, (12, 25, 45))) > 0


def screenshot(browser):
    browser.driver.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
    return np.array(Image.open(io.BytesIO(browser.driver.get_screenshot_as_png())).convert("L"), float)


def test_a_picture_that_is_out_of_date_looks_so(browser, tmp_path, monkeypatch):
    kf.run_scan("lorenz", x="r=20:60:30", y="sigma=5:20:30", out=tmp_path / "s.zarr")
    may_paint = threading.Event()
    usual_paint = panel.paint

    def opacity():
        return browser.run("return model('words picture').glyph.global_alpha.value")

    with opened(browser, tmp_path / "s.zarr"):
        before = browser.settle()
        monkeypatch.setattr(panel, "paint", lambda *values: may_paint.wait() and usual_paint(*values))
        browser.choose("show", "entropy")
        browser.wait_for("progress", "computing")
        wait_until(lambda: opacity() < 0.5)
        may_paint.set()
        assert browser.settle()["sum"] != before["sum"]
        browser.enter("q", "7")
        wait_until(lambda: opacity() < 0.5 and browser.text("message"))
        browser.enter("q", "0.7")
        wait_until(lambda: opacity() == 1 and not browser.text("message"))
