"""Results are ordinary xarray objects, and points come in any container."""

import csv
import pickle
import re
from collections import namedtuple
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from hypothesis import given
from hypothesis import strategies as st

import kneadflow as kf
from kneadflow.base.attributes import mapping_attribute
from kneadflow.cli import main
from kneadflow.workflow.config.settings import load_config
from kneadflow.workflow.rules.params import Params
from kneadflow.workflow.rules.study import Study
from tests.support import SMALL_SCAN, contents

R = np.linspace(20, 60, 21)
SIGMA = np.linspace(5, 20, 13)
TABLE = pd.DataFrame(product(R, SIGMA), columns=["r", "sigma"])
Row = namedtuple("Row", ["r", "sigma"])


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def scan(finished_store):
    return kf.open_scan(finished_store)


def picture(source, **keys):
    """The pixels, with r along the horizontal axis."""
    ax = kf.plot_scan(source, **keys)
    labels = (ax.get_xlabel(), ax.get_ylabel())
    (image,) = ax.images
    assert set(labels) == {"$r$", r"$\sigma$"}
    assert (image.get_extent()[0] > 10) == (labels[0] == "$r$")
    return image.get_array() if labels[0] == "$r$" else image.get_array().transpose(1, 0, 2)


GRIDS = {
    "coordinates": lambda: xr.Dataset(coords={"sigma": SIGMA, "r": R}),
    "meshgrid": lambda: dict(zip(("r", "sigma"), np.meshgrid(R, SIGMA), strict=True)),
    "matrix order": lambda: dict(zip(("r", "sigma"), np.meshgrid(R, SIGMA, indexing="ij"), strict=True)),
    "broadcast": lambda: {"r": R, "sigma": SIGMA[:, None]},
    "wrapped": lambda: dict(zip(("r", "sigma"), map(xr.DataArray, np.meshgrid(R, SIGMA)), strict=True)),
    "table": lambda: TABLE,
    "shuffled": lambda: TABLE.sample(frac=1, random_state=0).assign(note="a", b=8 / 3),
    "index": lambda: TABLE.set_index(["r", "sigma"]).index,
    "indexed table": lambda: TABLE.set_index("r"),
    "records": lambda: TABLE.to_records(index=False),
    "mappings": lambda: TABLE.to_dict("records"),
    "tuples": lambda: [Row(*row) for row in TABLE.values],
}


@pytest.mark.parametrize("kind", GRIDS)
def test_a_grid_in_any_container_is_painted_as_the_scan_is(kind, scan):
    np.testing.assert_array_equal(picture(kf.kneadings("lorenz", GRIDS[kind]())), picture(scan))


def test_results_and_rows_serve_as_points(scan):
    xr.testing.assert_equal(kf.kneadings("lorenz", scan).symbols, scan.symbols)
    assert kf.orbit("lorenz", TABLE.iloc[3], 2).attrs["parameters"] == {"r": 20, "sigma": 8.75, "b": 8 / 3}
    with pytest.raises(kf.InputError, match="did you mean 'sigma'"):
        kf.kneadings("lorenz", xr.Dataset(coords={"r": R, "sigm": SIGMA}))


def test_points_off_a_grid_are_painted_where_they_lie():
    r, sigma = np.meshgrid(R, SIGMA)
    for points in ({"r": r + sigma, "sigma": sigma + r / 9}, TABLE.sample(40, random_state=0)):
        ax = kf.plot_scan(kf.kneadings("lorenz", points))
        assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xlim()[0] > 10) == ("$r$", r"$\sigma$", True)
    line = kf.plot_scan(kf.kneadings("lorenz", pd.DataFrame({"b": 2.0, "r": R}, index=R[::-1] * 9)))
    assert (line.get_xlabel(), line.get_xlim()) == ("$r$", (20, 60))


SAVERS = {
    "c.zarr": lambda each: each.to_zarr("c.zarr", consolidated=False),
    "c2.zarr": lambda each: each.drop_encoding().to_zarr("c2.zarr", zarr_format=2),
    "c.nc": lambda each: each.to_netcdf("c.nc"),
    "c3.nc": lambda each: each.to_netcdf("c3.nc", engine="scipy"),
}


@pytest.mark.parametrize("name", SAVERS)
def test_a_saved_crop_opens_with_its_data_and_its_model(name, scan):
    SAVERS[name](crop := scan.sel(r=slice(24, 50)))
    opened = kf.open_scan(name)
    xr.testing.assert_equal(opened, crop)
    np.testing.assert_array_equal(picture(name), picture(crop))
    assert kf.Model(**mapping_attribute(opened.attrs, "scan")["model"]) == kf.load_model("lorenz")
    assert main(["reduce", name, "entropy", "--out", "r.zarr"]) == main(["plot", "r.zarr"]) == 0
    before = contents(".")
    with pytest.raises(kf.InputError, match="written by xarray"):
        kf.run_scan("lorenz", out=name, **SMALL_SCAN)
    assert contents(".") == before


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    "make",
    [
        lambda: kf.orbit("lorenz", length=5),
        lambda: kf.lyapunov("lorenz", {"r": R}, time=5),
        lambda: kf.kneadings("lorenz", {"r": R}, separatrix="both", verify=True),
        lambda: kf.run_scan("hindmarsh_rose", x="b=2.6:3:4", out="line.zarr", kneading={"length": 8}),
        lambda: kf.entropy(kf.kneadings("lorenz", {"r": R})).to_dataset(),
        lambda: kf.periodic_tail(kf.kneadings("lorenz", {"r": R})),
    ],
)
def test_every_kind_of_result_reopens_and_plots(name, make):
    SAVERS[name](result := make())
    with xr.open_dataset(name, **({"engine": "zarr", "consolidated": False} if "zarr" in name else {})) as opened:
        xr.testing.assert_equal(opened, result)
        assert (kf.plot_orbit if "state" in opened else kf.plot_scan)(opened).has_data()


def test_results_in_memory_record_what_a_store_does(scan):
    result = kf.kneadings("lorenz", {"r": R, "b": 2}, 20, rule="winding")
    made = pickle.loads(pickle.dumps(kf.entropy(result))).attrs
    assert made["scan"]["kneading"].keys() == scan.attrs["scan"]["kneading"].keys()
    assert (made["scan"]["kneading"]["rule"], made["scan"]["fixed"], made["engine"]) == (
        "winding",
        {"sigma": 10},
        scan.engine,
    )
    xr.testing.assert_identical(
        kf.kneadings(made["scan"]["model"], {"r": R, "b": 2}, **made["scan"]["kneading"]), result
    )
    assert kf.lyapunov("lorenz", time=7).attrs["scan"]["lyapunov"]["time"] == 7


def test_things_are_found_in_a_slice_a_crop_and_a_grid_in_memory():
    r, sigma = np.meshgrid(np.linspace(29, 33, 30), np.linspace(9.5, 11, 30))
    volume = kf.run_scan("lorenz", x="r=29:33:30", y="sigma=9.5:11:30", z="b=2:8/3:2", out="v.zarr")
    for source in (volume.isel(b=1).sel(r=slice(30, 32)), kf.kneadings("lorenz", {"r": r, "sigma": sigma}).transpose()):
        (point,) = (each for each in kf.find_centres(source).points if each.word == "+(-)")
        assert point.parameters["r"] == pytest.approx(30.8680875)
    hopf = kf.bifurcation_curve(
        None, "hopf", scan=volume.isel(b=0), x="r=5:40", near={"r": 21, "sigma": 10}, marks={"sigma": 10}
    )
    assert hopf.points[0].parameters["r"] == pytest.approx(10 * 15 / 7)
    with pytest.raises(kf.InputError, match="one value of b"):
        kf.find_centres(volume.isel(b=0, drop=True))


def test_reductions_and_xarrays_own_view_of_a_store_are_painted(scan, finished_store):
    for source in (
        xr.open_zarr(finished_store),
        scan.symbols,
        kf.kneading_invariant(scan, [0.5, 0.7]),
        scan.transpose(),
        scan.stack(point=("r", "sigma")),
    ):
        np.testing.assert_array_equal(picture(source), picture(scan))
    for show, values in {
        "entropy": kf.entropy(scan),
        "word": kf.short_word(scan),
        "complexity": kf.complexity(scan),
    }.items():
        np.testing.assert_array_equal(picture(values), picture(scan, show=show))
    np.testing.assert_array_equal(picture(scan, window=slice(5)), picture(scan, window=(0, 5)))
    np.testing.assert_array_equal(picture(scan, window=slice(-5, None)), picture(scan, window="45:50"))
    assert len(np.unique(picture(scan.symbols.sum("symbol")))) > 5
    assert picture(scan.where(scan.r > 30))[0, 0, 3] == 0


def test_matplotlibs_names_for_colours(scan):
    np.testing.assert_array_equal(picture(scan, cmap=plt.get_cmap("gray")), picture(scan, colours="gray"))
    assert np.unique(picture(scan, cmap="gray", vmin=50, vmax=60)).tolist() == [0]
    assert kf.plot_orbit(kf.orbit("lorenz", length=2), lw=3, c="red").lines[0].get_linewidth() == 3


def test_pictures_follow_pyplot(scan):
    assert kf.plot_scan(scan).figure is plt.gcf()
    assert kf.plot_time_series(orbit := kf.orbit("lorenz", length=4)).figure is plt.gcf()
    kf.plot_scan(scan, out="a.png")
    assert len(plt.get_fignums()) == 2
    own = plt.figure()
    assert kf.plot_scan(scan).figure is own
    plt.figure()
    assert plt.subplot(122) is kf.plot_orbit(orbit.sel(time=slice(1)))


def test_every_path_may_begin_at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(home := tmp_path / "home"))
    assert main(["init", "~/study"]) == 0
    kf.run_scan("lorenz", out="~/s.zarr", **SMALL_SCAN)
    kf.plot_scan("~/s.zarr", out="~/a.png")
    kf.Diagram("lorenz", ["r", "sigma"], {}).save("~/d.json")
    assert main(["plot", "~/s.zarr", "--curves", "~/d.json", "--out=~/b.png"]) == main(["status", "~/s.zarr"]) == 0
    assert main(["reduce", "~/s.zarr", "word", "--out", "~/r.zarr"]) == 0
    assert (
        load_config(
            ["~/study/config/config.yaml"], {"results": "~/out", "scans": {"example": {"model": "~/study/model.yaml"}}}
        ).results
        == f"{home}/out"
    )
    assert sorted(path.name for path in home.iterdir()) == ["a.png", "b.png", "d.json", "r.zarr", "s.zarr", "study"]
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_a_result_that_would_not_fit_in_memory_is_refused(monkeypatch):
    r, sigma = np.meshgrid(np.linspace(20, 60, 1000), np.linspace(5, 20, 1000), sparse=True)
    with pytest.raises(kf.InputError, match=r"22\.5 GB.*run_scan"):
        kf.kneadings("lorenz", {"r": r, "sigma": sigma}, length=20000)
    monkeypatch.setenv("KNEADFLOW_MEMORY_GB", "0.01")
    with pytest.raises(kf.InputError, match="GB"):
        kf.lyapunov("lorenz", {"r": r, "sigma": sigma})


def test_matlabs_order_of_a_range_gets_a_hint(capsys):
    assert main(["scan", "lorenz", "--x", "r=20:1:60", "--out", "s.zarr"]) == 0
    assert re.search("r from 20 to 1 in 60 points.*r=20:60:41", capsys.readouterr().err)
    with pytest.raises(kf.InputError, match=r"start:step:stop.*b=0\.1:0\.5:41"):
        kf.run_scan("lorenz", x="b=0.1:0.01:0.5", out="t.zarr")
    for usual in ("r=60:20:200", "b=0:1:100", "b=0.1:0.4:200", "r=10:130:1000"):
        assert main(["scan", "lorenz", "--x", usual, "--out", "u.zarr", "--dry-run"]) == 0
        assert "step" not in capsys.readouterr().err


def test_a_parameter_that_changes_nothing_gets_a_warning():
    model = kf.load_model("lorenz").to_dict()
    model["parameters"] |= {"rho": 28}
    with pytest.warns(match="rho: no equation"):
        kf.kneadings(model, {"rho": [1, 2]})
    with pytest.warns(match="rho: no equation"):
        kf.run_scan(model, x="rho=1:2:2", out="s.zarr")
    assert kf.kneadings(model, {"rho": [1, 2]}, start=["rho", 1, 1]).status.all()


@pytest.mark.parametrize("word", ["1001", [1, 0, 0, 1], np.array([True, False]), xr.DataArray([0, 1], dims="symbol")])
def test_a_word_in_zeros_and_ones_is_told_the_coding(word):
    with pytest.raises(kf.InputError, match="0 and 1"):
        kf.kneading_invariant(word)
    with pytest.warns(match="cut short"):
        kf.kneading_invariant([1, 1, 0])


def test_text_stays_text_in_a_table_a_page_and_the_report(tmp_path):
    name = "a </script> b"
    point = kf.Point("T-point", {"r": -1.5, "sigma": 2}, "+--(+)", 1e-12)
    diagram = kf.Diagram(name, ["r", "sigma"], {}, points=[point])
    diagram.save("d.csv")
    assert list(csv.reader((tmp_path / "d.csv").read_text().splitlines()))[1][1:3] == ["'+--(+)", "-1.5"]
    assert ("&lt;/script&gt;" in diagram._repr_html_(), "<td>+--(+)</td>" in diagram._repr_html_()) == (True, True)
    model = kf.load_model("lorenz").to_dict() | {"name": name}
    (tmp_path / "c.yaml").write_text(yaml.safe_dump({"scans": {"s": {"model": model, "x": "r=1:2:3"}}}))
    params = Params(Study(load_config(["c.yaml"])))
    assert "</" not in params.report(["s"]) + params.of_scan("s", "model")
    assert yaml.safe_load(params.of_scan("s", "model"))["name"] == name


@given(st.floats(0.55, 1), st.floats(0.6, 1), st.floats(0.6, 1))
def test_the_words_of_a_lorenz_map_are_admissible(nu, left, right):
    symmetric = kf.lorenz_map(mu=-1, A=1 + right * 0.99, nu=nu)
    assert kf.entropy(symmetric).admissible
    pair = []
    for side in (1, -1):
        xi = side * 1e-300
        word = []
        for _ in range(30):
            word.append(1 if xi > 0 else -1)
            xi = -1 + (1 + right * 0.99) * xi if xi > 0 else 1 + (1 + left * 0.99) * xi
        pair.append(word)
    assert kf.entropy(xr.DataArray(pair, {"separatrix": ["right", "left"]}, ["separatrix", "symbol"])).admissible


def test_admissibility_is_the_order_of_all_tails():
    words = np.array(list(product((1, -1), repeat=11)))
    turned = [(word * word[0]).tolist() for word in words]
    expected = [all([s * k[n] for s in k[n:]] >= k[: len(k) - n] for n in range(len(k))) for k in turned]
    assert kf.entropy(words).admissible.values.tolist() == expected


def test_the_entropy_map_marks_what_no_lorenz_map_has(scan):
    assert kf.entropy(scan).admissible.sel(r=[28, 60], sigma=10).values.tolist() == [True, False]
    assert "no Lorenz map has this word" in [
        text.get_text() for text in kf.plot_scan(scan, show="entropy").get_legend().texts
    ]
