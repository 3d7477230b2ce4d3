"""Attractors in stores, on the command line, in a workflow and in pictures."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kneadflow as kf
from kneadflow.cli import main
from tests.support import DATA, chunk_dates, copy_workflow, snakemake

HENON = str(DATA / "attractors/henon.yaml")
AXES = {"x": "a=0.2:1.45:12", "y": "b=0.1:0.3:5", "z": "c=0:1:2"}
STARTS = {"starts": 6, "box": {"x": (-1, 1), "y": "-0.3:0.3"}}
SHOWS = ["peaks", "period", "amplitude", "minimum", "maximum", "exponent", "attractor"]


def henon_with_third_parameter():
    return kf.Model(
        map={"x": "1 - a*x^2 + y + c/50", "y": "b*x"}, parameters={"a": 1, "b": 0.3, "c": 0}, start=[0.1, 0.1]
    )


@pytest.mark.parametrize("keys", [{}, STARTS, {"follow": True}], ids=["one", "starts", "follow"])
@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.sampled(4)
def test_a_scan_is_the_function_resumes_and_is_painted(tmp_path, keys, count):
    model = henon_with_third_parameter()
    axes = dict(list(AXES.items())[:count])
    store = tmp_path / "s.zarr"
    scan = kf.run_scan(model, **axes, attractors=keys, chunk=4, out=store).load()
    direct = kf.attractors(
        model, scan.status.isel(rank=0, direction=0, missing_dims="ignore", drop=True).to_dataset(), **keys
    )
    for name, values in direct.items():
        np.testing.assert_array_equal(values, scan[name], name)
    assert ("maxima" in scan) == (count == 1)

    next((store / "receipts").glob("0*.json")).unlink()
    kept = chunk_dates(store)
    kf.plot_scan(store)
    xr.testing.assert_equal(kf.run_scan(model, **axes, attractors=keys, out=store, workers=1), scan)
    assert kept.items() <= chunk_dates(store).items()
    assert kf.plot_scan(xr.open_zarr(store), out=tmp_path / "s.png").has_data()


def test_a_store_of_format_3_opens_whole_and_is_finished_with_the_same_values(tmp_path):
    store = shutil.copytree(DATA / "stores/attractors-3.zarr", tmp_path / "s.zarr")
    stored = kf.open_scan(store).load()
    assert (stored.kneadflow_format, stored.peaks.sel(direction="up").values.tolist()[:3]) == (3, [1, 1, 2])
    (store / "receipts/0.json").unlink()
    again = kf.run_scan("rossler", x="c=3:8:6", fixed={"a": 0.25}, attractors={"follow": True}, out=store)
    # The maxima of a cycle may begin with any of them.
    again, stored = (each.assign(maxima=each.maxima.copy(data=np.sort(each.maxima.values))) for each in (again, stored))
    xr.testing.assert_allclose(again.isel(c=slice(3)), stored.isel(c=slice(3)))


def test_every_reduction_is_painted_from_the_scan_and_from_its_stored_values(tmp_path):
    scan = kf.run_scan(HENON, x=AXES["x"], y=AXES["y"], attractors=STARTS, out=tmp_path / "s.zarr")
    shows = [*SHOWS, "coexisting", "share"]
    assert main(["reduce", str(tmp_path / "s.zarr"), *shows, "--out", str(tmp_path / "r.zarr")]) == 0
    for show in shows:
        images = [kf.plot_scan(each, show=show).images[0].get_array() for each in (scan, tmp_path / "r.zarr")]
        np.testing.assert_array_equal(*images)
    assert kf.plot_scan(scan.period).has_data()
    with pytest.raises(kf.InputError, match="change only the `start`"):
        kf.plot_scan(scan, show="basins")


def test_the_key_has_whole_numbers_and_each_outcome_has_its_colour():
    a, b = np.meshgrid(np.linspace(0.2, 1.6, 30), [0.29, 0.3])
    result = kf.attractors(HENON, {"a": a, "b": b})
    ax = kf.plot_scan(result)
    assert [each.get_text() for each in ax.figure.axes[1].get_yticklabels()][:4] == ["1", "2", "3", "4"]
    assert [each.get_text() for each in ax.get_legend().texts] == ["equilibrium", "chaos", "escaped"]
    outcomes = np.stack([result.attractor, result.peaks], -1).reshape(-1, 2)
    colours = np.asarray(ax.images[0].get_array()).reshape(len(outcomes), -1)
    distinct = [len(np.unique(each, axis=0)) for each in (outcomes, colours, np.hstack([outcomes, colours]))]
    assert len(set(distinct)) == 1


def test_a_line_draws_the_maxima_of_both_sweeps(tmp_path):
    scan = kf.run_scan("rossler", x="c=4:6:3", fixed={"a": 0.25}, attractors={"follow": True}, out=tmp_path / "s.zarr")
    ax = kf.plot_scan(scan)
    assert (ax.get_ylabel(), [each.get_text() for each in ax.get_legend().texts]) == (
        "maxima of $x$",
        ["sweep up", "sweep down"],
    )
    for line, direction in zip(ax.lines, ("up", "down"), strict=True):
        assert len(line.get_xdata()) == scan.peaks.sel(direction=direction).sum()
        assert max(line.get_ydata()) == pytest.approx(scan.maximum.max().compute().item())


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    box = "--starts 32 --box x=-3:3 y=-3:3 z=-3:3"
    for line, expected in [
        ("point rossler a=0.25 c=5 --attractors", "cycle, 2 peaks"),
        ("point rossler a=0.25 c=5 --attractors --follow", "sweep down"),
        ("point lorenz r=10 --attractors --separatrix both --observable z", "left separatrix"),
        (f"point lorenz84 --attractors {box}", "coexisting 3"),
        ("check rossler a=0.25 c=5", "attractor    cycle, 2 peaks, period 12."),
        (f"scan lorenz84 --x F=6.8:7:2 --attractors {box} --out s.zarr --dry-run", "2 points"),
        (f"scan lorenz84 --x F=6.8:7:2 --attractors {box} --out s.zarr", ""),
        ("status s.zarr", " 2 points"),
        ("reduce s.zarr peaks --out s.csv", "s.csv"),
    ]:
        assert main(line.split()) == 0
        assert expected in capsys.readouterr().out, line
    assert {"F", "rank", "share", "attractor", "peaks"} <= set(pd.read_csv("s.csv"))
    assert main(["point", "rossler", "a=0.25", "c=5", "--attractors", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["peaks"] == 2


@pytest.mark.slow
@pytest.mark.long
def test_a_workflow_paints_charts_sweeps_and_coexistence(tmp_path):
    copy_workflow(tmp_path)
    plane = f'model: {HENON}, x: "{AXES["x"]}", y: "{AXES["y"]}"'
    (tmp_path / "study.yaml").write_text(f"""scans:
      chart: {{{plane}, attractors: , reductions: [period], compare: exponents}}
      exponents: {{{plane}, lyapunov: }}
      many: {{{plane}, attractors: {{starts: 4, box: {{x: [-1, 1]}}}}}}
      sweep: {{model: {HENON}, x: "{AXES["x"]}", attractors: {{follow: true}}}}
    """)
    snakemake(tmp_path, "--configfile", "study.yaml")
    expected = {"chart", "chart.period", "chart.comparison", "many.coexisting", "many.share", "sweep"}
    assert expected <= {path.stem for path in (tmp_path / "results/figures").glob("*.png")}


def test_basins_are_numbered_in_a_table_and_named_in_the_key(tmp_path):
    model = kf.Model(equations={"x": "x - x^3"}, parameters={"x0": 1}, start=["x0"])
    scan = kf.run_scan(model, x="x0=-1.5:2.5:5", attractors={}, out=tmp_path / "s.zarr")
    assert main(["reduce", str(tmp_path / "s.zarr"), "basins", "--out", str(tmp_path / "s.csv")]) == 0
    assert pd.read_csv(tmp_path / "s.csv").basin.tolist() == [2, 2, 1, 1, 1]
    labels = [each.get_text() for each in kf.plot_scan(scan).get_legend().texts]
    assert labels == ["1: equilibrium, at 1", "2: equilibrium, at −1"]
