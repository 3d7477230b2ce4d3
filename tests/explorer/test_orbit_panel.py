"""The explorer on every kind of model: its first panel, its orbits and its curves, in a real Chromium."""

import threading

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.explorer.session import inspection
from kneadflow.process.threads import raise_if_cancelled
from tests.explorer.support import QUICK, opened
from tests.support import DATA, wait_until

pytestmark = pytest.mark.slow


@pytest.mark.long
def test_the_portrait_shows_the_observable_and_any_variables(browser):
    model = kf.Model(**kf.load_model("lorenz").to_dict() | {"observable": "y"})
    with opened(browser, model, "?length=30&at=28,10"):
        browser.facts("chaos")
        assert (browser.labels("portrait plot"), browser.labels("series plot")) == (["y", "z"], ["t", "y"])
        browser.choose("up", "x")
        wait_until(lambda: browser.labels("portrait plot") == ["y", "x"])
        browser.choose("series", "z")
        wait_until(lambda: min(browser.data("returns dots")["x"]) > 25)
        assert browser.labels("returns plot")[0] == "maximum of z"
        # Lorenz's own figure 4 has the cusp of this map near z = 38.5.
        returns = browser.data("returns dots")
        assert returns["x"][np.argmax(returns["y"][1:]) + 1] == pytest.approx(38.5, abs=1.5)


def test_a_map_is_drawn_as_its_iterates(browser):
    model = kf.Model(
        map={"x": "mod(x + omega - K*sin(2*pi*x)/(2*pi), 1)"},
        parameters={"omega": 0.4, "K": 0.9},
        start=[0.1],
        events=[{"where": "x < 0.5", "symbol": 1}, {"symbol": -1}],
    )
    with opened(browser, model, "?at=0.38,0.9"):
        browser.facts("exponent")
        assert (browser.box("portrait plot"), browser.labels("returns plot")) == (None, ["x", "next x"])
        assert browser.data("series lines")["xs"] == []
        assert max(browser.data("series dots")["x"]) < 100
        x, y = (np.array(browser.data("returns dots")[key]) for key in "xy")
        assert y == pytest.approx((x + 0.38 - 0.9 * np.sin(2 * np.pi * x) / (2 * np.pi)) % 1)
        assert browser.options("kind")[:2] == ["period_doubling", "cycle_fold"]


def test_an_orbit_with_no_turn_says_why_it_has_no_return_map(browser):
    with opened(browser, kf.Model(equations={"x": "a - x"}, parameters={"a": 1}, start=[0]), "?at=1"):
        browser.facts("equilibrium")
        wait_until(lambda: "too few turns" in browser.run("return model('returns note').text"))
        assert browser.box("kind") is None


def test_each_coexisting_attractor_is_drawn(browser):
    """At r = 24.5, Lorenz's attractor coexists with the two stable foci."""
    with opened(browser, "lorenz", QUICK + "&at=24.5,10"):
        facts = browser.facts("also find")
        assert facts.count("equilibrium") == 2
        wait_until(lambda: len(browser.data("portrait dots")["x"]) == 2)
        dots = browser.data("portrait dots")
        assert sorted(dots["x"]) == pytest.approx(np.array([-1, 1]) * np.sqrt(8 / 3 * 23.5), abs=1e-3)
        assert len({*dots["colour"], *browser.data("portrait lines")["colour"]}) == 4
        browser.enter("box", "x")
        browser.wait_for("message", "Box of starts: ")


def test_a_report_says_that_it_is_unfinished_until_it_ends_or_fails(browser, monkeypatch):
    may_fail = threading.Event()

    def held_search(*_):
        while not may_fail.wait(0.02):
            raise_if_cancelled()
        raise kf.SolveError("the search has failed")

    monkeypatch.setattr(inspection, "attractor_paths", held_search)
    with opened(browser, "lorenz", QUICK + "&at=28,10"):
        assert browser.wait_for("facts", "exponents").endswith("looking for attractors…")
        may_fail.set()
        browser.wait_for("message", "the search has failed")
        assert "exponents" in browser.facts("r = 28")


@pytest.mark.long
def test_a_neuron_with_no_symbols_opens_on_its_attractors_and_has_curves(browser):
    with opened(browser, DATA / "models/morris_lecar.ode"):
        browser.settle("attractors")
        assert {"equilibrium", "peaks"} <= set(browser.text("attractors key").replace(",", " ").split())
        assert {"hopf", "fold", "cycle_fold"} <= set(browser.options("kind"))
        assert not {"period_doubling", "hook"} & set(browser.options("kind"))
        # Rinzel and Ermentrout's Hopf bifurcation lies at 93.86, and is subcritical.
        browser.enter("point", "92, 20")
        assert "cycle" in browser.facts("also find")
        browser.press("curve")
        browser.wait_for("message", "hopf curve; its ends")
        curves = browser.data("curves")
        order = np.argsort(curves["ys"][0])
        assert np.interp(20, *(np.array(curves[key][0])[order] for key in ("ys", "xs"))) == pytest.approx(
            93.86, abs=0.02
        )

        browser.choose("y axis", "")
        browser.settle("maxima")
        browser.enter("point", "100")
        wait_until(lambda: browser.address["at"] == "100.0")
        browser.press("curve")
        browser.wait_for("message", "branch of cycles")
        wait_until(lambda: set(browser.data("curves")["dash"]) == {"solid", "dashed"})


def test_critical_orbits_and_attractors_are_panels_like_the_others(browser):
    with opened(browser, "rossler", QUICK + "&at=7,0.3"):
        browser.choose("panels", "critical")
        browser.choose("extremes", "minimum=y")
        browser.choose("beside", "attractors")
        browser.choose("beside_show", "period")
        browser.wait_for("attractors key", "period")
        assert browser.settle("critical")["colours"] > 3
        wait_until(lambda: browser.labels("returns plot")[0] == "minimum of y")
        wait_until(lambda: browser.data("returns dots")["x"][-1] == pytest.approx(-6.17938, abs=1e-5))


def test_a_forced_flow_is_seen_once_a_period_and_has_only_curves_of_cycles(browser):
    with opened(browser, "duffing", QUICK + "&at=2,0.3&panels=attractors&x=B=1.9:2.1&y=k=0.29:0.31"):
        browser.facts("period 6.2832")
        wait_until(lambda: np.ptp(browser.data("returns dots")["x"]) < 1e-3)
        assert browser.labels("returns plot")[0] == "x, once a period"
        assert set(browser.options("kind")) == {"cycle_fold", "period_doubling"}
        assert browser.box("t_point") is browser.box("loops") is None
