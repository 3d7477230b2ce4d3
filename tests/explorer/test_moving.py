"""Moving over the explorer's map, in a real Chromium."""

import numpy as np
import pytest
from selenium.webdriver import Keys

import kneadflow as kf
from tests.explorer.support import HOME, LOGISTIC, QUICK, REGION, opened, wait_for_ranges
from tests.support import wait_until, word

pytestmark = pytest.mark.slow


def test_the_wheel_takes_equal_steps_in_and_out(browser):
    with opened(browser, "lorenz", QUICK, **REGION):
        browser.settle()
        under_pointer = browser.pixel_of(20, 10)
        factors = []
        for delta in (10, 100, 300):
            browser.scroll(20, 10, delta)
            wait_until(lambda: np.ptp(browser.ranges()[0]) < 39.9)
            factors.append(40 / np.ptp(browser.ranges()[0]))
            assert browser.pixel_of(20, 10) == pytest.approx(under_pointer, abs=1)
            browser.scroll(20, 10, -delta)
            wait_for_ranges(browser, HOME, atol=0.05)
        assert factors[0] ** 10 == pytest.approx(factors[1]) == factors[2]
        assert 1.2 < factors[1] < 1.6


def test_buttons_keys_a_double_click_and_a_box_move_and_back_undoes_each(browser):
    with opened(browser, "lorenz", QUICK, **REGION):
        browser.settle()
        moves = [
            (lambda: browser.press("zoom_in"), [[20, 40], [10, 20]]),
            (lambda: browser.type(Keys.ARROW_RIGHT), [[24, 44], [10, 20]]),
            (lambda: browser.type("-"), [[14, 54], [5, 25]]),
            (lambda: browser.double_click(30, 9), [[22, 42], [7, 17]]),
            (lambda: browser.drag((25, 9), (35, 15), with_shift=True), [[25, 35], [9, 15]]),
            (lambda: browser.drag((30, 12), (28, 11)), [[27, 37], [10, 16]]),
            (lambda: browser.type(Keys.HOME), HOME),
        ]
        for move, ranges in moves:
            move()
            wait_for_ranges(browser, ranges, atol=0.3)
        for index, ranges in enumerate([*(ranges for _, ranges in moves[-2::-1]), HOME]):
            browser.press("back") if index % 2 else browser.driver.back()
            wait_for_ranges(browser, ranges, atol=0.3)
        assert browser.run("return model('back').disabled")
        browser.press("forward")
        wait_for_ranges(browser, moves[0][1])
        browser.settle()
        browser.press("box_zoom")
        wait_until(lambda: browser.run("return model('box_zoom').active"))
        browser.drag((25, 12), (35, 15))
        wait_for_ranges(browser, [[25, 35], [12, 15]], atol=0.2)
        assert browser.run("return model('forward').disabled")


@pytest.mark.long
def test_a_panel_that_was_chosen_later_moves_like_the_first(browser):
    with opened(browser, "lorenz", QUICK, x="r=10:12", y="sigma=5:7"):
        for panel in ("attractors", "words", "attractors"):
            browser.choose("panels", panel)
            browser.settle(panel)
            before = browser.address
            browser.scroll(11, 6, 100, panel)
            wait_until(lambda before=before: browser.address["x"] != before["x"])
            browser.settle(panel)
            browser.point_at(*np.quantile(browser.ranges(), 0.3, axis=1), click=True, panel=panel)
            wait_until(lambda before=before: browser.address.get("at") != before.get("at"))
            browser.wait_for("readout", "r ≈ ")


def test_fields_take_a_range_and_an_exact_point(browser):
    with opened(browser, "lorenz", "?length=20", **REGION):
        browser.enter("x range", "27:29")
        wait_for_ranges(browser, [[27, 29], HOME[1]])
        browser.enter("point", "35, 10")  # It lies outside, so the view goes there.
        wait_for_ranges(browser, [[34, 36], HOME[1]])
        expected = word("lorenz", {"r": 35, "sigma": 10})[0][:20]
        assert browser.address["at"] == "35.0,10.0"
        browser.facts("r = 35")
        assert browser.word.startswith(expected)
        browser.enter("point", "35")
        assert "Point (r, σ): " in browser.wait_for("message", "write r, sigma")
        browser.enter("point", "35, 12")
        wait_until(lambda: browser.text("message") == "")
        browser.press("zoom_out")
        wait_until(lambda: browser.value("x range") == "33:37")


def test_a_logarithmic_axis(browser):
    with opened(browser, "lorenz", QUICK, x="r=10:1000:log", y="sigma=5:25"):
        assert browser.settle()["x"] == pytest.approx([1, 3], abs=0.01)
        assert {"20", "100", "500"} <= {text for text, _, _ in tick_labels(browser)[0]}
        browser.point_at(2, 10, click=True)
        wait_until(lambda: "at" in browser.address)
        assert float(browser.address["at"].split(",")[0]) == pytest.approx(100, rel=0.02)
        browser.tick("x log")
        wait_for_ranges(browser, [[10, 1000], HOME[1]])
        browser.enter("y range", "-1:1:log")
        browser.wait_for("message", "Range of σ: a logarithmic axis cannot reach zero")


def test_an_axis_outlasts_ends_that_arrive_before_their_scale(browser):
    with opened(browser, "lorenz", QUICK, x="r=10:1000:log", y="sigma=5:25"):
        browser.settle()
        browser.run("model('x').setv({start: 10, end: 1000}, {sync: false})")
        assert tick_labels(browser)[0] == []


def test_a_model_of_one_parameter_opens_on_its_bifurcation_diagram(browser):
    with opened(browser, kf.Model(**LOGISTIC), x="r=2.5:4"):
        edges = browser.settle("maxima")
        assert edges["y"] == pytest.approx([-0.05, 1.05], abs=0.01)
        assert browser.labels("maxima") == ["r", "iterates of x"]
        rows, columns = edges["shape"]
        pixels = np.reshape(browser.data("maxima image")["image"][0], (rows, columns))
        column = int((3.2 - edges["x"][0]) / np.ptp(edges["x"]) * columns)
        heights = edges["y"][0] + (np.flatnonzero(pixels[:, column] != 0xFFFFFFFF) + 0.5) * np.ptp(edges["y"]) / rows
        r = 3.2
        exact = (r + 1 + np.array([-1, 1]) * np.sqrt((r - 3) * (r + 1))) / (2 * r)
        assert heights == pytest.approx(exact.repeat(2), abs=0.008)
        browser.point_at(3.2, 0.5, click=True, panel="maxima")
        browser.facts("cycle")
        browser.press("zoom_in")
        wait_until(lambda: "heights" in browser.address)
        assert np.ptp(browser.settle("maxima")["y"]) == pytest.approx(0.55, abs=0.01)
        assert browser.download("picture", "view.png").stat().st_size > 10_000
        assert "attractors" in browser.download("config", "config.yaml").read_text()


def tick_labels(browser, panel="words"):
    """Return for each axis the text of its tick labels, and the pixels at which they begin and end."""
    script = """
    const plot = model(arguments[0]), context = document.createElement("canvas").getContext("2d")
    context.font = "12px helvetica"
    return [plot.below[0], plot.left[0]].map((axis, index) => {
      const axisView = Bokeh.index.find_one(axis), scale = view(arguments[0]).frame[index ? "y_scale" : "x_scale"]
      const ticks = axisView.tick_coords.major[index]
      return axis.formatter.doFormat(ticks, axisView).map((text, at) => {
        const middle = scale.compute(ticks[at]), half = context.measureText(text).width / 2
        return [text, middle - half, middle + half]
      })
    })
    """
    return browser.run(script, panel)


@pytest.mark.parametrize("width", [1e-6, 1e-12])
@pytest.mark.long
def test_tick_labels_never_overlap(browser, width):
    with opened(browser, "lorenz", QUICK, x=f"r=30.868:{30.868 + width!r}", y=f"sigma=10.167:{10.167 + width!r}"):
        browser.settle()
        for labels in tick_labels(browser):
            texts, starts, ends = zip(*sorted(labels, key=lambda each: each[1]), strict=True)
            assert len(set(texts)) == len(texts)
            assert (np.array(starts[1:]) > np.array(ends[:-1]) + 4).all()
