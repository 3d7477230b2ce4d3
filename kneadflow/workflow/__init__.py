"""The Python side of the Snakemake workflow: its config, what its rules are told, and the programs that they run."""
