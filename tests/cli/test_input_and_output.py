"""Tables, JSON, the framing of pictures, and slips that must not pass in silence."""

import json
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.cli.parser import with_values_attached
from tests.support import SMALL_SCAN, run_command

IN_A_FORKED_POOL = """
import multiprocessing, sys
import kneadflow as kf

def total(scan):
    return int(kf.open_scan(scan).symbols.sum())

scan = kf.open_scan(sys.argv[1])
expected = total(scan)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map_async(total, [sys.argv[1], scan]).get(300) == [expected] * 2
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed_json(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_scan_is_json_and_can_be_pickled_or_read_in_a_fork(finished_store):
    scan = kf.open_scan(finished_store)
    assert json.loads(scan.attrs["scan"])["x"]["parameter"] == "r"
    assert pickle.loads(pickle.dumps(scan)).identical(scan)
    run_command([sys.executable, "-c", IN_A_FORKED_POOL, finished_store])


def test_reductions_are_written_in_the_format_that_the_name_promises(finished_store):
    expected = kf.kneading_invariant(kf.open_scan(finished_store)).values
    for name in ("p.csv", "p.nc") * 2:
        assert main(["reduce", str(finished_store), "invariant", "entropy", "period", "--q", "0.5", "--out", name]) == 0
    table = pd.read_csv("p.csv")
    np.testing.assert_allclose(table.pivot(index="sigma", columns="r", values="invariant_0.5"), expected, atol=1e-14)
    assert {"entropy", "at_most", "block", "status"} <= set(table)
    with xr.open_dataset("p.nc") as values:
        assert values.invariant.sel(q=0.5).values.tolist() == expected.tolist()
    kf.plot_scan("p.nc", show="entropy", out="p.png")


def test_a_table_of_ones_own_is_not_overwritten_by_reductions(finished_store, tmp_path):
    (tmp_path / "mine.csv").write_text("r,note\n28,mine\n")
    assert main(["reduce", str(finished_store), "invariant", "--out", "mine.csv"]) == 2
    assert "mine" in (tmp_path / "mine.csv").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("scan lorenz --x r=1:2:2 --out s.png", "name it s.zarr"),
        ("scan lorenz --x r=1:2:2 --x sigma=1:2:2 --out s.zarr", "--x is given twice"),
        ("t-point lorenz r=31 sigma=10 b=2.5", "put --fixed before b=2.5"),
        ("point lorenz --points none.csv", "no such file"),
        ("point lorenz --length 20001", "not '20001'"),
        ("point lorenz --attractors --starts 4 --box x=-1e308:1e308", "narrow it"),
    ],
)
def test_slips_are_refused_with_the_cure(command, message, capsys, tmp_path):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_keywords_in_the_wrong_place_name_the_right_one():
    with pytest.raises(kf.InputError, match=r"write kneading=\{'length'"):
        kf.run_scan("lorenz", out="s.zarr", length=20, **SMALL_SCAN)
    with pytest.raises(kf.InputError, match=r"b: depends on sigma.*move it to `definitions`"):
        kf.Model(equations={"x": "b"}, parameters={"sigma": 10, "b": "sigma/4"}, start=[0])


def test_values_may_begin_with_a_minus_sign(finished_store):
    assert main(["plot", str(finished_store), "--window", "-10:", "--vmin", "-1e0", "-q"]) == 0
    assert with_values_attached(["--word", "-+", "--out", "a"]) == ["--word=-+", "--out", "a"]


def test_masked_points_are_left_out():
    r, sigma = np.meshgrid([20.0, 28, 35], [8.0, 10])
    result = kf.kneadings("lorenz", {"r": np.ma.masked_where(r > 3 * sigma, r), "sigma": sigma}, 4)
    assert result.status.dims == ("sigma", "r")
    assert ((result.status == kf.Status.PENDING) == (r > 3 * sigma)).all()
    assert result.symbols.sel(r=28, sigma=10).values.tolist() == [1, -1, -1, -1]
    nothing = kf.lyapunov("lorenz", {"r": np.ma.masked_invalid([np.nan])})
    assert np.isnan(nothing.exponents).all()


def test_a_line_through_two_parameters_names_both():
    result = kf.kneadings("lorenz", {"r": np.linspace(20, 60, 9), "sigma": np.linspace(5, 20, 9)})
    assert kf.plot_scan(result).get_xlabel() == r"$r$, with $\sigma$ from 5 to 20"


def test_a_picture_takes_curves_a_title_a_crop_and_a_resolution(finished_store):
    hopf = kf.bifurcation_curve("lorenz", "hopf", x="r=20:30", y="sigma=8:12", near={"r": 25, "sigma": 10})
    ax = kf.plot_scan(finished_store, curves=hopf, title="$L$ mine", crop="r=30:50")
    assert (len(ax.lines), ax.get_title(loc="left") or ax.get_title(), ax.get_xlim()) == (1, "$L$ mine", (29, 51))
    assert kf.plot_curves(hopf, color="k", out="k.png").lines[0].get_color() == "k"
    for dpi in ("50", "100"):
        assert main(["plot", str(finished_store), "--dpi", dpi, "--crop", "σ=5:10", "--out", f"{dpi}.png"]) == 0
    assert Image.open("100.png").width == pytest.approx(2 * Image.open("50.png").width, rel=0.02)
    with pytest.raises(kf.InputError, match="title: the text between"):
        kf.plot_scan(finished_store, title=r"$\oops$")


def test_a_table_of_points_in_and_out(tmp_path):
    (tmp_path / "in.csv").write_text("name, r\nbelow, 13.9\nabove, 14\n", encoding="utf-8-sig")
    assert (
        main(["point", "lorenz", "b=8/3", "--points", "in.csv", "--length", "4", "--reductions", "--out", "o.csv"]) == 0
    )
    table = pd.read_csv("o.csv")
    assert table[["name", "symbols", "invariant"]].values.tolist() == [
        ["below", "++++", 1.875],
        ["above", "+---", 0.125],
    ]


def test_results_as_json(capsys, finished_store):
    (row,) = printed_json(capsys, "point", "lorenz", "r=10", "--lyapunov")
    assert (row["r"], row["attractor"], row["status"]) == (10, "equilibrium", "captured")
    assert row["exponents_0"] < 0
    assert [row["separatrix"] for row in printed_json(capsys, "point", "lorenz", "--separatrix", "both")] == [
        "right",
        "left",
    ]
    assert sum(printed_json(capsys, "status", finished_store)["statuses"].values()) == 21 * 13
    assert printed_json(capsys, "t-point", "lorenz", "r=31", "sigma=10")["parameters"]["r"] == pytest.approx(
        30.868, abs=1e-3
    )


def test_a_guess_is_confined_to_its_equation_and_is_announced(caplog, capsys, tmp_path):
    keys = {"parameters": {"r": 1, "b": 2, "e": 3}, "start": [0, 0]}
    with pytest.raises(kf.InputError, match=r"equations.y: unknown name 'rb'"):
        kf.Model(equations={"x": "y − x", "y": "rb"}, **keys)
    model = kf.Model(equations={"x": "y − rb", "y": "2e+3x"}, **keys)
    assert "equations.x: is typeset, and so reads rb as r*b" in caplog.text
    assert "2e+3 is read as a number" in caplog.text
    assert model.as_parsed() == {"x": "-r*b + y", "y": "2000*x"}


@pytest.mark.parametrize("left", ["eps*dx/dt", "eps x'", r"\epsilon \dot{x}", "(eps) * dx / dt", "eps ẋ"])
def test_a_factor_may_stand_before_the_derivative(left):
    model = kf.Model(equations=[f"{left} = 1 - x"], parameters={"eps": 2, "epsilon": 2}, start=[0])
    assert model.field[0].subs(dict.fromkeys(model.parameter_symbols, 2)) == (1 - model.state_symbols[0]) / 2
