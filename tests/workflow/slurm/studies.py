"""Small studies, and runs of Snakemake on the throw-away SLURM."""

import sys
from contextlib import suppress

import psutil

from tests.support import Child, copy_workflow

PROFILE = ("--profile", "slurm")
ONE_SCAN = 'scans: {mine: {model: lorenz, x: "r=10:60:40", y: "sigma=5:20:40", chunk: 10}}'
NONE_SMALL = "small_scan: 0.001s"


def study(folder, cluster, config=None, rules=""):
    copy_workflow(folder)
    (folder / "slurm/cluster.yaml").write_text(f"cores: 1\nmemory: 2G\n{cluster}")
    if config:
        (folder / "config/config.yaml").write_text(config)
    with (folder / "Snakefile").open("a") as snakefile:
        snakefile.write(rules)
    return folder


def start(slurm, folder, *arguments, wrapper=()):
    command = [*slurm.impatient, *wrapper, sys.executable, "-m", "snakemake", *PROFILE, *arguments]
    return Child(command, cwd=folder)


def kill_everything(run):
    """As a crash of the login node does."""
    for process in [*psutil.Process(run.process.pid).children(recursive=True)[::-1], run.process]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
