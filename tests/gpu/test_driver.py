"""The code for a real card, with NVIDIA's own bindings and the real PTX, on an emulated driver."""

import json
import shutil
import sys

import pytest

import kneadflow as kf
from kneadflow.simd.devices import CARD_VARIABLE
from tests.support import ROOT, run_command

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")]

SAME_WORDS = """
import numpy as np
import kneadflow as kf
from kneadflow.simd import lanes

lanes._CALL_SECONDS = 0.002
for model, points, length in (("lorenz", {"r": np.linspace(0.5, 60, 150)}, 8), ("henon3d", {"M1": [0, 0.1, 3]}, 150)):
    assert kf.kneadings(model, points, length, device="gpu").identical(kf.kneadings(model, points, length))
assert not driver.allocations
"""
SCAN = """
from kneadflow.cli import main

sys.exit(main(["scan", "henon3d", "--x", "M1=0:0.1:9", "--y", "M2=0.7:0.9:9", "--device", "gpu", "--out", {out!r}]))
"""


@pytest.fixture(autouse=True)
def no_stand_in(monkeypatch):
    monkeypatch.delenv(CARD_VARIABLE, raising=False)


def emulated(script, changes, check=True):
    return run_command([sys.executable, "-m", "tests.gpu.emulator", json.dumps(changes), script], cwd=ROOT, check=check)


def assert_short_error(output, cause):
    assert "Traceback" not in output, output
    assert output.splitlines()[-1].startswith("kneadflow: error: device gpu: on "), output
    assert cause in output


def test_whole_warps_give_the_cpus_words():
    emulated(SAME_WORDS, {})


@pytest.mark.parametrize("version", [12_000, 13_000])
def test_a_kernel_that_spills_runs_under_an_old_driver_and_a_new_one(version, tmp_path):
    assert "computed 1 chunk and" in emulated(
        SCAN.format(out=str(tmp_path / "s.zarr")), {"version": version, "registers": 255}
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cuInit": "NO_DEVICE"}, "sees no card; check CUDA_VISIBLE_DEVICES"),
        ({"version": 11_080}, "driver is too old; upgrade"),
        ({"cuDriverGetVersion": None}, "driver is too old; upgrade"),
        ({"capability": 6}, "the emulated card is too old; use a V100"),
        ({"memory": 1000}, "memory is full; free 2 GiB"),
        ({"cuCtxSynchronize": "ECC_UNCORRECTABLE"}, "failed with CUDA_ERROR_ECC_UNCORRECTABLE"),
    ],
)
def test_each_failure_gets_a_short_error_with_its_cure(changes, cause, tmp_path):
    assert_short_error(emulated(SCAN.format(out=str(tmp_path / "s.zarr")), changes, check=False), cause)


def test_a_missing_extra(tmp_path):
    script = f"import sys; sys.modules['cuda'] = None\n{SCAN.format(out=str(tmp_path / 's.zarr'))}"
    assert_short_error(run_command([sys.executable, "-c", script], check=False), 'pip install ".[gpu]"')


def test_a_machine_with_no_driver_or_card_never_falls_back_to_its_cpu():
    if shutil.which("nvidia-smi"):
        pytest.skip("this machine has a driver")
    for call in (kf.kneadings, kf.explore):
        with pytest.raises(kf.KneadflowError, match="driver is not installed; use a machine"):
            call("lorenz", device="gpu")
