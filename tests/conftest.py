import os
import shutil
import sys
from collections import defaultdict

import pytest
from hypothesis import settings

import kneadflow as kf
from tests.support import ROOT, SMALL_SCAN

LONGEST = [
    "test_paper.py",
    "test_examples.py",
    "test_recovery.py",
    "test_profile.py",
    "test_flags.py",
    "test_sites.py",
    "test_faults.py",
    "test_large.py",
    "test_page.py",
    "test_docs.py",
    "test_landmarks.py",
]

os.environ.setdefault("KNEADFLOW_CACHE", str(ROOT / ".pytest_cache" / "compiled"))  # and not the user's own

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def finished_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "lorenz.zarr"
    kf.run_scan("lorenz", out=path, **SMALL_SCAN)
    return path


@pytest.fixture(autouse=True)
def no_figure_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def store(finished_store, tmp_path):
    """A finished scan that a test may damage."""
    return shutil.copytree(finished_store, tmp_path / "lorenz.zarr")


def left_out_of_samples(items):
    """Of a test that is marked `sampled(n)`, all cases but n, which are evenly spaced and end with the last."""
    cases = defaultdict(list)
    for item in items:
        if marker := item.get_closest_marker("sampled"):
            cases[item.function, *marker.args].append(item)
    for (_, count), group in cases.items():
        kept = {len(group) - 1 - len(group) * index // count for index in range(count)}
        yield from (item for index, item in enumerate(group) if index not in kept)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if "slurm" in item.fixturenames and not item.get_closest_marker("usual"):
            item.add_marker(pytest.mark.long)
    for item in left_out_of_samples(items):
        item.add_marker(pytest.mark.long)
    # The longest files first, so that the short ones fill the time that is left.
    ranks = {name: rank for rank, name in enumerate(LONGEST)}
    items.sort(key=lambda item: ranks.get(item.path.name, len(LONGEST)))
