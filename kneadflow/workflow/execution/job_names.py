"""The names by which the SLURM jobs of a workflow are found."""

from pathlib import Path

from kneadflow.scan.clusters.watch import job_name
from kneadflow.scan.store.parts_folders import SUFFIX


def job_names(folders: list[Path]) -> list[str]:
    """Name the jobs of the rules that write to these results folders, and then the workers of their scans."""
    patterns = ("scans/*/*.zarr", f"scans/*/*{SUFFIX}")
    filled = [place for folder in folders for pattern in patterns for place in folder.glob(pattern)]
    return [job_name(place) for place in (*folders, *filled)]
