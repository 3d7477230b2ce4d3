# The Snakemake profile behind `snakemake --profile slurm`. Your site's settings go in cluster.yaml.
executor: slurm
jobs: unlimited  # cluster.yaml sets the limit, which also counts the jobs of Dask's workers
local-cores: 4
latency-wait: 60
# sacct, the default, waits for ever on a cluster with no accounting.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5
