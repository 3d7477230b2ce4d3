"""The Python side of the Snakemake workflow: what its rules are told, and the programs that they run."""
