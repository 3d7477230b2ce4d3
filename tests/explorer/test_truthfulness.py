"""The explorer shows what it says, and keeps what the user has done, in a real Chromium."""

import re
import time

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

import kneadflow as kf
from kneadflow.cli import commands
from kneadflow.explorer.session import exports
from kneadflow.explorer.tiles.pixel_grid import PixelGrid
from kneadflow.limit_sets.attractor import ATTRACTOR_COLOURS
from tests.explorer.support import HOME, LOGISTIC, QUICK, REGION, opened, wait_for_ranges, warnings_in
from tests.explorer.tunnel import Tunnel
from tests.support import wait_until

pytestmark = pytest.mark.slow

T_POINT = {"x": "r=30.5:31.2", "y": "sigma=10:10.3"}


@pytest.fixture
def saved_axes(monkeypatch):
    """The axes of each picture that a page saves."""
    found = []
    usual_write = exports.write

    def write(figure, *arguments):
        found.append(figure.axes[0])
        usual_write(figure, *arguments)

    monkeypatch.setattr(exports, "write", write)
    return found


def hopf_curve(**fixed):
    return kf.bifurcation_curve("lorenz", "hopf", **REGION, near={"r": 25, "sigma": 10}, fixed=fixed)


def test_a_saved_bifurcation_diagram_has_the_views_colours_lines_and_points(browser, saved_axes):
    with opened(browser, kf.Model(**LOGISTIC), "?at=2.8", x="r=2.5:4"):
        browser.settle("maxima")
        browser.press("curve")
        browser.wait_for("message", "branch of cycles")
        wait_until(lambda: browser.data("points")["x"])
        assert "unstable cycle" in browser.text("maxima key")
        saved = Image.open(browser.download("picture", "view.png"))
        (ax,) = saved_axes
        shown = np.array(browser.data("maxima image")["image"][0], np.uint32).view(np.uint8).reshape(-1, 4)
        np.testing.assert_array_equal(ax.images[0].get_array().reshape(-1, 3), shown[:, :3])
        cycle = np.round(np.array(to_rgb(ATTRACTOR_COLOURS[kf.Attractor.CYCLE])) * 255)
        assert (shown[:, :3] == cycle).all(1).any()
        marks = [line.get_xydata()[0] for line in ax.lines if line.get_linestyle() == "None"]
        np.testing.assert_allclose(np.transpose(marks), [browser.data("points")[key] for key in "xy"])
        lines = [line.get_ydata() for line in ax.lines if line.get_linestyle() != "None"]
        heights = np.concatenate(lines)
        assert set(heights[np.isfinite(heights)]) == set(np.concatenate(browser.data("curves")["ys"]))
        assert (ax.get_ylabel(), saved.info["Description"]) == ("iterates of x", "logistic")


def test_answers_that_arrive_late_change_no_view_of_the_history(browser):
    with Tunnel() as tunnel, kf.explore("lorenz", **REGION, browser=False, wait=False) as explorer:
        browser.open(tunnel.lead_to(explorer.url) + QUICK)
        views = [HOME]
        for _ in range(4):
            browser.press("zoom_in")
            views.append([[(3 * low + high) / 4, (low + 3 * high) / 4] for low, high in views[-1]])
            wait_for_ranges(browser, views[-1])
        tunnel.holds_answers = True
        for position in (3, 2, 1, 0):
            browser.press("back")
            wait_until(lambda position=position: browser.run("return history.state.position") == position)
            time.sleep(0.2)  # The server answers each step by itself.
        browser.type("x")  # A key would begin a new step, which no answer may be taken for.
        tunnel.holds_answers = False
        wait_for_ranges(browser, HOME)
        browser.settle()
        for ranges in views[1:]:
            browser.press("forward")
            wait_for_ranges(browser, ranges)
        assert browser.run("return model('forward').disabled")


def test_a_reload_and_the_printed_numbers_give_the_word_of_the_click(browser):
    with opened(browser, "lorenz", "?length=20", x="r=30.8:30.9", y="sigma=10.15:10.19"):
        browser.settle()
        browser.point_at(30.82, 10.16, click=True)
        wait_until(lambda: "at" in browser.address)
        r, sigma = browser.address["at"].split(",")
        printed = f"r = {r}  σ = {sigma}"
        assert " ".join(browser.facts(f"r = {r}").split()).startswith(" ".join(printed.split()) + "+")
        word = browser.word
        assert len(word) > 50
        browser.open(browser.driver.current_url)
        wait_until(lambda: browser.word == word)
        for text in (printed, f"({r}, {sigma})"):
            browser.enter("point", "30.85, 10.17")
            browser.facts("r = 30.85 ")
            browser.enter("point", text)
            browser.facts(f"r = {r}")
            assert browser.word == word


def test_curves_that_do_not_suit_the_view_are_left_out_with_the_reason(browser, tmp_path, caplog):
    hopf_curve(b=3).save(tmp_path / "b3.json")
    ours = hopf_curve()
    foreign = kf.Diagram("another", ours.axes, ours.fixed, ours.curves)
    elsewhere = kf.Diagram("lorenz", ["r", "b"], {"sigma": 10})
    with opened(browser, "lorenz", QUICK, **REGION, curves=[foreign, elsewhere, tmp_path / "b3.json"]):
        browser.settle()
        for reason in ("the model another, not lorenz", "the axes r and b", "b3.json is not drawn: it is for b=3"):
            assert reason in browser.text("words key")
            assert any(reason in each for each in warnings_in(caplog))
        assert browser.data("curves")["xs"] == []
        browser.enter("fixed.b", "3")
        browser.wait_for("words key", "hopf")
        assert len(kf.open_diagram(browser.download("diagram", "curves.json")).curves) == 1


def test_a_parameter_may_follow_the_curves(monkeypatch):
    given = {}
    monkeypatch.setattr("kneadflow.explorer.api.explore", lambda model, **options: given.update(options))
    commands.explore("lorenz", [], ["f.json", "b=3"], no_browser=True)
    assert (given["curves"], given["fixed"]) == (["f.json"], {"b": 3})


def test_loops_near_a_t_point_go_past_the_shared_symbols_and_have_short_labels(browser, saved_axes):
    with opened(browser, "lorenz", "?length=8", **T_POINT):
        browser.press("loops")
        message = browser.wait_for("message", "homoclinic curves")
        depth, shared = map(int, re.search(r"words of (\d+) symbols, of which the view shares (\d+)", message).groups())
        assert depth == shared + 6 > 30
        loops = kf.open_diagram(browser.download("diagram", "curves.json")).curves
        assert max(len(each.word) for each in loops) == depth
        assert len(loops) > 24
        browser.settle()
        browser.download("picture", "view.png")
        labels = [each.get_text() for each in saved_axes[0].texts if each.get_text() != "seam"]
        assert labels
        assert all(re.match(r"\+ \(−\)\$\^\{\d+\}\$", each) for each in labels)


def test_the_line_under_the_picture_follows_a_fixed_parameter(browser):
    with opened(browser, "lorenz", "?length=8", **REGION):
        browser.settle()
        browser.point_at(40, 10)
        before = browser.wait_for("readout", "r ≈ ")
        browser.run("model('fixed.b').value = '0.5'")
        wait_until(lambda: "fixed.b" in browser.address)
        browser.settle()
        after = browser.wait_for("readout", "r ≈ ")
        assert after != before
        assert after.split()[:6] == before.split()[:6]


def test_the_page_says_how_much_of_a_view_is_from_the_store(browser, tmp_path):
    kf.run_scan("lorenz", x="r=10:50:400", y="sigma=5:25:400", kneading={"length": 4}, out=tmp_path / "scan.zarr")
    with opened(browser, tmp_path / "scan.zarr"):
        for ranges, origin in (
            ((10, 50), "from the store"),
            ((30, 70), "partly from the store"),
            ((60, 100), "computed"),
        ):
            browser.look_at(ranges, (5, 25))
            wait_for_ranges(browser, [ranges, (5, 25)])
            browser.settle()
            assert browser.text("progress") == origin


def test_a_view_of_one_colour_gets_a_hint(browser):
    with opened(browser, "lorenz", QUICK, x="r=2:5", y="sigma=5:25"):
        browser.settle()
        assert "all in view is alike" in browser.text("words key")
        browser.enter("x range", "2:50")
        wait_until(lambda: "alike" not in browser.text("words key"))


def test_a_panel_can_stand_beside_itself_and_both_take_the_colours(browser):
    with opened(browser, "lorenz", "?length=12", **REGION):
        browser.choose("beside", "words")
        before = [browser.settle(panel)["sum"] for panel in ("words", "twin")]
        assert browser.value("beside_show") != browser.value("show")
        browser.choose("colours", "gray")
        for panel, old in zip(("words", "twin"), before, strict=True):
            wait_until(lambda panel=panel, old=old: browser.picture(panel)["sum"] != old)
        assert "reductions" in browser.download("config", "config.yaml").read_text()


def test_the_controls_of_a_small_window_compute_nothing_again(browser, monkeypatch):
    browser.resize(800, 600)
    with opened(browser, "lorenz", QUICK, **REGION):
        browser.settle()
        computed = []
        usual_tile = PixelGrid.tile
        monkeypatch.setattr(PixelGrid, "tile", lambda grid, key: computed.append(key) or usual_tile(grid, key))
        for is_open in (True, False, True):
            browser.press("controls toggle")
            wait_until(lambda is_open=is_open: bool(browser.box("controls")) == is_open)
            time.sleep(1)  # The server hears of any new size in this time.
            browser.settle()
        assert computed == []


def test_a_range_outlasts_a_visit_to_the_maxima(browser):
    with opened(browser, "lorenz", QUICK, x="r=10:12", y="sigma=5:25"):
        browser.enter("y range", "7:9")
        wait_for_ranges(browser, [[10, 12], [7, 9]])
        browser.choose("y axis", "")
        wait_until(lambda: browser.address["y"] == "")
        browser.choose("y axis", "sigma")
        wait_until(lambda: browser.address["y"] == "sigma=7:9")


def test_a_zoom_outlasts_a_wrong_field(browser):
    with opened(browser, "lorenz", QUICK, **REGION):
        browser.enter("fixed.b", "three")
        browser.wait_for("message", "three")
        browser.press("zoom_in")
        wait_for_ranges(browser, [[20, 40], [10, 20]])
        assert browser.value("fixed.b") == "three"
        browser.wait_for("message", "three")
        browser.enter("fixed.b", "3")
        browser.settle()
        wait_for_ranges(browser, [[20, 40], [10, 20]])


def test_a_pinch_zooms_the_view_and_not_the_page(browser):
    with opened(browser, "lorenz", QUICK, **REGION):
        browser.settle()
        browser.pinch(30, 15, [60, 80, 100, 120])
        wait_for_ranges(browser, [[20, 40], [10, 20]], atol=0.7)
        assert browser.run("return visualViewport.scale") == 1


def test_a_curve_is_in_the_key_and_is_there_once(browser):
    with opened(browser, "lorenz", "?length=8&at=13.93,10", **REGION):
        for _ in range(2):
            browser.run("model('message').text = ''")
            browser.press("curve")
            browser.wait_for("message", "homoclinic curve +;")
        browser.wait_for("words key", "homoclinic")
        assert len(kf.open_diagram(browser.download("diagram", "curves.json")).curves) == 1


def test_a_double_click_leaves_the_chosen_point(browser):
    with opened(browser, "lorenz", QUICK + "&at=28,10", **REGION):
        browser.settle()
        browser.double_click(30, 9)
        wait_for_ranges(browser, [[20, 40], [7, 17]], atol=0.3)
        browser.settle()
        assert browser.address["at"] == "28.0,10.0"
