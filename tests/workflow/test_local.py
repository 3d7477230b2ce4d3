import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import kneadflow as kf
from tests.support import ROOT, chunk_dates, contents, copy_workflow, snakemake

CONFIG = """
q: [0.5, 0.7]
scans:
  mine: {model: lorenz, x: "r=10:60:30", y: "sigma=5:20:20", chunk: 10}
  chaos: {model: lorenz, x: "r=10:60:9", y: "sigma=5:20:9", lyapunov: {time: 20}, compare: mine, diagrams: [plane]}
diagrams:
  plane: {model: lorenz, x: "r=10:30", y: "sigma=5:20", curves: {loop: {kind: homoclinic, word: "+"}}}
"""


def run(folder, config, **options):
    (folder / "config/config.yaml").write_text(config)
    return snakemake(folder, **options)


@pytest.mark.slow
def test_each_change_reruns_only_what_it_affects(tmp_path):
    results = copy_workflow(tmp_path) / "results"
    run(tmp_path, CONFIG)
    store = (results / "scans/mine.zarr").resolve()
    dates = chunk_dates(store)
    whole = contents(store)
    picture = (results / "figures/mine.png").read_bytes()
    assert all((results / f"figures/{name}.pdf").exists() for name in ("mine.entropy", "mine.q", "chaos.comparison"))
    assert kf.open_diagram(results / "diagrams/plane.json").curves[0].name == "loop"
    assert "Nothing to be done" in run(tmp_path, CONFIG)

    repainted = CONFIG.replace("0.5", "0.9").replace("chunk: 10", "chunk: 10, picture: {colours: magma}")
    assert "rule evaluate" not in run(tmp_path, repainted)
    assert (results / "figures/mine.png").read_bytes() != picture
    reduced = xr.open_zarr(results / "reductions/mine.zarr")
    np.testing.assert_array_equal(reduced.invariant.sel(q=0.9), kf.kneading_invariant(kf.open_scan(store), 0.9))

    (tmp_path / "config/config.yaml").write_text(CONFIG.replace("10:60", "10:70"))
    snakemake(tmp_path, "results/reductions/mine.zarr")
    assert kf.open_scan(results / "scans/mine.zarr").r[-1] == 70
    assert (chunk_dates(store), contents(store)) == (dates, whole)

    (store / "words/c.1.1.0").write_bytes(b"cut")
    output = run(tmp_path, CONFIG)
    assert "words/c.1.1.0 is damaged" in output
    assert "computed 1 chunk and kept 5" in output
    assert contents(store) == whole
    assert (results / "figures/mine.png").read_bytes() == picture


FRAMED = """
q: [0.5, 0.7]
scans:
  mine:
    model: lorenz
    x: r=10:60:26
    y: sigma=5:20:16
    fixed: {b: 2.5}
    table: true
    picture:
      title: It's $P$; {mine}
      xlabel: Rayleigh number
      crop: r=20:40
      size: 3x2.5in
      dpi: 100
      format: [png, svg]
      window: "2:30"
    reductions: [entropy, {show: runs, title: Runs, format: jpg}]
"""


@pytest.mark.slow
def test_a_config_frames_its_pictures_and_asks_for_a_table(tmp_path):
    results = copy_workflow(tmp_path) / "results"
    run(tmp_path, FRAMED)
    names = {path.name.removeprefix("mine.") for path in (results / "figures").iterdir()}
    assert names == {"png", "svg", "entropy.png", "entropy.svg", "runs.jpg", "q.png", "q.svg", "pixels.png"}
    for name, size in (
        ("png", (300, 250)),
        ("entropy.png", (300, 250)),
        ("q.png", (600, 250)),
        ("pixels.png", (26, 16)),
    ):
        picture = Image.open(results / f"figures/mine.{name}")
        assert (picture.size, picture.info["Description"]) == (size, "lorenz b=2.5")
    texts = re.findall(r"<!-- (.*) -->", (results / "figures/mine.svg").read_text())
    assert {"It's $P$; {mine}", "Rayleigh number", "40"} <= set(texts)
    assert "60" not in texts
    table = pd.read_csv(results / "tables/mine.csv")
    expected = kf.kneading_invariant(kf.open_scan(results / "scans/mine.zarr"), 0.5, window="2:30")
    np.testing.assert_allclose(table["invariant_0.5"], expected.values.ravel(), rtol=1e-6)
    assert (table["r"][1], table["sigma"][26]) == (12, 6)

    output = run(tmp_path, FRAMED.replace("Rayleigh number", "Ra"))
    assert re.findall(r"rule (\w+):", output) == ["pictures_mine", "all"]


def test_a_bad_config_stops_before_any_job(tmp_path):
    output = run(copy_workflow(tmp_path), CONFIG.replace("chunk", "chunks"), check=False)
    assert "scans.mine: unknown key 'chunks'; did you mean 'chunk'?" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
@pytest.mark.long
def test_the_report_has_the_settings_that_made_each_picture_and_an_upgrade_redraws_it(tmp_path):
    config = 'scans: {mine: {model: lorenz, x: "r=10:60:31", y: "sigma=5:20:29", reductions: []}}'
    (copy_workflow(tmp_path) / "config/config.yaml").write_text(config)
    snakemake(tmp_path, "--config", "resolution=7")
    snakemake(tmp_path, "--report", "report.html")
    page = (tmp_path / "report.html").read_text()
    assert ("points: 7" in page, "points: 31" in page) == (True, False)

    assert "Nothing to be done" in snakemake(tmp_path, "--dry-run", "--config", "resolution=7")
    upgraded = shutil.copytree(ROOT / "kneadflow", tmp_path / "kneadflow")  # the working folder comes first on the path
    (upgraded / "plotting/style.py").write_text((upgraded / "plotting/style.py").read_text() + "DPI = 100\n")
    plan = snakemake(tmp_path, "--dry-run", "--config", "resolution=7")
    assert ("rule pictures_mine" in plan, "rule evaluate" in plan) == (True, False)


@pytest.mark.slow
@pytest.mark.long
def test_a_chunk_that_a_crash_emptied_is_made_again_by_the_next_run(tmp_path):
    folder = copy_workflow(tmp_path)
    (folder / "config/config.yaml").write_text('scans: {mine: {model: lorenz, x: "r=20:60:20", y: "sigma=5:20:20"}}')
    snakemake(folder, "scans")
    (store,) = folder.glob("results/scans/mine/*.zarr")
    whole = contents(store)
    chunk = store / "words/c.0.0.0"
    chunk.write_bytes(b"")
    os.utime(chunk, (1, 1))
    snakemake(folder)
    assert contents(store) == whole
