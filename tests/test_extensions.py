"""What docs/architecture.md says can be added takes one file and one line, in a copy of the package."""

import re
import shutil
import sys

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import kneadflow as kf
from tests.likeness import painted_share
from tests.support import ROOT, copy_workflow, run_command, snakemake

pytestmark = pytest.mark.slow

MANUAL = (ROOT / "docs/architecture.md").read_text()
NEW_KIND, NEW_REDUCTION = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
USE_THE_REDUCTION = """
import xarray, kneadflow as kf
from kneadflow.cli import main
from kneadflow.workflow.config.settings import Config
from kneadflow.workflow.config.schemas import schema_text

assert kf.reduce_words("++-+-", "switching").switching == 0.75
assert main(["reduce", "lorenz.zarr", "switching", "--window", "0:9", "--out", "r.zarr"]) == 0
assert 0 < xarray.open_zarr("r.zarr").switching.mean() < 1
assert main(["plot", "lorenz.zarr", "--show", "switching"]) == 0
Config.checked({"scans": {"a": {"model": "lorenz", "x": "r=1:2:3", "y": "b=1:2:3", "reductions": ["switching"]}}})
assert "switching" in schema_text("config")
"""
USE_THE_KIND = """
import queue, xarray
from kneadflow.cli import main
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.tiles.panel import Panel
from kneadflow.explorer.threads import TilePool

assert main(["point", "lorenz", "--power", "--duration", "3"]) == 0
assert main(["scan", "lorenz", "--x", "r=26:40:9", "--power", "--out", "line.zarr"]) == 0
assert main(["plot", "line.zarr"]) == 0
open("halving.yaml", "w").write("{map: {x: a*x}, parameters: {a: 0.5}, start: {x: 1}}")
assert main(["scan", "halving.yaml", "--x", "a=0.5:1:2", "--power", "--duration", "3", "--out", "map.zarr"]) == 0
assert xarray.open_zarr("map.zarr").mean_square.values.tolist() == [(1 + 1 / 4 + 1 / 16) / 3, 1]
exploration, frames = Exploration("results/scans/mine.zarr"), queue.SimpleQueue()
assert exploration.home.panels == "powers"
Panel(exploration, TilePool(1), frames.put, frames.put, "powers").follow(exploration.home, (60, 40))
assert frames.get(timeout=600).painting.bar.label == "mean_square"
"""
NEW_START = """
from pydantic import Field
from kneadflow.orbits.starts.base import STARTS
from kneadflow.orbits.starts.given import Given
from kneadflow.simd.transfers import write

@STARTS.add
class Diagonal(Given):
    name, summary, key = "diagonal", "on the diagonal", (float | None, Field(None, description="each variable"))

    def is_usual_for(self, model):
        return False

    def launch(self, records, queue, model, settings, own):
        write(records, queue, state=settings.diagonal, saddle=settings.diagonal)
        own.run(records, queue)
"""
USE_THE_START = """
import kneadflow as kf
for model in ("lorenz", "rossler"):
    axis = "c=5:6:4" if model == "rossler" else "r=26:40:4"
    new, given, usual = (
        kf.run_scan(model, x=axis, out=f"{model}{index}.zarr", kneading={"length": 20, **keys}).event_state.values
        for index, keys in enumerate([{"diagonal": -3}, {"start": [-3, -3, -3]}, {}])
    )
    assert (new == given).all() and not (new == usual).all()
"""
NEW_CURVE = """
from kneadflow.bifurcations.kinds.base import CURVE_KINDS
from kneadflow.bifurcations.kinds.equilibria import HopfCurve

@CURVE_KINDS.add
class Onset(HopfCurve):
    name = "onset"
"""
USE_THE_CURVE = """
import kneadflow as kf
place = {"x": "r=20:30", "y": "sigma=8:12", "near": {"r": 25, "sigma": 10}}
found = kf.bifurcation_curve("lorenz", "onset", **place, marks={"sigma": 10})
assert abs(found.points[0].parameters["r"] - 470 / 19) < 1e-8
kf.plot_curves(found, out="onset.png")
"""


def extend(folder, package, name, code):
    """The working folder comes first on Python's path, so the copy is the package for any command that runs there."""
    place = shutil.copytree(ROOT / "kneadflow", folder / "kneadflow") / package
    (place / f"{name}.py").write_text(code)
    line = f"import kneadflow.{package.replace('/', '.')}.{name}\n"
    text = (place / "__init__.py").read_text()
    (place / "__init__.py").write_text(re.sub(r"(?m)^(?=from kneadflow)", line, text, count=1))


def run_python(folder, code):
    return run_command([sys.executable, "-c", code], cwd=folder)


def test_a_new_kind_of_scan_runs_from_a_config_and_is_painted(tmp_path):
    extend(copy_workflow(tmp_path), "scan/kinds", "power", NEW_KIND)
    (tmp_path / "config/config.yaml").write_text(re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[0])
    snakemake(tmp_path)
    assert painted_share(Image.open(tmp_path / "results/figures/mine.png")) > 0.15
    corner = xr.open_zarr(tmp_path / "results/scans/mine.zarr").mean_square.sel(r=100, sigma=20)
    orbit = kf.orbit("lorenz", {"r": 100, "sigma": 20}, time=3)
    np.testing.assert_allclose(corner, (orbit.observable**2).integrate("time") / 3, rtol=1e-3)
    assert "mean_square" in run_python(tmp_path, USE_THE_KIND)


def test_a_new_reduction(store, tmp_path):
    extend(tmp_path, "words/reductions", "switching", NEW_REDUCTION)
    run_python(tmp_path, USE_THE_REDUCTION)


def test_a_new_start_is_used_whether_or_not_the_model_has_its_own(tmp_path):
    extend(tmp_path, "orbits/starts", "diagonal", NEW_START)
    run_python(tmp_path, USE_THE_START)


def test_a_new_kind_of_curve(tmp_path):
    extend(tmp_path, "bifurcations/kinds", "onset", NEW_CURVE)
    run_python(tmp_path, USE_THE_CURVE)
