"""Draws docs/images/workflow.svg from the workflow's own rules: `python docs/draw_workflow.py`. It needs Graphviz."""

import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parent.parent
PICTURE = ROOT / "docs" / "images" / "workflow.svg"
# This study needs every rule but those of the paper's figures.
CONFIG = """
scans:
  NAME: {model: lorenz, x: "r=10:130:4000", y: "sigma=1:60:4000", loops: 3, centres: true, diagrams: [curves],
    table: true, reduced_points: 1000}
diagrams:
  curves: {scan: NAME, curves: {loop: {kind: homoclinic, word: "+"}}}
"""


def dependencies() -> list[tuple[str, str]]:
    """List each pair of a rule and another that reads its output, as `snakemake --rulegraph` gives them."""
    with TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(CONFIG)
        options = ["--snakefile", str(ROOT / "Snakefile"), "--configfile", "config.yaml", "--cores", "1", "--rulegraph"]
        command = [sys.executable, "-m", "snakemake", *options]
        graph = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    pairs = [(names[source], names[reader]) for source, reader in re.findall(r"(\d+) -> (\d+)", graph)]
    # The last two rules wait for every result, and their arrows would hide the others.
    return sorted(pair for pair in pairs if pair[1] not in ("all", "check_curves"))


if __name__ == "__main__":
    arrows = "".join(f"{source} -> {reader};" for source, reader in dependencies())
    style = 'rankdir=LR; node [shape=box, style=rounded, fontname="sans-serif", fontsize=11]; edge [color=gray40];'
    subprocess.run(["dot", "-Tsvg", "-o", PICTURE], input=f"digraph rules {{{style}{arrows}}}", check=True, text=True)
