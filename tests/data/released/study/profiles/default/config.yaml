# Snakemake reads this on every run.
cores: all
show-failed-logs: true
# A killed run must resume with the same command. Each store has a lock of its own, which is never left stale.
nolock: true
rerun-incomplete: true
