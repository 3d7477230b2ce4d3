"""What the paper's figures draw and say, from small stand-ins for the workflow's results."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kneadflow as kf
from kneadflow.bifurcations.diagram import Diagram, Point
from kneadflow.paper import laser, lorenz_onset
from kneadflow.paper.catalogue import FIGURES
from kneadflow.paper.drawing import tidy_3d
from kneadflow.paper.sources import Sources
from kneadflow.plotting.style import new_figure

R_HET = 24.0579
HET_PERIOD = 0.677172
CROSSINGS = {"l1": 13.926557, "l2": R_HET, "l4": 54.646, "l5": 62.3}


def saved(folder, **diagrams):
    for name, diagram in diagrams.items():
        diagram.save(folder / f"{name}.json")
    return {name: str(folder / f"{name}.json") for name in diagrams}


def panels(draw, sources):
    """The figure's axes by their titles."""
    with new_figure() as figure:
        draw(figure, sources)
    return {ax.get_title(side): ax for ax in figure.axes for side in ("left", "center") if ax.get_title(side)}


def lorenz_cycles(sigma, lowest, *marks):
    request = {"x": f"r={lowest}:31", "fixed": {"sigma": sigma}, "near": {"r": 25}, "marks": {"r": marks}}
    return kf.bifurcation_curve("lorenz", "cycles", start="hopf", **request)


def laser_diagram(**fixed):
    parameters = {"a": 4, "b": 0.5, **fixed}
    points = [Point("double zero", parameters, name="PF"), Point("T-point", parameters, "+(-)", name="T")]
    return Diagram("laser", ["a", "b"], fixed, points=points)


def test_figure_3d_draws_closed_cycles_of_the_published_period(tmp_path):
    points = [Point("sigma=10", {"r": r, "sigma": 10, "b": 8 / 3}, name=name) for name, r in CROSSINGS.items()]
    plane = Diagram("lorenz", ["r", "sigma"], {"b": 8 / 3}, points=points)
    sources = Sources({}, saved(tmp_path, lorenz=plane, lorenz_cycles=lorenz_cycles(10, 0, 19, 24.2)), {})
    (ax,) = (ax for title, ax in panels(lorenz_onset.fig03, sources).items() if "{D}" in title)
    cycle, twin = (line.get_xydata() for line in ax.lines if line.get_color() == lorenz_onset.CYCLE_COLOUR)
    assert twin == pytest.approx(cycle * [-1, 1])
    assert cycle[-1] == pytest.approx(cycle[0], abs=1e-8)

    # Only x and z are drawn, at even times. Supposing the period, x' = sigma (y - x) gives y, and so a whole state.
    x = cycle[:-1, 0]
    times = np.linspace(0, HET_PERIOD, len(cycle))
    slope = np.fft.ifft(2j * np.pi * np.fft.fftfreq(len(x), times[1]) * np.fft.fft(x)).real[0]

    def field(_, state):
        x, y, z = state
        return [10 * (y - x), x * (R_HET - z) - y, x * y - 8 / 3 * z]

    start = [x[0], x[0] + slope / 10, cycle[0, 1]]
    orbit = solve_ivp(field, (0, HET_PERIOD), start, "DOP853", times, rtol=1e-11, atol=1e-11).y.T
    assert orbit[:, ::2] == pytest.approx(cycle, abs=5e-5)


def test_the_labels_of_figure_5s_portrait_touch_no_tick():
    with new_figure(FIGURES["fig05"].size) as figure:
        ax = figure.subplot_mosaic("AB;AC", per_subplot_kw={"A": {"projection": "3d"}})["A"]
        ax.set(xlabel="$x$", ylabel="$y$", zlabel="$z$")
        tidy_3d(ax, [(-24, 24), (-26, 26), (0, 56)], 14, -72)
        figure.draw_without_rendering()
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            label = axis.label.get_window_extent()
            assert not any(label.overlaps(tick.get_window_extent()) for tick in axis.get_ticklabels())


def test_figure_4s_title_follows_its_branch(tmp_path):
    sources = Sources({}, saved(tmp_path, lorenz_cycles=lorenz_cycles(10.5, 23, 24.1)), {})
    assert list(panels(lorenz_onset.fig04, sources)) == [r"$r = 24.1$, $\sigma = 10.5$"]


def test_figure_16s_titles_follow_its_orbit_and_diagram(tmp_path, monkeypatch):
    monkeypatch.setitem(laser.LACUNA, "g", 50.5)
    left, right = panels(laser.fig16, Sources({}, saved(tmp_path, laser_g52=laser_diagram(g=53, sigma=1.25)), {}))
    assert left.endswith(r"$a = 3.8$, $b = 0.5$, $g = 50.5$, $\sigma = 1.5$")
    assert right.endswith(r"$g = 53$, $\sigma = 1.25$")


def test_figure_17s_titles_follow_its_scan_and_diagrams(tmp_path, monkeypatch):
    monkeypatch.setattr(Sources, "draw_scan", lambda *_: None)
    store = tmp_path / "laser.zarr"
    first = laser_diagram(g=51, sigma=1.25)
    kf.run_scan("laser", x="a=3.6:4:2", y="b=0.4:0.5:2", fixed={"g": 49, "sigma": 1.75}, out=store)
    diagrams = saved(tmp_path, laser=first, laser_sigma2=laser_diagram(g=48, sigma=2.5), none=replace(first, points=[]))
    titles = panels(laser.fig17, Sources({"laser": {"store": store}}, diagrams, {"laser": diagrams["none"]}))
    assert [title.partition("$g")[2] for title in titles] == [
        r" = 49$, $\sigma = 1.75$",
        r" = 51$, $\sigma = 1.25$",
        r" = 48$, $\sigma = 2.5$",
    ]
