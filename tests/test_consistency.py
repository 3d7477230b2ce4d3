"""What was set in one place holds in the next."""

import csv
import json
import re

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.workflow.config.settings import Config
from tests.support import DATA, ROOT, SMALL_SCAN, chunk_dates, system, words

HOPF = {"x": "r=20:30", "y": "sigma=8:12", "near": {"r": 25, "sigma": 10}}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_curve_keeps_the_fixed_values_of_its_scan_that_it_does_not_set():
    axes = {"x": "a=4.2:4.8:2", "y": "b=0.45:0.55:2"}
    kf.run_scan("laser", out="s.zarr", fixed={"g": 52}, kneading={"length": 1}, **axes)
    found = kf.bifurcation_curve(None, "pitchfork", scan="s.zarr", near={"a": 4.5, "b": 0.5}, fixed={"sigma": 1.5})
    assert (found.fixed["g"], found.fixed["sigma"]) == (52, 1.5)


def test_so_does_a_curve_in_a_config_and_likewise_its_kneading_keys():
    scan = {"model": "laser", "x": "a=4:5:2", "y": "b=0.4:0.6:2", "fixed": {"g": 52, "sigma": 3}}
    scan["kneading"] = {"separatrix": "left", "rule": "section", "section": "D21"}
    curve = {"kind": "homoclinic", "word": "-", "fixed": {"D23_0": 0.1}, "kneading": {"rule": "turning_point"}}
    diagram = {"scan": "s", "y": "sigma=1:2", "fixed": {"b": 0.5}, "curves": {"c": curve}}
    settings = Config.checked({"scans": {"s": scan}, "diagrams": {"d": diagram}}).curves("d")["c"]
    assert settings.fixed == {"g": 52, "b": 0.5, "D23_0": 0.1}
    assert (settings.kneading.separatrix, settings.kneading.section) == ("left", None)


@pytest.mark.parametrize(("name", "kind"), [("frequency", "hopf"), ("period", "cycles"), ("stable", "cycles")])
def test_a_parameter_named_like_a_column_keeps_its_values(name, kind, tmp_path):
    (tmp_path / "m.yaml").write_text(re.sub(r"\br\b", name, (ROOT / "kneadflow/models/lorenz.yaml").read_text()))
    keys = {"y": "sigma=9:11", "near": {name: 25, "sigma": 10}} if kind == "hopf" else {"near": {name: 25}}
    found = kf.bifurcation_curve("m.yaml", kind, x=f"{name}=24:26", start="hopf", **keys)
    columns = found.curves[0].columns
    assert 24 - 1e-9 <= min(columns[name]) < max(columns[name]) <= 26 + 1e-9
    assert max(columns[f"{name}_"]) < 11
    assert kf.plot_curves(found).lines


def test_curves_for_other_parameters_are_laid_over_a_scan_with_a_warning(store, recwarn):
    scan = kf.open_scan(store)
    hopf = kf.bifurcation_curve("lorenz", "hopf", fixed={"b": 2}, **HOPF)
    for source in (store, kf.kneadings("lorenz", {"sigma": scan.sigma, "r": scan.r})):
        with pytest.warns(UserWarning, match="b=2, not 2.66666666667 as in the scan"):
            kf.plot_curves(hopf, ax=kf.plot_scan(source))
    kf.plot_curves(kf.open_diagram(DATA / "diagrams/loop-1.json"), ax=kf.plot_scan(store))
    assert not [each for each in recwarn if "curves" in str(each.message)]


def test_an_open_scan_outlives_a_change_of_folder_but_says_if_it_is_gone(store, monkeypatch):
    scan = kf.open_scan(store.name)
    monkeypatch.chdir(ROOT)
    assert (scan.status != kf.Status.PENDING).all()
    store.rename(store.with_name("other.zarr"))
    with pytest.raises(kf.KneadflowError, match="moved or deleted"):
        scan.status.load()


@pytest.mark.slow
def test_a_timed_orbit_is_not_cut_short_by_the_longest_word(monkeypatch):
    orbit = kf.orbit("lorenz", time=16_000, precision="draft")
    assert (orbit.time[-1], orbit.status, orbit.symbols.size > 20_000) == (16_000, kf.Status.COMPLETE, True)
    monkeypatch.setattr("kneadflow.kneading.tracing.trace.MAX_STEPS", 100)
    with pytest.raises(kf.InputError, match="million steps"):
        kf.orbit("lorenz", time=100)


def test_the_picture_of_a_point_shows_the_orbit_whose_exponents_are_printed(monkeypatch):
    drawn = []
    monkeypatch.setattr("kneadflow.plotting.orbits.save_orbit", lambda orbit, *_: drawn.append(orbit))
    assert main(["point", "lorenz", "--lyapunov", "--separatrix", "left", "--out", "x.png"]) == 0
    assert drawn[0].symbols[0] == -1


def test_an_edit_of_a_models_parameters_is_honoured_everywhere():
    model = kf.load_model("lorenz")
    model.parameters["b"] = "4/2"
    scan = kf.run_scan(model, out="s.zarr", **SMALL_SCAN)
    np.testing.assert_array_equal(
        scan.symbols, kf.kneadings("lorenz", {"sigma": scan.sigma, "r": scan.r, "b": 2}).symbols
    )
    assert (scan.b, model.to_dict()["parameters"]["b"], kf.orbit(model).parameters["b"]) == (2, 2, 2)
    assert kf.bifurcation_curve(model, "hopf", **HOPF).fixed == {"b": 2}
    assert words(kf.kneadings(model)) != words(kf.kneadings("lorenz"))
    model.parameters["beta"] = 2
    with pytest.raises(kf.InputError, match="no parameter 'beta'"):
        kf.kneadings(model)


def test_a_curve_saved_as_a_table_holds_the_curve(tmp_path):
    line = "curve lorenz hopf --x r=20:30 --y sigma=8:12 --near r=25 sigma=10 --mark sigma=10 --out hopf.csv"
    assert main(line.split()) == 0
    with (tmp_path / "hopf.csv").open() as file:
        *rows, special = csv.DictReader(file)
    r, sigma, frequency = (np.array([float(row[name]) for row in rows]) for name in ("r", "sigma", "frequency"))
    assert (len(rows) > 20, special["kind"]) == (True, "sigma=10")
    np.testing.assert_allclose(r, sigma * (sigma + 8 / 3 + 3) / (sigma - 8 / 3 - 1))
    np.testing.assert_allclose(frequency**2, 8 / 3 * (r + sigma))


def test_a_store_that_the_first_engine_may_have_got_wrong_is_kept_with_a_warning(tmp_path, caplog, capsys):
    keys = {"x": "alpha=9:10:2", "y": "k=50:60:2", "out": tmp_path / "s.zarr", "kneading": {"length": 2}}
    kf.run_scan(system("chua_steep")[0], **keys)
    dates = chunk_dates(keys["out"])
    metadata = json.loads((keys["out"] / "zarr.json").read_text())
    assert "steep function" not in caplog.text
    del metadata["attributes"]["engine"]
    (keys["out"] / "zarr.json").write_text(json.dumps(metadata))
    kf.run_scan(system("chua_steep")[0], **keys)
    assert ("could step over a steep function" in caplog.text, chunk_dates(keys["out"])) == (True, dates)
    assert main(["status", str(DATA / "stores/kneading-1.zarr")]) == 0
    assert "begun by a release" not in capsys.readouterr().out
