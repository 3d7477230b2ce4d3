"""The quick config, once, and what it must have made."""

import csv

import pytest
from PIL import Image

import kneadflow as kf
from kneadflow.workflow.config.settings import load_config
from tests.likeness import FIGURES, assert_alike, gallery, painted_share
from tests.support import ROOT, assert_words_change, copy_workflow, snakemake

pytestmark = [pytest.mark.slow, pytest.mark.long, pytest.mark.timeout(4 * 3600)]

QUICK = ("--configfile", "config/quick.yaml")
CONFIG = load_config([ROOT / "config/quick.yaml"])
WITH_LOOPS = [
    name for name in CONFIG.diagrams if any(request.kind == "homoclinic" for request in CONFIG.curves(name).values())
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = copy_workflow(tmp_path_factory.mktemp("quick"))
    snakemake(folder, *QUICK)
    return folder / "results"


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_looks_like_its_copy_in_the_docs(results, name):
    """After a deliberate change to a figure, docs/shrink_figures.py renews the copies."""
    assert_alike(Image.open(results / f"figures/{name}.png"), gallery(name))
    assert (results / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")


def test_a_scans_own_pictures(results):
    for name in ("laser.q", "laser.entropy"):
        assert painted_share(Image.open(results / f"figures/{name}.png")) > 0.15  # more than a colour bar
        assert (results / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert Image.open(results / "figures/laser.pixels.png").size == CONFIG.scan("laser").shape


def test_a_second_run_does_nothing(results):
    assert "Nothing to be done" in snakemake(results.parent, *QUICK)


def test_the_table_agrees_with_the_paper_to_two_percent(results):
    with (results / "paper_values.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["kneadflow"]) for row in rows] == pytest.approx([float(row["paper"]) for row in rows], rel=0.02)
    assert len(rows) == 14


@pytest.mark.parametrize("name", ["lorenz_extended", "shimizu_morioka"])
def test_the_search_confirms_four_t_points_even_on_a_small_grid(results, name):
    points = [point for point in kf.open_diagram(results / f"centres/{name}.json").points if point.kind == "T-point"]
    assert len(points) >= 4
    assert max(point.residual for point in points) < 1e-9


@pytest.mark.parametrize("name", WITH_LOOPS)
def test_the_word_changes_across_every_loop_of_the_paper(results, name):
    request = next(iter(CONFIG.curves(name).values()))
    assert_words_change(request.model, kf.open_diagram(results / f"diagrams/{name}.json"), rule=request.kneading.rule)


def test_the_report_holds_every_figure_with_its_caption_and_settings(results):
    snakemake(results.parent, *QUICK, "--report", "report.html")
    page = (results.parent / "report.html").read_text()
    assert all(f"fig{number:02}.png" in page for number in range(1, 19))
    assert "spirals into the T-point instead" in page
    assert "escape_radius" in page


def test_a_figure_builds_only_what_it_needs(tmp_path):
    plan = snakemake(copy_workflow(tmp_path), "fig04", "--dry-run", "--config", "resolution=2")
    assert "results/diagrams/lorenz_cycles.json" in plan
    assert "rule evaluate" not in plan
