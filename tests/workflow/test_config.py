from types import SimpleNamespace

import pytest
from snakemake.settings.types import StorageSettings

from kneadflow import InputError
from kneadflow.workflow.config.settings import load_config
from kneadflow.workflow.execution.site import Site
from tests.support import ROOT

CONFIG = """
q: [0.5]
scans:
  mine: {model: lorenz, x: "r=10:30:5", y: "sigma=5:9:4", kneading: {length: 20}}
"""


def test_the_quick_config_is_the_full_one_on_small_grids():
    full, quick = (load_config([ROOT / "config" / name]) for name in ("config.yaml", "quick.yaml"))
    assert full.scans.keys() == quick.scans.keys()
    assert full.scan("lorenz").shape == (1000, 1000)
    assert max(max(quick.scan(name).shape) for name in quick.scans) == quick.resolution


def test_the_examples_config_scans_each_built_in_example_and_the_manual_shows_it():
    config = load_config([ROOT / "config" / "examples.yaml"])
    page = (ROOT / "docs" / "examples.md").read_text()
    examples = {path.stem for path in (ROOT / "kneadflow" / "models" / "examples").iterdir()}
    assert {config.scan(name).model.name for name in config.scans} == examples | {"laser", "lorenz", "shimizu_morioka"}
    assert all(f"images/{name}.jpg" in page for name in config.scans)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length", "lenght", "scans.mine.kneading: unknown key 'lenght'; did you mean 'length'"),
        ("kneading", "picture: {crop: b=1:2}, kneading", "scans.mine: crop: the scan has no axis 'b'"),
        ("kneading", "picture: {format: bmp}, kneading", "scans.mine.picture.format.0: must be 'png'"),
        (':5", y: "sigma=5:9:4"', ':5000", y: "sigma=5:9:4000", table: true', "table: would have 20,000,000 rows"),
        ("q:", "qs:", "did you mean 'q'"),
        ("0.5", "1.5", "q.0: q is 1.5"),
        ("10:30", "10:10", "scans.mine.x: the range of r is empty"),
        ("mine", "'$(touch owned)'", "cannot name a file"),
        ("q: [0.5]", "results: a;b", "not safe"),
        ("q: [0.5]", "extends: config.yaml", "leads back"),
        ("20}", "20}, picture: {window: '5:30'}", "past the word"),
        ("20}", "20}, lyapunov: {}", "words or exponents"),
        ("20}", "20}, picture: attractor", "has no attractor"),
        ("20}", "20}, compare: main", "no such scan; did you mean 'mine'"),
        ("20}", "20, rule: section, section: xz}", r"section: unknown name 'xz'"),
        ("20}", "20}, picture: {colours: virdis}", "did you mean 'viridis'"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    (tmp_path / "config.yaml").write_text(CONFIG.replace(old, new))
    with pytest.raises(InputError, match=f"config.yaml.*{message}"):
        load_config([tmp_path / "config.yaml"])


def test_a_key_with_no_value_means_its_default(tmp_path):
    (tmp_path / "config.yaml").write_text(CONFIG.replace("kneading: {length: 20}", "fixed: , lyapunov: ") + "diagrams:")
    scan = load_config([tmp_path / "config.yaml"]).scan("mine")
    assert (scan.fixed, scan.lyapunov.count) == ({}, 1)


@pytest.mark.parametrize(
    ("provider", "prefix", "cure"), [("s3", "s3://bucket", "leave it out"), ("fs", "/elsewhere", "set `results`")]
)
def test_storage_apart_from_the_stores_is_refused(provider, prefix, cure):
    storage = StorageSettings(default_storage_provider=provider, default_storage_prefix=prefix)
    with pytest.raises(InputError, match=cure):
        Site(SimpleNamespace(storage_settings=storage))
