"""A real Chromium on the explorer's page. The benchmark and the README's animation use it too."""

import re
import shutil
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

from tests.support import wait_until

PROGRAMS = {name: shutil.which(name) for name in ("chromium", "chromedriver")}
_SHIFT = 8
PRELUDE = """
const model = (name) => Bokeh.documents[0].get_model_by_name(name);
const view = (name) => model(name) && Bokeh.index.find_one(model(name));
"""
# Nothing but loopback can be reached.
FLAGS = ["--headless=new", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--no-proxy-server"]
FLAGS += [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


@contextmanager
def chromium(downloads):
    options = webdriver.ChromeOptions()
    options.binary_location = PROGRAMS["chromium"]
    for flag in FLAGS:
        options.add_argument(flag)
    allowed = {"profile.default_content_setting_values.automatic_downloads": 1}
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads), **allowed})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(PROGRAMS["chromedriver"])) as driver:
        browser = Browser(driver, downloads)
        browser.resize(1366, 700)
        yield browser


class Browser:
    """A driver of the explorer's page, which finds its parts by the names of their Bokeh models."""

    def __init__(self, driver, downloads):
        self.driver = driver
        self.downloads = downloads

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def run(self, script, *arguments):
        return self.driver.execute_script(PRELUDE + script, *arguments)

    def open(self, url):
        self.driver.get(url)
        self.wait_for_page()

    def wait_for_page(self):
        wait_until(lambda: self.run("return window.Bokeh?.documents[0]?.is_idle && history.state != null"))

    @property
    def address(self):
        return dict(parse_qsl(urlsplit(self.driver.current_url).query, keep_blank_values=True))

    @property
    def body(self):
        """The text outside of Bokeh's layout."""
        return self.run("return document.body.innerText")

    def data(self, source):
        """Return the columns of a source, with any arrays as lists."""
        script = """
        const listed = (value) => ArrayBuffer.isView(value) || Array.isArray(value) ? Array.from(value, listed) : value
        return Object.fromEntries(Object.entries(model(arguments[0]).data).map(([key, each]) => [key, listed(each)]))
        """
        return self.run(script, source)

    def box(self, name):
        """Return where a part of the page lies on the screen, or None if it is hidden."""
        box = self.run("return view(arguments[0])?.el.getBoundingClientRect().toJSON()", name)
        return box if box and box["width"] else None

    def labels(self, plot):
        return self.run(
            "const {below, left} = model(arguments[0]); return [below[0], left[0]].map((axis) => axis.axis_label)", plot
        )

    def options(self, name):
        return self.run("return model(arguments[0]).options.map((each) => [each].flat()[0])", name)

    def value(self, name):
        return self.run("return model(arguments[0]).value", name)

    def text(self, name):
        return self.run("return view(arguments[0])?.shadow_el.querySelector('div').textContent ?? ''", name)

    def wait_for(self, name, part):
        wait_until(lambda: part in self.text(name), lambda: self.text("progress"), lambda: self.text("message"))
        return self.text(name)

    def facts(self, part):
        """Wait for the whole report of a point, which arrives line by line, and return it."""
        wait_until(lambda: part in (text := self.text("facts")) and "looking for" not in text)
        return self.text("facts")

    @property
    def word(self):
        """The word of the click, with its powers written out."""
        html = self.run("return view('facts').shadow_el.querySelector('.word')?.innerHTML ?? ''")
        return re.sub(r"\((.+?)\)<sup>(\d+)</sup>", lambda run: run[1] * int(run[2]), html).replace("−", "-")

    def picture(self, panel="words"):
        """Return the edges and the shape of a panel's image, a checksum of its pixels and its number of colours."""
        script = """
        const {image, x, y, dw, dh} = model(arguments[0] + " image")?.data ?? {image: []}
        if (image.length == 0) return null
        const sum = image[0].reduce((sum, pixel) => (sum * 31 + pixel) % 1000003, 0)
        const colours = new Set(image[0]).size
        return {x: [x[0], x[0] + dw[0]], y: [y[0], y[0] + dh[0]], shape: image[0].shape, sum, colours}
        """
        return self.run(script, panel)

    def ranges(self):
        return self.run("return ['x', 'y'].map((name) => [model(name).start, model(name).end])")

    def settle(self, panel="words"):
        """Wait until a finished picture fits the view."""

        def fits():
            if self.run("return model(arguments[0] + ' picture')?.glyph.global_alpha.value", panel) != 1:
                return False
            if self.text("progress") not in ("computed", "from the store", "partly from the store"):
                return False
            picture = self.picture(panel)
            if not picture:
                return False
            axes = zip((picture["x"], picture["y"]), self.ranges(), picture["shape"][::-1], strict=True)
            return all(
                abs(edge - end) <= 2.5 * (edges[1] - edges[0]) / count
                for edges, ends, count in axes
                for edge, end in zip(edges, ends, strict=True)
            )

        wait_until(fits, lambda: self.text("progress"), lambda: self.text("message"))
        return self.picture(panel)

    def pixel_of(self, x, y, panel="words"):
        script = """
        const {frame, el} = view(arguments[0]), box = el.getBoundingClientRect()
        return [box.left + frame.x_scale.compute(arguments[1]), box.top + frame.y_scale.compute(arguments[2])]
        """
        return [round(each) for each in self.run(script, panel, x, y)]

    def point_at(self, x, y, click=False, panel="words"):
        actions = ActionChains(self.driver, duration=0)
        pointer = actions.w3c_actions.pointer_action.move_to_location(*self.pixel_of(x, y, panel))
        if click:
            pointer.click()
        actions.perform()

    def double_click(self, x, y):
        actions = ActionChains(self.driver, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(*self.pixel_of(x, y)).double_click()
        actions.perform()

    def drag(self, start, end, with_shift=False):
        """Drag the pointer between two places of the panel of words."""
        first, last = (self.pixel_of(*place) for place in (start, end))
        middle = [(one + other) // 2 for one, other in zip(first, last, strict=True)]
        steps = [("mouseMoved", first), ("mousePressed", first), ("mouseMoved", middle), ("mouseMoved", last)]
        for index, (kind, (x, y)) in enumerate([*steps, ("mouseReleased", last)]):
            event = {"type": kind, "x": x, "y": y, "button": "left" if index else "none", "clickCount": 1}
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event | {"modifiers": _SHIFT * with_shift})

    def pinch(self, x, y, spreads):
        """Touch the panel of words with two fingers about a place, at these distances in pixels one after another."""
        across, down = self.pixel_of(x, y)
        for index, spread in enumerate(spreads):
            fingers = [{"x": across + side * spread / 2, "y": down, "id": side + 1} for side in (-1, 1)]
            event = {"type": "touchMove" if index else "touchStart", "touchPoints": fingers}
            self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)
        self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def type(self, keys):
        ActionChains(self.driver).send_keys(keys).perform()

    def scroll(self, x, y, amount, panel="words"):
        ActionChains(self.driver).scroll_from_origin(
            ScrollOrigin.from_viewport(*self.pixel_of(x, y, panel)), 0, -amount
        ).perform()

    def look_at(self, x, y):
        self.run(
            "['x', 'y'].forEach((name, at) => model(name).setv({start: arguments[at][0], end: arguments[at][1]}))", x, y
        )

    def _element(self, name, tag):
        """Scroll to a widget, and return its element."""
        script = "view(arguments[0]).el.scrollIntoView({block: 'nearest'})\n"
        return self.run(script + "return view(arguments[0]).shadow_el.querySelector(arguments[1])", name, tag)

    def press(self, name):
        self._element(name, "button").click()

    def tick(self, name):
        self._element(name, "input").click()

    def choose(self, name, option):
        wait_until(lambda: self.box(name) and option in self.options(name))
        Select(self._element(name, "select")).select_by_index(self.options(name).index(option))

    def enter(self, name, text):
        self._element(name, "input").send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.BACKSPACE, text, Keys.ENTER)

    def download(self, button, name):
        (self.downloads / name).unlink(missing_ok=True)
        self.press(button)
        return self.downloaded(name)

    def downloaded(self, name):
        path = self.downloads / name
        wait_until(lambda: path.exists() and path.stat().st_size, explain=lambda: self.text("message"))
        return path

    def errors(self):
        return [each["message"] for each in self.driver.get_log("browser") if "favicon" not in each["message"]]
