"""Scans of one parameter and of three."""

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import kneadflow as kf
from kneadflow.cli import main
from tests.support import DATA, copy_workflow, snakemake

LOGISTIC = kf.Model(
    map={"x": "r*x*(1 - x)"},
    parameters={"r": 3.2},
    start={"x": 0.4},
    events=[{"where": "x > 0.5", "symbol": 1}, {"symbol": -1}],
)
LINE = {"x": "r=10:40:4", "kneading": {"length": 8}}
VOLUME = {"x": "r=20:60:7", "y": "sigma=5:20:5", "z": "b=2:3:11", "kneading": {"length": 8}, "chunk": 6}


def test_the_orbit_diagram_of_the_logistic_map_has_its_exact_cycle(tmp_path):
    scan = kf.run_scan(LOGISTIC, x="r=3.1:3.4:4", kneading={"length": 2000}, out=tmp_path / "s.zarr")
    r = scan.r.values[:, None]
    states = np.sort(scan.event_state.sel(variable="x", event=[1998, 1999]))
    np.testing.assert_allclose(states, (r + 1 + [-1, 1] * np.sqrt((r - 3) * (r + 1))) / (2 * r), rtol=1e-6)
    assert sum(len(line.get_xdata()) for line in kf.plot_scan(scan).lines) == 4 * 200


@pytest.mark.parametrize(("model", "name", "axis"), [("lorenz", "r", "r=28:40:2"), ("duffing", "B", "B=7:8:2")])
def test_the_stored_states_are_those_of_the_orbits_events(model, name, axis, tmp_path):
    scan = kf.run_scan(model, x=axis, kneading={"length": 12}, out=tmp_path / "s.zarr")
    for value in scan[name].values:
        expected = kf.orbit(model, {name: value}, 12).event_state[6:]
        np.testing.assert_allclose(scan.event_state.sel({name: value}), expected, rtol=1e-6)


def test_a_captured_orbit_shows_its_equilibrium(tmp_path):
    states = kf.run_scan("lorenz", x="r=10:10:1", out=tmp_path / "s.zarr").event_state
    np.testing.assert_allclose(states[0], [[24**0.5, 24**0.5, 9]] * 25, rtol=1e-6)


@pytest.mark.parametrize(("name", "keys"), [("line", LINE), ("volume", VOLUME)])
def test_a_store_of_format_2_opens_whole_and_is_what_a_scan_writes(name, keys, tmp_path):
    stored = kf.open_scan(DATA / f"stores/{name}-2.zarr")
    scan = kf.run_scan("lorenz", out=tmp_path / "s.zarr", **keys)
    xr.testing.assert_equal(stored, scan)
    assert (stored.kneadflow_format, stored.fingerprint) == (2, scan.fingerprint)
    points = {axis: scan[axis] for axis in scan.status.dims}
    np.testing.assert_array_equal(scan.symbols, kf.kneadings("lorenz", points, 8).symbols)


def test_slices_and_frames_share_one_colour_scale(tmp_path):
    scan = kf.open_scan(DATA / "stores/volume-2.zarr")
    panels = [ax for ax in kf.plot_scan(scan, out=tmp_path / "s.gif").figure.axes if ax.images]
    assert [ax.get_title("left") for ax in panels] == [f"$b$ = {b:g}" for b in (2, 2.2, 2.4, 2.6, 2.8, 3)]
    values = kf.kneading_invariant(scan, 0.7).values[::2].ravel()
    colours = np.reshape([ax.images[0].get_array() for ax in panels], (-1, 3))
    assert len({(value, *colour) for value, colour in zip(values, colours, strict=True)}) == len(set(values)) > 10
    assert Image.open(tmp_path / "s.gif").n_frames == 11


@pytest.mark.parametrize("show", ["invariant", "word", "period", "runs", "entropy"])
def test_every_kind_of_value_is_drawn_along_a_line(show):
    values = kf.plot_scan(DATA / "stores/line-2.zarr", show=show, variable="z").figure.axes[1]
    assert (values.get_xlabel(), values.get_xlim()) == ("$r$", (10, 40))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scan lorenz --x r=1:2:3 --z b=1:2:3 --out s.zarr", "y: is missing"),
        ("scan lorenz --x r=1:2:999 --y sigma=1:2:999 --z b=1:2:999 --chunk 999 --out s.zarr", "lower it"),
        ("plot {stores}/line-2.zarr --out s.gif", "needs a scan of three parameters"),
        ("plot {stores}/line-2.zarr --variable w", "has no 'w'"),
        ("centres {stores}/volume-2.zarr", "give a scan of two parameters"),
        ("curve {stores}/volume-2.zarr hopf --out c.json", "has three axes"),
    ],
)
def test_what_does_not_fit_the_axes_is_named(line, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([word.format(stores=DATA / "stores") for word in line.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.long
def test_the_workflow_draws_lines_volumes_and_both_separatrices(tmp_path):
    (copy_workflow(tmp_path) / "config/config.yaml").write_text("""
    q: 0.7
    scans:
      line: {model: henon3d, x: "M2=0.7:0.87:20", reductions: []}
      volume: {model: henon3d, x: "M2=0.7:0.87:9", y: "M1=0:0.02:4", z: "B=0.6:0.7:3", reductions: []}
      both: {model: lorenz, x: "r=20:60:6", y: "sigma=5:20:5", kneading: {separatrix: both}}
    """)
    snakemake(tmp_path)
    figures = tmp_path / "results/figures"
    assert (Image.open(figures / "volume.gif").n_frames, Image.open(figures / "both.pixels.png").size) == (3, (12, 5))
    assert xr.open_zarr(tmp_path / "results/reductions/line.zarr").event_state.shape == (20, 25, 3)
    assert all((figures / f"{name}.pdf").exists() for name in ("line", "volume.q", "both.entropy"))
