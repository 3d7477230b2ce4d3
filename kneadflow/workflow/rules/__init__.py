"""What the Snakemake rules need to know of a study: its paths and their params."""
