"""A user's shell script, with every command and flag of the first release. Add to it, and never change what it has."""

import shlex

import pytest
import xarray as xr

import kneadflow as kf
from kneadflow.cli import main

WORDS = "--separatrix left --escape-radius 1e5 --length 12 --precision double --verify --max-time 500 --max-steps 5000"
RULES = ["--rule winding --projection z", "--rule section --section 'r - 1 - z' --direction falling", "--refine"]
EXPONENTS = "--lyapunov --count 3 --time 50 --transient 10 --separatrix left --escape-radius 1e5"
SCAN = "scan lorenz b=8/3 --x r=10:40:8 --y sigma=8:12:6:log"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        output = capsys.readouterr()
        return output.out + output.err

    return run


def test_version_and_init(run, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"kneadflow {kf.__version__}\n"
    assert "study/model.yaml" in run("init study")


def test_point_and_check(run, tmp_path):
    output = run(f"point lorenz r=20 {WORDS} --q 0.7 --reductions --out point.png")
    assert all(text in output for text in ("word       -+++++++++++", "trusted", "P(0.7)", "entropy", "tail"))
    assert "attractor  chaos" in run(f"point lorenz r=35 {EXPONENTS}")
    assert "eigenvalues" in run(f"check lorenz r=20 {WORDS} --variables x y --out check.png")
    assert {path.name for path in tmp_path.iterdir()} == {"point.png", "check.png"}


@pytest.mark.parametrize("flags", RULES)
def test_the_flags_of_words_in_every_command(run, flags):
    assert "word       +--" in run(f"point lorenz {flags}")
    assert "right        +--" in run(f"check lorenz {flags}")
    assert "48 points" in run(f"{SCAN} --out s.zarr --dry-run {flags}")


def test_a_scan_and_what_is_made_of_it(run, tmp_path):
    assert "computed 4 chunks" in run(f"{SCAN} {WORDS} --out s.zarr --workers 1 --chunk 4")
    assert "s.zarr: complete" in run("status s.zarr")
    shows = ["invariant", "unimodal", "entropy", "word", "period", "complexity", "trusted"]
    run(f"reduce s.zarr {' '.join(shows)} --q 0.5 0.6 --window 2:10 --trusted --out r.zarr")
    assert set(xr.open_zarr("r.zarr")) == {*shows, "status", "block", "period_complexity"}
    run("centres s.zarr --out centres.json")
    run("curve s.zarr homoclinic --word - --out loop.json")
    run("plot s.zarr --show unimodal --q 0.6 --window 2:10 --trusted --colours magma --curves loop.json centres.json")
    run(f"{SCAN} {EXPONENTS} --out e.zarr")
    run("plot e.zarr --show uncertainty --colors magma --out e.pdf")
    assert all((tmp_path / name).exists() for name in ("s.png", "e.pdf"))


def test_the_flags_of_clusters(run, tmp_path):
    (tmp_path / "cluster.yaml").write_text("cores: 2")
    assert "48 points" in run(f"{SCAN} --out s.zarr --dry-run --slurm cluster.yaml")
    assert "48 points" in run(f"{SCAN} --out s.zarr --dry-run --scheduler tcp://127.0.0.1:1")


def test_bifurcations(run):
    assert "r=30.868" in run("t-point lorenz r=31 sigma=10 --fixed b=8/3 --word '+(-)'")
    hopf = "--x r=10:30 --y sigma=8:12 --near r=25 sigma=10 --mark sigma=10 --equilibrium side --turns 2"
    assert "r=24.736842" in run(f"curve lorenz hopf b=8/3 {hopf} --out hopf.json")
    assert "cycles:" in run("curve lorenz cycles --x r=23:26 --near r=25 --start hopf --along r --out cycles.json")
