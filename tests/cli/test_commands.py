import sys

import pytest
import xarray as xr

from kneadflow.cli import main
from kneadflow.process import progress
from tests.support import run_command

SCAN = "scan lorenz --x r=0:30:9 --y sigma=5:10:6 --out s.zarr"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_point(capsys):
    assert main(["point", "lorenz", "r=20", "--length", "4", "sigma=10"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert (lines[1].split(), lines[3].split()) == (["word", "+---"], ["P(0.5)", "0.125"])


def test_scan_status_plot(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0)
    assert main([*SCAN.split(), "b=2", "--chunk", "3"]) == 0
    assert "54 of 54 points" in capsys.readouterr().err
    (tmp_path / "s.zarr/count/c.1.1").unlink()
    assert main(["status", "s.zarr"]) == 0
    report = capsys.readouterr().out
    assert all(text in report for text in ("incomplete", "5 of 6", "b=2.0", "no_saddle", "count/c.1.1 is missing"))
    with pytest.warns(UserWarning, match="c.1.1 is missing"):
        assert main(["plot", "s.zarr", "--q", "0.6"]) == 0
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("point lorenz r", "NAME=VALUE"),
        ("point lorenz r=2,5", "r: '2,5' has a comma"),
        ("point lorenz --q 1.5", "0 < q < 1"),
        ("point absent.yaml", "absent.yaml: cannot be read"),
        ("point lorenz --count 2", "--count needs --lyapunov"),
        ("point laser --rule winding", "add `foci`"),
        ("status absent.zarr", "no such store"),
        ("plot absent.zarr --out picture.docx", "no picture format"),
        (SCAN + " r=3", "r is given twice"),
        (SCAN + " --workers 0", "workers: must be greater"),
        (SCAN.replace("r=", "rho="), "no parameter 'rho'"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(command, message, capsys, tmp_path):
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


def test_exponents_and_reductions(tmp_path, capsys):
    assert main([*SCAN.split(), "--rule", "section", "--section", "z-(r-1)"]) == 0
    assert main(["reduce", "s.zarr", "unimodal", "period", "word", "--q", "0.5", "0.6", "--out", "r.zarr"]) == 0
    assert xr.open_zarr("r.zarr").unimodal.sizes == {"q": 2, "sigma": 6, "r": 9}
    assert main(["reduce", "s.zarr", "entropy", "--out", "s.zarr"]) == 2
    assert main(["point", "lorenz", "r=10", "--lyapunov", "--count", "2"]) == 0
    assert main(["point", "lorenz", "r=350", "--reductions"]) == 0
    output = capsys.readouterr()
    assert "left as it is" in output.err
    assert "equilibrium" in output.out
    assert "period 2, (-+)" in output.out


def test_help_imports_nothing_heavy():
    output = run_command([sys.executable, "-X", "importtime", "-m", "kneadflow", "--help"])
    assert "usage: kneadflow" in output
    assert not any(name in output for name in ("numpy", "sympy", "pydantic"))
