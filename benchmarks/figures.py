"""The time of `make figures` on all cores, with nothing compiled beforehand."""

import os
import subprocess
import sys
from functools import partial
from tempfile import TemporaryDirectory

from benchmarks.measure import ROOT, seconds, table


def main() -> None:
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "snakemake", "--config", f"results={folder}/results"]
        environment = os.environ | {"KNEADFLOW_CACHE": folder}
        taken = seconds(partial(subprocess.run, command, cwd=ROOT, env=environment, check=True, capture_output=True))
    table("Seconds on all cores", ["job", "seconds"], [["`make figures`", f"{taken:.0f}"]])
