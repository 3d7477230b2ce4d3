"""Where and how the rules run: what they ask of a cluster, and what we add to Snakemake's executors."""
