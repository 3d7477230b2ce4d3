import pytest

from tests.support import MODELS, copy_workflow, snakemake

QUICK = ("--configfile", "config/quick.yaml")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = copy_workflow(tmp_path_factory.mktemp("quick"))
    snakemake(folder, *QUICK)
    return folder


def test_the_quick_config_paints_every_model(study):
    for name in MODELS:
        assert (study / f"results/figures/{name}.png").stat().st_size > 50_000
    assert "Nothing to be done" in snakemake(study, *QUICK)
