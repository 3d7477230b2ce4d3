"""What the explorer computes, with no browser."""

import queue
import re
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import xarray as xr
import yaml

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.explorer.page import texts
from kneadflow.explorer.page.fields import as_digits
from kneadflow.explorer.session import bifurcations, exports
from kneadflow.explorer.session.inspection import inspect
from kneadflow.explorer.threads import TilePool
from kneadflow.explorer.tiles import pixel_grid
from kneadflow.explorer.tiles.panel import Panel
from kneadflow.explorer.tiles.planning import grid_for, shared_in_view
from kneadflow.explorer.views.choices import curve_kinds, reductions_of
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.models.loading import built_in_models
from kneadflow.workflow.config.settings import Config
from tests.support import PATIENCE

T_POINT = 30.8680875, 10.167289
SIZE = 70, 60


class Viewer:
    """A panel with no page, whose finished frames a test can wait for."""

    def __init__(self, exploration, pool, name):
        self._frames = queue.SimpleQueue()
        self.panel = Panel(exploration, pool, self._frames.put, self._frames.put, name)

    def wait_for(self, condition):
        """Return the next finished frame that meets a condition."""
        while True:
            frame = self._frames.get(timeout=PATIENCE)
            assert not isinstance(frame, str), frame
            if frame.done == 1 and condition(frame):
                return frame

    def show(self, view, size=SIZE):
        """Follow a view, and return its finished frame."""
        self.panel.follow(view, size)
        return self.wait_for(lambda frame: frame.view == view)


@contextmanager
def open_viewer(exploration, panel="words"):
    pool = TilePool(2)
    viewer = Viewer(exploration, pool, panel)
    yield viewer
    viewer.panel.release()
    pool.stop()


def around(exploration, width, centre=T_POINT):
    """Return the view that reaches `width` to each side of a centre."""
    x, y = (
        {"parameter": name, "start": at - width, "stop": at + width}
        for name, at in zip(exploration.home.names, centre, strict=True)
    )
    return exploration.home.changed(x=x, y=y)


def assert_tiles_are_results(cache, compute, name):
    grid = cache.grid
    assert cache.tiles
    for key, tile in cache.tiles.items():
        x = grid.values(grid.x, grid.x.indices(key.column, key.stride))
        y = grid.values(grid.y, grid.y.indices(key.row, key.stride))
        points = grid.fixed | {grid.x.name: x, grid.y.name: y[:, None]}
        expected = compute(grid.exploration.model, points, **dict(grid.method.settings))
        np.testing.assert_array_equal(tile.arrays[name], expected[name])


def test_a_tiles_words_are_those_of_kneadings_and_other_colours_integrate_nothing(monkeypatch):
    exploration = Exploration("lorenz", fixed={"b": 2.5})
    with open_viewer(exploration) as viewer:
        view = exploration.home.changed(rule="winding")
        first = viewer.show(view)
        assert first.painting.image.shape == (60, 70, 3)
        assert_tiles_are_results(viewer.panel.cache, kf.kneadings, "symbols")
        monkeypatch.delattr(pixel_grid.Method, "compute")
        changes = [
            {"q": 0.5},
            {"colours": "gray"},
            *({"show": name} for name in reductions_of(first.grid.method)[1:]),
        ]
        for keys in changes:
            assert not np.array_equal(viewer.show(view.changed(**keys)).painting.image, first.painting.image)


def test_tiles_that_stay_in_view_are_kept_and_the_others_dropped():
    exploration = Exploration("lorenz")
    with open_viewer(exploration) as viewer:
        viewer.show(exploration.home.changed(x="r=40:60", length=12), (200, 50))
        before = dict(viewer.panel.cache.tiles)
        viewer.show(exploration.home.changed(x="r=51:71", length=12), (200, 50))
        kept = [key for key, tile in viewer.panel.cache.tiles.items() if before.get(key) is tile]
        assert {key for key in kept if key.stride == 1} == {key for key in before if key.column in (2, 3)}
        assert {key.column for key in viewer.panel.cache.tiles if key.stride == 1} == {2, 3, 4, 5, 6}


@pytest.mark.parametrize("size", [(602, 333), (32, 801)])
def test_tiles_just_cover_a_new_view(size):
    exploration = Exploration("lorenz")
    with open_viewer(exploration) as viewer:
        viewer.show(exploration.home.changed(length=2), size)
        points = sum(tile.arrays["status"].size for key, tile in viewer.panel.cache.tiles.items() if key.stride == 1)
    assert 1 <= points / np.prod(size) < 1.05


def test_the_spiral_stays_visible_in_a_deep_zoom():
    exploration = Exploration("lorenz")
    r, sigma = T_POINT
    b = 8 / 3
    with open_viewer(exploration) as viewer:
        frames = [viewer.show(around(exploration, width)) for width in (1e-2, 1e-5)]
    assert all(len(np.unique(frame.painting.image.reshape(-1, 3), axis=0)) > 200 for frame in frames)
    # The words differ only once the orbit has spiralled out from the focus, whose eigenvalues tell how long that takes.
    rate = max(np.roots([1, sigma + b + 1, b * (sigma + r), 2 * b * sigma * (r - 1)]), key=np.imag)
    turns = np.log(1e3) * rate.imag / (2 * np.pi * rate.real)
    assert frames[1].picture.ends[0] - frames[0].picture.ends[0] == pytest.approx(turns, abs=2)


@pytest.mark.parametrize("x", ["r=20:60:21", "r=60:20:21:log"])
def test_a_store_supplies_its_values_as_they_arrive_and_a_zoom_computes_more(tmp_path, x):
    store = tmp_path / "s.zarr"
    kf.run_scan("lorenz", x=x, y="sigma=5:20:13", chunk=8, out=store, kneading={"length": 9})
    receipt = (store / "receipts/1.1.json").rename(tmp_path / "later")
    exploration = Exploration(store)
    with open_viewer(exploration) as viewer:
        assert (viewer.show(exploration.home).painting.status == kf.Status.PENDING).sum() == 40
        receipt.rename(store / "receipts/1.1.json")
        assert viewer.wait_for(lambda frame: frame.painting.status.all()).painting.status.shape == (13, 21)
        assert_tiles_are_results(viewer.panel.cache, kf.kneadings, "symbols")
        assert viewer.show(around(exploration, 5)).painting.status.shape == (60, 70)


@pytest.mark.slow
@pytest.mark.parametrize("name", built_in_models())
@pytest.mark.sampled(4)
def test_every_built_in_model_opens_with_no_argument(name):
    exploration = Exploration(name)
    with open_viewer(exploration, exploration.home.panels) as viewer:
        frame = viewer.show(exploration.home, (32, 32))
    assert len(np.unique(frame.painting.image)) > (20 if exploration.has_words else 3)
    assert list(Config.checked(yaml.safe_load(exports.config_of(exploration, [frame]))).scans) == ["view"]


def test_exponents_have_tiles_too(tmp_path):
    exploration = Exploration(kf.lyapunov("lorenz", {"r": [[20, 30]], "sigma": [[9], [10]]}, time=10, transient=0))
    assert exploration.home.panels == "exponents"
    with open_viewer(exploration, "exponents") as viewer:
        viewer.show(around(exploration, 0.3))
        assert_tiles_are_results(viewer.panel.cache, kf.lyapunov, "exponents")


def test_the_curve_through_a_click_and_a_t_point_in_a_close_view():
    exploration = Exploration("lorenz")
    (curve,) = bifurcations.loop_through(exploration, around(exploration, 5, (14, 10)), (14, 10), 50).curves
    order = np.argsort(curve.columns["sigma"])
    sigma, r = (np.array(curve.columns[name])[order] for name in ("sigma", "r"))
    assert np.interp(10, sigma, r) == pytest.approx(13.926557, abs=2e-3)
    with pytest.raises(kf.SolveError, match="click on an edge"):
        bifurcations.loop_through(exploration, around(exploration, 1, (11, 10)), (11, 10), 50)
    (point,) = bifurcations.curve_near(exploration, around(exploration, 1e-5), T_POINT, "t_point", 50).points
    assert point.parameters["r"] == pytest.approx(T_POINT[0])


def test_a_map_has_curves_from_a_click():
    exploration = Exploration("henon")
    view = exploration.home
    assert curve_kinds(exploration.model, view)[:2] == ["period_doubling", "cycle_fold"]
    assert "homoclinic" not in curve_kinds(exploration.model, view)
    (curve,) = bifurcations.curve_near(exploration, view, (0.38, 0.3), "period_doubling", 50).curves
    np.testing.assert_allclose(curve.columns["a"], 0.75 * (1 - np.array(curve.columns["b"])) ** 2, atol=1e-8)


def test_hopf_is_offered_where_a_forcing_has_the_amplitude_zero():
    for amplitude in (0, 0.1):
        exploration = Exploration("brusselator", x="a=0.2:1", y="b=1:3", fixed={"A": amplitude})
        assert ("hopf" in curve_kinds(exploration.model, exploration.home)) == (amplitude == 0)


def test_html_in_text_is_escaped():
    hostile = "<img src=x onerror=alert(1)>"
    assert not re.search(
        "<img", texts.title(hostile) + texts.notice(hostile, is_failure=True) + texts.place({hostile: 1}, 3)
    )


@pytest.mark.long
def test_a_store_of_critical_orbits_shows_their_own_entropy(tmp_path):
    keys = {"x": "c=4:7:9", "y": "a=0.26:0.4:8", "kneading": {"critical": {"minimum": "y"}}}
    kf.run_scan("rossler", out=tmp_path / "s.zarr", **keys)
    exploration = Exploration(tmp_path / "s.zarr")
    with open_viewer(exploration, "critical") as viewer:
        frame = viewer.show(exploration.home.changed(show="entropy"), (20, 20))
    assert "not a map with one fold" in frame.painting.legend
    assert 0.4 < np.nanmax(frame.painting.amounts.values) <= np.log(2)


@pytest.mark.parametrize("panel", ["exponents", "attractors", "critical"])
def test_every_reduction_that_a_panel_offers_can_be_painted(panel):
    exploration = Exploration("rossler")
    view = exploration.home.changed(panels=panel, extremes="minimum=y")
    with open_viewer(exploration, panel) as viewer:
        names = reductions_of(exploration.method(view, panel))
        assert [viewer.show(view.changed(show=name), (32, 32)).picture.show for name in names] == names
    assert len(names) > 1


def test_a_model_with_no_ranges_opens_where_its_attractor_changes():
    """The Hopf bifurcation of this normal form lies at mu = 1, far from the default, and no other parameter matters."""
    equations = {"x": "(mu - 1)*x - w*y - x*(x^2 + y^2)", "y": "w*x + (mu - 1)*y - y*(x^2 + y^2)"}
    home = Exploration(kf.Model(equations=equations, parameters={"w": 1, "mu": 4}, start=[1, 0])).home
    assert (home.panels, home.names) == ("attractors", ("mu", "w"))
    assert home.x.start < 1 < home.x.stop


def test_a_models_own_ranges_may_be_one_and_logarithmic():
    model = kf.Model(**kf.load_model("lorenz").to_dict(), explore=["r=10:1000:log"])
    home = Exploration(model).home
    assert (home.x.ends, home.y) == ((1, 3), None)
    with pytest.raises(kf.InputError, match="cannot reach zero"):
        Exploration("lorenz", x="r=0:10:log")


def test_an_address_with_both_panels_still_opens():
    exploration = Exploration("lorenz")
    view = exploration.home.with_address({"panels": "both"}, exploration.defaults)
    assert view.shown_panels == ["words", "exponents"]


def test_the_order_of_imports_does_not_decide_the_order_of_panels():
    code = "import kneadflow.limit_sets.method, kneadflow.scan.kinds as kinds; print(*kinds.KINDS)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "kneading lyapunov attractors\n"


def test_a_parameter_that_was_fixed_is_no_axis_and_stays_in_the_address():
    exploration = Exploration("lorenz", fixed={"r": 35})
    assert (exploration.home.names, exploration.home.fixed) == (("sigma", "b"), {"r": 35})
    assert "fixed.r=35" in exploration.home.address(exploration.home, exploration.model.parameters)


def test_a_rule_that_cannot_write_words_is_refused_under_any_panel():
    exploration = Exploration("lorenz")
    with pytest.raises(kf.InputError, match="section"):
        exploration.checked(exploration.home.changed(rule="section", panels="attractors"))


@pytest.mark.parametrize("key", ["panels", "show", "beside", "rule", "colours", "across", "up", "series"])
def test_an_unknown_choice_in_an_address_is_named(key):
    exploration = Exploration("lorenz")
    with pytest.raises(kf.InputError, match=f"{key}: .*'quux'"):
        exploration.checked(exploration.home.with_address({key: "quux"}, exploration.defaults))


def test_a_point_tells_how_many_attractors_are_not_drawn():
    """Each odd multiple of pi is a stable fixed point, and the weak pull tells them apart."""
    model = kf.Model(map={"x": "x + a*sin(x) - x/1000"}, parameters={"a": 0.5}, start=[90])
    exploration = Exploration(model, x="a=0.4:0.6")
    pool = TilePool(0)
    *_, last = inspect(exploration, pool, exploration.home, (0.5,), 10)
    assert sum("equilibrium" in line for line in last.facts) == 8
    assert re.search(r"and 1\d more", last.facts[-1])


@pytest.mark.parametrize(("value", "text"), [(95 / 9, "10.556"), (8320 / 63, "132.06"), (30.8680875, "30.8680875")])
def test_a_field_keeps_what_was_typed_and_rounds_the_place_of_a_pixel(value, text):
    assert as_digits(value, 5) == text


def test_a_large_store_is_shown_from_the_level_that_suits_the_view(tmp_path, monkeypatch):
    monkeypatch.setattr("kneadflow.scan.levels._DISPLAY_POINTS", (100, 100, 100))
    store = tmp_path / "s.zarr"
    kf.run_scan("lorenz", x="r=60:20:160", y="sigma=5:20:160", out=store, kneading={"length": 12})
    assert main(["reduce", str(store), "invariant", "--q", "0.7", "--out", str(tmp_path / "r.zarr")]) == 0
    means = xr.open_zarr(tmp_path / "r.zarr/level-2").invariant.sel(q=0.7).sortby("r")
    exploration = Exploration(store)
    with open_viewer(exploration) as viewer:
        frame = viewer.show(exploration.home, (44, 40))
        assert (frame.grid.stored.level.number, frame.grid.x.thinning) == (2, 1)
        assert set(means.values.ravel()) <= set(frame.painting.amounts.values.ravel())
        assert viewer.show(exploration.home.changed(show="word"), (44, 40)).grid.stored.level.number == 2
        assert viewer.show(around(exploration, 2, (40, 12)), (20, 40)).grid.stored.level.number == 0


def test_a_far_view_of_a_store_with_no_levels_is_computed(finished_store, monkeypatch):
    monkeypatch.setattr("kneadflow.explorer.tiles.planning._MOST_READ", 3)
    exploration = Exploration(finished_store)
    with open_viewer(exploration) as viewer:
        assert viewer.show(exploration.home, (5, 4)).grid.stored is None


@pytest.mark.parametrize("length", [4, 10, 50])
def test_words_have_the_wanted_symbols_past_those_that_the_view_shares(length):
    exploration = Exploration("lorenz", x="r=28:34", y="sigma=9:11.5")
    view = exploration.home.changed(length=length)
    shared = shared_in_view(view, exploration.method(view, "words", 100))
    assert 4 <= shared < 16
    assert grid_for(exploration, view, (100, 100), None, "words").method.settings.length >= shared + length
