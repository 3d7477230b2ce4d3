"""The explorer's page, in a real Chromium."""

import re

import numpy as np
import pytest
from PIL import Image

import kneadflow as kf
from kneadflow.cli import main
from tests.support import snakemake, wait_until, word

pytestmark = pytest.mark.slow


@pytest.mark.long
def test_from_the_first_view_to_a_scan_of_a_t_point(browser, tmp_path):
    with kf.explore("lorenz", browser=False, wait=False) as explorer:
        browser.open(explorer.url)
        assert browser.settle()["colours"] > 200

        browser.point_at(20, 30)
        assert "captured" in browser.wait_for("readout", "+(−)49")

        while np.ptp(browser.ranges()[0]) > 12:
            before = browser.ranges()
            browser.scroll(30.9, 10.2, 200)
            wait_until(lambda before=before: browser.ranges() != before)
        zoomed = browser.settle()

        browser.point_at(31, 10.1, click=True)
        wait_until(lambda: "at" in browser.address)
        r, sigma = map(float, browser.address["at"].split(","))
        assert "chaos" in browser.facts(f"r = {r:.5g}")
        events = browser.data("series dots")
        shown = "".join("+" if height > 0 else "-" for _, height in sorted(zip(events["x"], events["y"], strict=True)))
        assert shown[:30] == word("lorenz", {"r": r, "sigma": sigma})[0][:30]

        browser.enter("q", "0.9")
        browser.wait_for("words key", "P(0.9)")
        recoloured = browser.settle()
        assert recoloured["sum"] != zoomed["sum"]

        browser.press("t_point")
        assert re.search(r"T-point \+\(-\) +r=30\.868087\d* sigma=10\.16728", browser.wait_for("message", "residual"))
        assert browser.run("return model('points').data.x[0]") == pytest.approx(30.8680875)
        assert Image.open(browser.download("picture", "view.png")).width > 1000

        ranges = browser.ranges()
        browser.open(browser.driver.current_url)
        assert (browser.settle(), browser.ranges()) == (recoloured, ranges)

        assert main(["init", str(tmp_path)]) == 0
        browser.download("config", "config.yaml").replace(tmp_path / "config/config.yaml")
        assert browser.errors() == []
    snakemake(tmp_path, "--config", "resolution=12")
    scan = kf.open_scan(next(tmp_path.glob("results/scans/view/*.zarr")))
    assert [scan[name].values[[0, -1]].tolist() for name in ("r", "sigma")] == ranges
    assert (tmp_path / "results/figures/view.png").exists()


@pytest.mark.long
def test_controls_failures_and_the_end_of_float64(browser):
    model = kf.load_model("lorenz")
    model.name = "<b>$$a$$</title><script>document.title = 1</script>"
    hopf = kf.bifurcation_curve(model, "hopf", x="r=20:30", y="sigma=8:12", near={"r": 25, "sigma": 10})
    with kf.explore(model, x="r=10:20", y="sigma=8:12", curves=[hopf], browser=False, wait=False) as explorer:
        browser.open(explorer.url + "?show=<i>")
        assert model.name in browser.driver.title
        assert "'<i>'" in browser.wait_for("message", "the address was not followed")
        browser.settle()

        browser.point_at(13.93, 10, click=True)
        wait_until(lambda: "at" in browser.address)
        browser.press("t_point")
        browser.wait_for("message", "no T-point")
        for button in ("loops", "curve"):  # Both find the same loop, which is drawn once beside the Hopf curve.
            browser.run("model('message').text = ''")
            browser.press(button)
            browser.wait_for("message", "homoclinic curve +;")
            assert browser.run("return model('curves').data.xs.length") == 2

        browser.enter("fixed.b", "1/0")
        browser.wait_for("message", "not finite")
        browser.enter("fixed.b", "2")
        wait_until(lambda: browser.run("return model('curves').data.xs.length") == 0)  # They belong to another b.

        browser.choose("y axis", "b")
        wait_until(lambda: browser.address["y"].startswith("b="))
        browser.choose("beside", "exponents")
        wait_until(lambda: browser.address.get("beside") == "exponents")
        assert "fixed.sigma" in browser.address
        assert browser.settle("exponents")["colours"] > 5

        browser.choose("beside", "")
        browser.look_at([13, 13 + 1e-13], [2, 2 + 1e-14])
        browser.wait_for("message", "float64 no longer resolves")
        assert browser.errors() == []
