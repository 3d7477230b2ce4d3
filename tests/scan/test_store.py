import json
import shutil
import warnings

import numpy as np
import pytest
import xarray as xr
import zarr

import kneadflow as kf
from kneadflow.base.version import DIAGRAM_FORMAT, ENGINE, STORE_FORMAT
from kneadflow.cli import main
from kneadflow.methods.base import Variable
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.filling import fill
from kneadflow.scan.store import encoding
from kneadflow.scan.store.legacy import RELEASES
from kneadflow.scan.store.lock import driver_lock
from kneadflow.scan.store.store import Store
from tests.support import DATA, ROOT, SMALL_SCAN, chunk_dates, contents


def test_a_scan_holds_the_words_of_its_points(store):
    scan = kf.open_scan(store)
    assert scan.symbols.chunks is not None
    direct = kf.kneadings("lorenz", {"sigma": scan.sigma, "r": scan.r})
    np.testing.assert_array_equal(scan.symbols, direct.symbols)
    np.testing.assert_array_equal(scan.status, direct.status)


def test_plain_xarray_opens_it_as_documented(store):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = xr.open_zarr(store).load()
    np.testing.assert_array_equal(plain.r, np.linspace(20, 60, 21))
    assert plain.scan["model"]["equations"]["x"] == "sigma*(y - x)"
    symbols = 2 * np.unpackbits(plain.words.values, axis=-1, count=50).astype(np.int8) - 1
    np.testing.assert_array_equal(symbols, kf.open_scan(store).symbols)


@pytest.mark.parametrize(("chunk", "workers"), [(3, 3), (100, 1), (None, 2)])
def test_symbols_depend_on_neither_chunks_nor_workers(store, tmp_path, chunk, workers):
    other = kf.run_scan("lorenz", out=tmp_path / "other.zarr", workers=workers, **SMALL_SCAN | {"chunk": chunk})
    xr.testing.assert_equal(other, kf.open_scan(store))


DAMAGE = {
    "unfinished": ("receipts/1.2.json", None),
    "missing": ("words/c.1.2.0", None),
    "truncated": ("words/c.1.2.0", lambda data: data[:-5]),
    "emptied": ("status/c.1.2", lambda data: b""),
    "one bit": ("count/c.1.2", lambda data: data[:9] + bytes([data[9] ^ 1]) + data[10:]),
    "receipt": ("receipts/1.2.json", lambda data: data[:9]),
}


@pytest.mark.filterwarnings("ignore:.*read as pending")
@pytest.mark.parametrize("kind", DAMAGE)
def test_a_bad_chunk_is_a_named_hole_and_alone_is_recomputed(store, kind, caplog):
    whole = contents(store)
    dates = chunk_dates(store)
    file, change = DAMAGE[kind]
    (store / file).write_bytes(change(whole[file])) if change else (store / file).unlink()
    scan = kf.open_scan(store).load()
    assert (scan.status == kf.Status.PENDING).sum() == (scan.symbols == 0).all("symbol").sum() == 5 * 5

    kf.run_scan("lorenz", out=store, **SMALL_SCAN)
    assert contents(store) == whole
    assert [name for name, date in chunk_dates(store).items() if date != dates[name]] == ["1.2"]
    assert (file in caplog.text) == (kind != "unfinished")


@pytest.mark.parametrize("file", ["r/c.0", "words/zarr.json", "receipts/frame.json"])
def test_a_lost_axis_or_description_is_made_again(store, file):
    whole = contents(store)
    dates = chunk_dates(store)
    (store / file).unlink()
    assert not Store(store).audit().complete
    kf.run_scan("lorenz", out=store, **SMALL_SCAN)
    assert (contents(store), chunk_dates(store)) == (whole, dates)


@pytest.mark.parametrize(
    "change", [{"x": "r=20:61:21"}, {"fixed": {"b": 2}}, {"kneading": {"length": 49}}, {"kneading": {"max_time": 9}}]
)
def test_other_settings_are_refused_and_change_nothing(store, change):
    whole = contents(store)
    with pytest.raises(kf.InputError, match=f"differs in {next(iter(change))}"):
        kf.run_scan("lorenz", out=store, **SMALL_SCAN | change)
    assert contents(store) == whole


def test_other_equations_are_refused_but_other_spacing_is_not(store):
    fields = kf.load_model("lorenz").to_dict()
    dates = chunk_dates(store)
    fields["equations"]["z"] = "x * y-b*z"
    kf.run_scan(kf.Model(**fields), out=store, fixed={"b": 8 / 3}, kneading={"length": 50}, **SMALL_SCAN | {"chunk": 5})
    assert chunk_dates(store) == dates
    fields["equations"]["z"] = "x*x - b*z"
    with pytest.raises(kf.InputError, match="differs in model"):
        kf.run_scan(kf.Model(**fields), out=store, **SMALL_SCAN)


def test_a_folder_of_other_things_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("years")
    with pytest.raises(kf.InputError, match="not a kneadflow store"):
        kf.run_scan("lorenz", out=tmp_path, **SMALL_SCAN)
    assert contents(tmp_path) == {"thesis.tex": b"years"}


def test_a_second_driver_is_refused(store):
    with driver_lock(store), pytest.raises(kf.KneadflowError, match=r"process \d+ on .* is already running"):
        kf.run_scan("lorenz", out=store, **SMALL_SCAN)


def test_a_later_format_is_refused(store):
    metadata = json.loads((store / "zarr.json").read_text())
    metadata["attributes"]["kneadflow_format"] = STORE_FORMAT + 1
    (store / "zarr.json").write_text(json.dumps(metadata))
    with pytest.raises(kf.InputError, match="upgrade"):
        kf.open_scan(store)


def test_a_kneading_store_of_format_1_opens_whole():
    path = DATA / "stores" / "kneading-1.zarr"
    scan = kf.open_scan(path)
    store = Store(path)
    assert store.audit().complete
    assert store.definition.fingerprint == scan.fingerprint
    np.testing.assert_array_equal(scan.symbols, kf.kneadings("lorenz", {"sigma": scan.sigma, "r": scan.r}, 12).symbols)


def test_a_lyapunov_store_of_format_1_opens_whole_and_resumes(tmp_path):
    path = shutil.copytree(DATA / "stores" / "lyapunov-1.zarr", tmp_path / "old.zarr")
    stored = kf.open_scan(path).load()
    assert stored.exponents.dims == ("sigma", "r", "exponent")
    assert stored.attractor.sel(sigma=10).values.tolist() == [kf.Attractor.EQUILIBRIUM] * 2 + [kf.Attractor.CHAOS]
    (path / "exponents/c.0.0.0").unlink()
    axes = {"x": "r=0.5:30:3", "y": "sigma=10:12:2"}
    resumed = kf.run_scan("lorenz", out=path, lyapunov={"count": 2, "time": 100}, **axes)
    np.testing.assert_allclose(resumed.exponents, stored.exponents, atol=0.15)


def test_reductions_appear_only_when_whole(tmp_path, monkeypatch):
    def fail(self, folder, **_):
        folder.mkdir()
        (folder / "half").touch()
        raise OSError(28, "No space left on device")

    monkeypatch.chdir(tmp_path)
    kf.run_scan("lorenz", x="r=20:30:3", y="sigma=8:12:2", out="s.zarr")
    assert main(["reduce", "s.zarr", "invariant", "--out", "new/old.zarr"]) == 0
    monkeypatch.setattr(xr.Dataset, "to_zarr", fail)
    assert 0 not in [main(["reduce", "s.zarr", "period", "--out", f"new/{name}.zarr"]) for name in ("old", "other")]
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["old.zarr"]
    assert "invariant" in xr.open_zarr("new/old.zarr")


def test_the_version_rises_with_each_format_and_engine():
    """If this fails, raise `__version__`, and add its row to the releases. An earlier row never changes."""
    version, release = list(RELEASES.items())[-1]
    assert (version, *map(max, release)) == (kf.__version__, STORE_FORMAT, DIAGRAM_FORMAT, ENGINE)
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32", "float64", "bool"])
@pytest.mark.parametrize("region", [(4, 5), (3, 2)])
def test_a_chunk_has_the_bytes_that_zarr_would_write(dtype, region):
    variable = Variable(dtype, {}, {"inner": 3}, fill=np.nan if "float" in dtype else 0)
    values = np.random.default_rng(0).integers(0, 3, (*region, 3)).astype(dtype)
    files = {}
    keys = {"dtype": dtype, "fill_value": variable.fill, **encoding.zarr_encoding((4, 5, 3))}
    zarr.create_array(files, shape=values.shape, **keys)[:] = values
    content = encoding.encode(variable, (4, 5), values)
    assert content == files["c.0.0.0"].to_bytes()
    np.testing.assert_array_equal(encoding.decode(variable, (4, 5), region, content), values)


def test_todays_engine_finishes_an_older_store_and_status_tells_of_both(tmp_path, capsys):
    store = shutil.copytree(DATA / "stores/kneading-1.zarr", tmp_path / "s.zarr")
    definition = Store(store).definition
    (store / "receipts/0.0.json").unlink()
    stale = tmp_path / "s.reduce.parts"
    stale.mkdir()
    kept = {file: date for file, date in chunk_dates(store).items() if "/c.0.0" not in str(file)}
    fill(Store(store), ClusterSettings())
    assert (kept.items() <= chunk_dates(store).items(), stale.exists()) == (True, False)
    fresh = Store.prepare(tmp_path / "new.zarr", definition)
    fill(fresh, ClusterSettings())
    assert (store / "receipts/0.0.json").read_text() == (fresh.path / "receipts/0.0.json").read_text()
    main(["status", str(store)])
    assert f"by engine 1 and 1 chunk by engine {ENGINE}" in capsys.readouterr().out
    main(["status", str(fresh.path)])
    assert "engines" not in capsys.readouterr().out


def test_a_store_of_a_newer_engine_is_left_as_it_is(store):
    metadata = json.loads((store / "zarr.json").read_text())
    metadata["attributes"]["engine"] = ENGINE + 1
    (store / "zarr.json").write_text(json.dumps(metadata))
    (store / "receipts/0.0.json").unlink()
    with pytest.raises(kf.InputError, match="begun by a newer release"):
        kf.run_scan("lorenz", out=store, **SMALL_SCAN)
