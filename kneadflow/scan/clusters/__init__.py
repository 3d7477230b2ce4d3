"""Where a scan's chunks are computed: local threads, a Dask scheduler, or SLURM jobs."""
