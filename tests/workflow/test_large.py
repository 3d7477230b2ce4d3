"""What makes a very large study finish: estimates for every rule, work that is kept, and curves that may fail."""

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import kneadflow as kf
from kneadflow.plotting.paintings import paint
from kneadflow.plotting.settings import Picture
from kneadflow.scan.reductions.display import reduced_at
from kneadflow.scan.reductions.values import reduce_all
from kneadflow.scan.store.store import Store
from kneadflow.workflow.config.settings import Config
from kneadflow.workflow.rules import needs
from kneadflow.workflow.stages import pixels, programs
from tests.support import SMALL_SCAN, contents, copy_workflow, snakemake

HUGE = """
scans:
  huge: {model: lorenz, x: "r=10:130:1e5", y: "sigma=1:65:1e5", chunk: 1000, loops: true, centres: true}
diagrams:
  curves: {scan: huge, curves: {l1: {kind: homoclinic, word: "+"}}}
"""
WITH_CURVES = """
scans:
  mine: {model: lorenz, x: "r=10:40:20", y: "sigma=5:20:15", reductions: [], diagrams: [curves]}
diagrams:
  curves:
    scan: mine
    curves:
      loop: {kind: homoclinic, word: "+"}
      hopf: {kind: hopf, near: {r: 25, sigma: 10}}
      lost: {kind: t_point, near: {r: 12, sigma: 6}}
"""


def run(folder, config, *arguments, **options):
    (folder / "config/config.yaml").write_text(config)
    return snakemake(folder, *arguments, **options)


@pytest.mark.slow
def test_a_dry_run_counts_every_rule_and_names_the_cure_for_what_will_not_fit(tmp_path):
    copy_workflow(tmp_path)
    (tmp_path / "slurm/cluster.yaml").write_text("memory: 500M\nwalltime: 1m")
    output = run(tmp_path, HUGE, "--dry-run")
    for rule in ("reduce", "loops", "centres", "pictures", "curves: diagram", "in all"):
        assert f"{rule}: about " in output
    assert "; check yours, or lower the scans' reduced_points" in output
    assert "of memory; raise memory, or lower reduced_points" in output
    assert "in one piece; raise walltime" in output
    assert "check yours" not in run(tmp_path, HUGE.replace("loops:", "reduced_points: 30000, loops:"), "--dry-run")
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("points", [None, 6])
def test_the_files_that_are_counted_are_those_that_are_written(store, tmp_path, monkeypatch, points):
    monkeypatch.setattr("kneadflow.scan.levels._DISPLAY_POINTS", (8, 8, 8))
    monkeypatch.setattr("kneadflow.scan.reductions.blocks._BLOCK_POINTS", 64)
    monkeypatch.setattr("kneadflow.workflow.stages.links.link_to", lambda store: None)
    scan = Config.checked({"scans": {"s": {"model": "lorenz", **SMALL_SCAN, "reduced_points": points}}}).scan("s")
    for q, shows in ([0.3], ["invariant", "period"]), ([0.5, 0.9], ["invariant", "entropy"]):
        programs.reduce(str(store), q, [{"show": show} for show in shows], points, 1, None, str(tmp_path / "r.zarr"))
    files = [name for name in contents(tmp_path / "lorenz.reduce.parts") if not name.endswith("lock")]
    assert needs.reduce_needs(scan, Store(store).partition, q).files == len(files)


@pytest.mark.parametrize("show", ["invariant", "period", "entropy"])
def test_bare_pixels_are_painted_in_strips_with_the_colours_of_the_main_picture(store, tmp_path, monkeypatch, show):
    picture = Picture(show=show).resolved(Store(store).definition.contents)
    values = reduce_all(kf.open_scan(store), [picture]).compute()
    main = paint(reduced_at(values, 11), picture)
    monkeypatch.setattr(pixels, "_STRIP_POINTS", 50)
    pixels.write_pixels(tmp_path / "pixels.png", values, picture, main)
    image = np.array(Image.open(tmp_path / "pixels.png"))[::-1, :, :3]
    np.testing.assert_array_equal(image, paint(values, picture, like=main).image)
    np.testing.assert_array_equal(image[-1, 0], main.image[-1, 0])  # That corner is flat.


@pytest.mark.slow
@pytest.mark.long
def test_a_curve_that_fails_costs_nothing_else_and_only_changed_curves_are_continued(tmp_path):
    results = copy_workflow(tmp_path) / "results"
    log = results / "logs/diagram/curves.log"
    output = run(tmp_path, WITH_CURVES, check=False)
    assert "error: diagrams.curves.curves.lost: no T-point near r=12" in output
    assert (results / "figures/mine.png").exists()
    diagram = kf.open_diagram(results / "diagrams/curves.json")
    assert ({curve.name for curve in diagram.curves}, list(diagram.missing)) == ({"loop", "hopf"}, ["lost"])
    assert "missing curve: lost" in [text.get_text() for text in kf.plot_curves(diagram).texts]
    assert "curves.lost" in run(tmp_path, WITH_CURVES, check=False)

    mended = WITH_CURVES.replace("r: 12, sigma: 6", "r: 31, sigma: 10")
    run(tmp_path, mended)
    assert "loop is kept\nhopf is kept\n" in log.read_text()
    run(
        tmp_path, mended.replace("10:40:20", "10:40:23"), "results/diagrams/curves.json", "results/reductions/mine.zarr"
    )
    assert "hopf is kept\nlost is kept\n" in log.read_text()
    assert xr.open_zarr(results / "reductions/mine.zarr").sizes["r"] == 23


def test_the_curves_of_a_zoomed_scan_are_cut_to_it(tmp_path):
    scan = {"model": "lorenz", "x": "r=26:28:3", "y": "sigma=12:16:3"}
    curves = {"hopf": {"kind": "hopf", "near": {"r": 25, "sigma": 10}, "marks": {"sigma": [10, 13]}}}
    curves["pitchfork"] = {"kind": "pitchfork", "near": {"r": 2, "sigma": 10}}
    config = Config.checked({"scans": {"s": scan}, "diagrams": {"d": {"scan": "s", "curves": curves}}})
    store = tmp_path / "s.zarr"
    kf.run_scan(**scan, out=store)
    hopf = kf.bifurcation_curve(None, **curves["hopf"], scan=store)
    (curve,) = hopf.curves
    r, sigma = (np.array(curve.columns[name]) for name in hopf.axes)
    np.testing.assert_allclose(r, sigma * (sigma + 8 / 3 + 3) / (sigma - 8 / 3 - 1), rtol=1e-9)
    assert (r.min(), r.max()) == pytest.approx((26, 28))
    assert len(r) > 20
    assert (curve.ends, [point.kind for point in hopf.points]) == (["edge of the window"] * 2, ["sigma=13"])
    assert [str(span) for span in config.curves("d")["hopf"].crop] == ["r=26:28", "sigma=12:16"]
    outside = kf.bifurcation_curve(None, **curves["pitchfork"], scan=store)
    assert (outside.curves, outside.notes) == ([], ["Nothing of it lies within r=26:28 and sigma=12:16."])
    with pytest.raises(kf.InputError, match="outside the region"):
        kf.bifurcation_curve(None, **curves["hopf"], scan=store, x="r=26:28")
