"""Nothing that was made in the explorer is lost, and its page tells the truth about its server."""

import asyncio
import threading
from contextlib import ExitStack

import numpy as np
import pytest
from bokeh.server.views.ws import WSHandler
from PIL import Image

import kneadflow as kf
from kneadflow.explorer.server import MOST_PAGES
from kneadflow.explorer.tiles.pixel_grid import PixelGrid
from kneadflow.process.threads import raise_if_cancelled
from tests.explorer.support import QUICK, REGION, opened, warnings_in
from tests.explorer.tunnel import Tunnel
from tests.support import wait_until

pytestmark = pytest.mark.slow


@pytest.mark.long
def test_a_picture_waits_for_its_tiles_and_no_other_download_displaces_it(browser, monkeypatch):
    may_finish = threading.Event()
    usual_tile = PixelGrid.tile

    def held_tile(grid, key):
        while key.stride == 1 and not may_finish.wait(0.02):
            raise_if_cancelled()
        return usual_tile(grid, key)

    monkeypatch.setattr(PixelGrid, "tile", held_tile)
    with opened(browser, "lorenz", "?length=8", **REGION):
        wait_until(browser.picture)
        browser.press("picture")
        browser.wait_for("message", "as soon as all its tiles")
        assert "r=10:50:2000" in browser.download("config", "config.yaml").read_text()
        browser.press("zoom_in")
        wait_until(lambda: browser.address["x"] == "r=20:40")
        assert not (browser.downloads / "view.png").exists()
        may_finish.set()
        early = np.array(Image.open(browser.downloaded("view.png")))
        browser.wait_for("message", "the picture is saved")
        browser.press("back")
        wait_until(lambda: browser.ranges()[0] == [10, 50])
        browser.settle()
        np.testing.assert_array_equal(early, Image.open(browser.download("picture", "view.png")))


def test_curves_and_points_can_be_saved_and_survive_a_reload(browser):
    with opened(browser, "lorenz", "?length=8&at=13.93,10", **REGION):
        browser.press("diagram")
        browser.wait_for("message", "find one first")
        browser.press("curve")
        browser.wait_for("message", "homoclinic curve +;")
        browser.enter("point", "31, 10.1")
        browser.press("t_point")
        browser.wait_for("message", "residual")
        browser.run("view('message').el.click()")
        assert browser.text("message") == ""
        browser.open(browser.driver.current_url)
        assert len(browser.data("curves")["xs"]) == 1
        assert "T+(−)" in ["".join(label.split()) for label in browser.data("labels")["label"]]
        diagram = kf.open_diagram(browser.download("diagram", "curves.json"))
        assert [each.word for each in diagram.curves] == ["+"]
        assert diagram.points[-1].parameters["r"] == pytest.approx(30.8680875)
        browser.press("clear")
        wait_until(lambda: browser.data("curves")["xs"] == [])


def assert_alive(browser):
    """Check that the server answers a move."""
    browser.wait_for_page()
    browser.settle()
    before = browser.address
    browser.press("zoom_in")
    wait_until(lambda: browser.address != before)


def test_a_page_is_alive_after_back_from_another(browser):
    with kf.explore("lorenz", browser=False, wait=False) as explorer:
        browser.open(explorer.url + QUICK)
        browser.settle()
        browser.run("window.isOld = true")
        browser.driver.get(explorer.url + "elsewhere")
        browser.driver.back()
        wait_until(lambda: not browser.run("return window.isOld"))
        assert_alive(browser)


def test_a_page_says_that_it_has_lost_its_server_and_comes_back(browser):
    with Tunnel() as tunnel:
        with kf.explore("lorenz", browser=False, wait=False) as explorer:
            browser.open(tunnel.lead_to(explorer.url) + QUICK + "&x=r=20:30")
            browser.settle()
            tunnel.cut()
            wait_until(lambda: "out of reach" in browser.body)
            tunnel.lead_to(explorer.url)
            wait_until(lambda: "out of reach" not in browser.body)
            browser.wait_for_page()
            assert browser.ranges()[0] == [20, 30]
            assert_alive(browser)
        wait_until(lambda: "has stopped" in browser.body)
        with kf.explore("lorenz", browser=False, wait=False) as explorer:
            tunnel.lead_to(explorer.url)
            wait_until(lambda: "started anew" in browser.body)
            assert "x=r=22.5:27.5" in browser.body


@pytest.mark.long
def test_refusals_explain_themselves_and_reloads_leave_no_traceback(browser, caplog):
    driver = browser.driver
    with kf.explore("lorenz", browser=False, wait=False) as explorer:
        driver.get(explorer.url[:-2] + "/")
        assert "whole address that kneadflow printed" in browser.body

        browser.open(explorer.url + QUICK)
        for index in range(10):
            driver.refresh()
            if index % 3 == 2:  # Some pages are left while they load, and others while they compute.
                browser.wait_for_page()
        assert_alive(browser)

        browser.enter("length", "99999")
        assert browser.wait_for("message", "2000").startswith("Symbols: ")

        first = driver.current_window_handle
        with ExitStack() as tabs:
            tabs.callback(close_other_tabs, driver, first)
            for _ in range(MOST_PAGES - 1):
                driver.switch_to.new_window("tab")
                browser.open(explorer.url + QUICK)
            driver.switch_to.new_window("tab")
            last = driver.current_window_handle
            driver.get(explorer.url + QUICK)
            assert "Close one" in browser.body
            driver.switch_to.window(driver.window_handles[1])
            driver.close()
            driver.switch_to.window(last)
            browser.wait_for_page()
    assert warnings_in(caplog) == []


def test_stopping_while_a_message_is_read_leaves_no_traceback(browser, monkeypatch, caplog):
    is_reading = threading.Event()

    async def read_for_ever(*_):
        is_reading.set()
        await asyncio.Event().wait()

    with opened(browser, "lorenz", QUICK):
        monkeypatch.setattr(WSHandler, "on_message", read_for_ever)
        browser.press("zoom_in")
        wait_until(is_reading.is_set)
    assert warnings_in(caplog) == []


def test_a_ping_to_a_page_that_has_left_messages_unread_leaves_no_traceback(browser, monkeypatch, caplog):
    monkeypatch.setattr("kneadflow.explorer.server._PING_MILLISECONDS", 20)
    is_reading = threading.Event()
    has_closed = threading.Event()
    usual_on_message = WSHandler.on_message
    usual_on_close = WSHandler.on_close

    async def read_once_the_page_has_gone(socket, fragment):
        is_reading.set()
        while not socket.ws_connection.is_closing():
            await asyncio.sleep(0.02)
        await asyncio.sleep(0.1)  # Several pings are due in this time.
        await usual_on_message(socket, fragment)

    def close(socket):
        has_closed.set()
        usual_on_close(socket)

    with Tunnel() as tunnel, kf.explore("lorenz", browser=False, wait=False) as explorer:
        browser.open(tunnel.lead_to(explorer.url) + QUICK)
        browser.settle()
        monkeypatch.setattr(WSHandler, "on_message", read_once_the_page_has_gone)
        monkeypatch.setattr(WSHandler, "on_close", close)
        browser.press("zoom_in")
        wait_until(is_reading.is_set)
        tunnel.cut()
        wait_until(has_closed.is_set)
    assert warnings_in(caplog) == []


def close_other_tabs(driver, kept):
    for handle in set(driver.window_handles) - {kept}:
        driver.switch_to.window(handle)
        driver.close()
    driver.switch_to.window(kept)
