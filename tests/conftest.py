import shutil

import pytest
from hypothesis import settings

import kneadflow as kf
from tests.support import SMALL_SCAN

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def finished_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "lorenz.zarr"
    kf.run_scan("lorenz", out=path, **SMALL_SCAN)
    return path


@pytest.fixture
def store(finished_store, tmp_path):
    """A finished scan that a test may damage."""
    return shutil.copytree(finished_store, tmp_path / "lorenz.zarr")


def pytest_collection_modifyitems(items):
    """The longest files first, so that the short ones fill the time in which those wait."""
    items.sort(key=lambda item: not (item.path.parent.name == "slurm" or item.path.name == "test_paper.py"))
