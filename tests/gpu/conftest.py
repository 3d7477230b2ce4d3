import os
import subprocess
from importlib.metadata import files

import pytest

import kneadflow as kf
from kneadflow.simd.devices import CARD_VARIABLE, STAND_IN, target_of
from kneadflow.simd.gpu.ptx import MOST_REGISTERS, ptx_of, spilling_to_shared_memory
from kneadflow.simd.gpu.stand_in import StandInCard


def assemble(text, folder):
    """The report of NVIDIA's own assembler, which must accept the text for an H100."""
    ptxas = next(each for each in files("nvidia-cuda-nvcc") if each.name == "ptxas").locate()
    (folder / "kernel.ptx").write_bytes(text)
    done = subprocess.run([ptxas, "-arch=sm_90", "-v", "kernel.ptx"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.fixture
def assembled(monkeypatch, tmp_path):
    """Each kernel that the stand-in loads is also assembled as for a card. This lists the reports."""
    reports = []
    load = StandInCard.load

    def load_and_assemble(card, define, description):
        text = ptx_of(define, description)
        assert b".extern" not in text, "a card has no library to call"
        report = assemble(text, tmp_path)
        if f"Used {MOST_REGISTERS} registers" in report:
            report = assemble(spilling_to_shared_memory(text), tmp_path)
        reports.append(report)
        return load(card, define, description)

    monkeypatch.setattr(StandInCard, "load", load_and_assemble)
    return reports


@pytest.fixture
def stand_in(monkeypatch, assembled):
    monkeypatch.setenv(CARD_VARIABLE, STAND_IN)
    return target_of("gpu")


@pytest.fixture(params=["stand-in", "card"])
def gpu(request, monkeypatch):
    """The target behind `device="gpu"`: the stand-in, and then the real card if this machine has one."""
    if request.param == "stand-in":
        return request.getfixturevalue("stand_in")
    monkeypatch.delenv(CARD_VARIABLE, raising=False)
    try:
        return target_of("gpu")
    except kf.KneadflowError:
        if os.environ.get("KNEADFLOW_REQUIRE_GPU"):
            raise
        pytest.skip("no GPU")
