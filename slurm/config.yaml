# The Snakemake profile behind `snakemake --profile slurm`. Your site's settings go in cluster.yaml.
executor: slurm
jobs: unlimited  # cluster.yaml then sets the limit, which also counts the jobs of Dask's workers.
retries: 2
latency-wait: 90
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 3
# This many small rules share one job, so that they do not each wait in the queue.
group-components:
  small_evaluate: 12
  small_reduce: 24
  small_centres: 12
  small_loops: 12
  small_diagram: 12
  small_pictures: 24
  small_figures: 24
