"""Runs `snakemake --lint`, and ignores its demand for a conda environment in each rule.

The rules run in the Python that runs Snakemake: the Snakefile itself imports kneadflow, and its jobs must have the
very same release.
"""

import re
import subprocess
import sys

IGNORED_LINT = "Specify a conda environment or container for each rule."

result = subprocess.run([sys.executable, "-m", "snakemake", "--lint"], capture_output=True, text=True)
lints = set(re.findall(r"^    \* (.*)", result.stderr, re.MULTILINE))
if result.returncode and lints != {f"{IGNORED_LINT}:"}:
    sys.exit(result.stderr)
