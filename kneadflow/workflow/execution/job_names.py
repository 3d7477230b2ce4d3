"""The names by which the SLURM jobs of a workflow are found."""

from pathlib import Path

from kneadflow.scan.clusters.watch import job_name


def job_names(folders: list[Path]) -> list[str]:
    """Name the jobs of the rules that write to these results folders, and then the workers of their scans."""
    stores = [store for folder in folders for store in folder.glob("scans/*/*.zarr")]
    return [job_name(place) for place in (*folders, *stores)]
