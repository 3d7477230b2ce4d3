"""The example notebook, in a real kernel."""

import base64
import io
import re

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from PIL import Image

from tests.support import PATIENCE, ROOT


@pytest.mark.slow
def test_the_notebook_runs_and_each_picture_appears_once(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "docs/first_scan.ipynb", as_version=4)
    # As a user's first cell, before pyplot is imported.
    first = 'import kneadflow as kf\nkf.plot_orbit(kf.orbit("lorenz"), out="a.png");'
    notebook.cells.insert(0, nbformat.v4.new_code_cell(first))
    NotebookClient(notebook, timeout=PATIENCE, resources={"metadata": {"path": tmp_path}}).execute()

    shown = {}
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        data = [each.data for each in cell.outputs if "data" in each]
        pictures = [Image.open(io.BytesIO(base64.b64decode(each["image/png"]))) for each in data if "image/png" in each]
        assert len(pictures) == ("plot_" in cell.source), cell.source
        assert all(np.ptp(np.asarray(each.convert("RGB")), axis=-1).mean() > 1 for each in pictures)  # it has colour
        shown |= {kind: shown.get(kind, "") + each[kind] for each in data for kind in each if kind.startswith("text")}
    assert (r"\dot{y} &= x" in shown["text/latex"], "<td>+--</td>" in shown["text/html"]) == (True, True)
    # The model is Shimizu and Morioka's in other units, whose T-point is at alpha = 0.390360 and lambda = 0.780720.
    found = re.search(r"'\+\(-\)', {'kappa': ([\d.]+), 'lambda': ([\d.]+)}", shown["text/plain"])
    assert list(map(float, found.groups())) == pytest.approx([0.780720 / 0.390360, 0.390360**-2], rel=1e-5)
    assert (tmp_path / "rucklidge.pdf").exists()
