import os
import tempfile
from pathlib import Path

import pytest

from tests.workflow.slurm.cluster import LocalSlurm, obstacle


@pytest.fixture(scope="session")
def running_slurm():
    if reason := obstacle():
        (pytest.fail if os.environ.get("KNEADFLOW_REQUIRE_SLURM") else pytest.skip)(f"no SLURM: {reason}")
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:  # short, for the sake of socket paths
        cluster = LocalSlurm(Path(folder))
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop()


@pytest.fixture
def slurm(running_slurm):
    yield running_slurm
    running_slurm.clear()
