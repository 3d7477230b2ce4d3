# Snakemake reads this on every run.
cores: all
show-failed-logs: true
# A killed run must resume with the same command. kneadflow has locks of its own, which are never left stale.
nolock: true
rerun-incomplete: true
