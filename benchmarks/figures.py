"""The whole of `make figures` on all cores, beside the first release. Nothing is compiled beforehand."""

from functools import partial
from tempfile import TemporaryDirectory

from benchmarks.first_release import both_trees, python, row
from benchmarks.measure import seconds, table


def main() -> None:
    times = []
    with both_trees() as trees:
        for tree in trees.values():
            with TemporaryDirectory() as folder:
                arguments = ("--configfile", "config/config.yaml", "--config", f"results={folder}/results")
                times.append(seconds(partial(python, tree, "-m", "snakemake", *arguments, KNEADFLOW_CACHE=folder)))
    table("Seconds on all cores", ["job", "first release", "now", "speed"], [row("`make figures`", *times)[:4]])
