# yaml-language-server: $schema=../workflow/schemas/cluster.schema.json
# All that kneadflow needs to know of your cluster. kneadflow's docs/slurm.md describes every key.
partition:      # empty: the cluster's default
account:
gpu_partition:  # for the workers of scans with `device: gpu`; empty: the same partition
gpu_model:      # such as h100; empty: any
cores: 4        # of each job
memory: 4G
walltime: 1h
jobs: 8         # the most that are queued or running at once
interface:      # such as ib0; empty: the address of the driver's host name
prologue: []    # shell commands that start each job, such as ["module load python/3.11"]
driver: local   # or `job`, if compute nodes cannot connect to the login node
