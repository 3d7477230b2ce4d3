# The Snakemake profile behind `snakemake --profile slurm`. Your site's settings go in cluster.yaml.
# Given this executor, kneadflow submits and watches its jobs itself. The plugin is left with any rules that you add.
executor: slurm
jobs: unlimited  # cluster.yaml sets the limit
local-cores: 32  # the stages that may be in hand at once; on this host they only wait
latency-wait: 90
# sacct, the default, waits for ever on a cluster with no accounting.
slurm-status-command: squeue
# Snakemake waits this long for the plugin at its end. If you add rules and the site's MinJobAge is under 120, remove it.
slurm-init-seconds-before-status-checks: 3
