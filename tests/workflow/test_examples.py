"""The examples beyond the paper, on small grids."""

import pytest
from PIL import Image

import kneadflow as kf
from kneadflow.workflow.config.settings import load_config
from tests.likeness import painted_share
from tests.support import ROOT, copy_workflow, snakemake

pytestmark = [pytest.mark.slow, pytest.mark.long, pytest.mark.timeout(4 * 3600)]

CONFIG = load_config([ROOT / "config/examples.yaml"])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = copy_workflow(tmp_path_factory.mktemp("examples"))
    snakemake(folder, "--configfile", "config/examples.yaml", "--config", "resolution=60")
    return folder / CONFIG.results


@pytest.mark.parametrize("name", CONFIG.scans)
def test_each_scan_is_finished_and_painted(results, name):
    assert (kf.open_scan(results / f"scans/{name}.zarr").status != kf.Status.PENDING).all()
    assert painted_share(Image.open(results / f"figures/{name}.png")) > 0


@pytest.mark.parametrize("name", CONFIG.diagrams)
def test_each_curve_is_found(results, name):
    found = kf.open_diagram(results / f"diagrams/{name}.json")
    assert len(found.curves) >= len(CONFIG.curves(name))
