"""`snakemake --lint`, less its demand for a conda environment in each rule.

The rules run in the Python that runs Snakemake: the Snakefile itself imports kneadflow, and its jobs must have the
very same release.
"""

import re
import subprocess
import sys

NOT_OURS = "Specify a conda environment or container for each rule."

done = subprocess.run([sys.executable, "-m", "snakemake", "--lint"], capture_output=True, text=True)
lints = set(re.findall(r"^    \* (.*)", done.stderr, re.MULTILINE))
if done.returncode and lints != {f"{NOT_OURS}:"}:
    sys.exit(done.stderr)
