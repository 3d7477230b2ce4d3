"""A study folder as the first release left it, with every config key, one scan finished and two cut short."""

import shutil

import numpy as np
import pytest
import xarray as xr

import kneadflow as kf
from tests.support import DATA, chunk_dates, snakemake


@pytest.mark.slow
def test_it_goes_on_without_computing_a_chunk_again(tmp_path):
    study = shutil.copytree(DATA / "released/study", tmp_path / "study", symlinks=True)
    stores = sorted(study.glob("output/scans/*/*.zarr"))
    dates = [chunk_dates(store) for store in stores]
    assert [len(each) for each in dates] == [1, 4, 2]
    reduced = xr.open_zarr(study / "output/reductions/finished.zarr").load()

    snakemake(study)

    assert sorted(study.glob("output/scans/*/*.zarr")) == stores
    for store, before in zip(stores, dates, strict=True):
        assert before.items() <= chunk_dates(store).items()
        assert (kf.open_scan(store).status != kf.Status.PENDING).all()
    xr.testing.assert_equal(xr.open_zarr(study / "output/reductions/finished.zarr"), reduced)
    half = kf.open_scan(study / "output/scans/half.zarr")
    rule = {"rule": "section", "section": "z - 1", "direction": "falling"}
    direct = kf.kneadings(study / "model.yaml", {"lambda": half["lambda"], "alpha": half.alpha}, 16, **rule)
    np.testing.assert_array_equal(half.symbols, direct.symbols)
    for name in ("finished.png", "finished.q.pdf", "finished.word.png", "half.pixels.png", "chaos.comparison.png"):
        assert (study / "output/figures" / name).exists()
    assert [curve.name for curve in kf.open_diagram(study / "output/diagrams/plane.json").curves] == ["loop", "hopf"]
