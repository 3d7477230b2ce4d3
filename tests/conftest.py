import os
import shutil
import sys

import pytest
from hypothesis import settings

import kneadflow as kf
from tests.support import ROOT, SMALL_SCAN

LONGEST = [
    "test_paper.py",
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
# These SLURM tests cover submitting, resuming and clearing up. The others are marked `long`.
USUAL_SLURM_TESTS = (
    "test_flags_win_over_cluster_yaml",
    "test_a_study_of_the_first_release_resumes_with_its_own_profile",
    "test_no_job_outlasts_snakemake",
    "test_a_study_on_cards_and_cores",
    "test_kill_9_of_the_driver_at_seeded_moments_in_a_row",
    "test_only_tls_is_spoken_and_only_the_user_can_read_the_keys",
)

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


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.name == "test_study.py":  # it runs Snakemake, and the released tests are never edited
            item.add_marker(pytest.mark.slow)
        if item.path.parent.name == "slurm" and item.originalname not in USUAL_SLURM_TESTS:
            item.add_marker(pytest.mark.long)
    # The longest files first, so that the short ones fill the time that is left.
    ranks = {name: rank for rank, name in enumerate(LONGEST)}
    items.sort(key=lambda item: ranks.get(item.path.name, len(LONGEST)))
