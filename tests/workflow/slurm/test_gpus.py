"""Only the workers of a scan on GPUs ask for cards. The cluster's cards are pretended, and the stand-in computes."""

import sys

import pytest

import kneadflow as kf
from tests.support import SMALL_SCAN, run_command, snakemake
from tests.workflow.slurm.studies import PROFILE, study

pytestmark = pytest.mark.slow

MIXED = """
scans:
  on_cards: {model: lorenz, x: "r=20:60:21", y: "sigma=5:20:13", chunk: 8, device: gpu}
  on_cores: {model: lorenz, x: "r=20:60:9", y: "sigma=5:20:9"}
"""
# A job has the stand-in only if SLURM has given it a card, and the login node never has.
PRETENCE = """prologue: ['if [ -n "$CUDA_VISIBLE_DEVICES" ]; then export KNEADFLOW_GPU=stand-in; fi']"""
NOTING = 'echo "$@" >> $NOTES/calls; exec $REAL "$@"'


def test_a_study_on_cards_and_cores(slurm, tmp_path, finished_store):
    folder = study(tmp_path, f"gpu_partition: pair\ngpu_model: fake\n{PRETENCE}", MIXED)
    assert "hours of an H100 on 1 GPU," in snakemake(folder, *PROFILE, "--dry-run", prefix=slurm.prefix)
    with slurm.recording("%P|%b") as jobs:
        snakemake(folder, "scans", *PROFILE, prefix=slurm.prefix)
    assert sorted(job.replace("gres:", "").replace("gres/", "") for job in jobs) == ["debug|N/A", "pair|gpu:fake:1"]
    (store,) = folder.glob("results/scans/on_cards/*.zarr")
    assert kf.open_scan(store).symbols.equals(kf.open_scan(finished_store).symbols)


@pytest.mark.parametrize(("resource", "option"), [("gpu=1", "--gpus=1"), ("gres=gpu:1", "--gres=gpu:1")])
def test_the_rules_resources_win_and_reach_no_driver_and_no_scan_on_cores(slurm, tmp_path, resource, option):
    folder = study(tmp_path, f"gpu_partition: held\ngpu_model: absent\ndriver: job\n{PRETENCE}", MIXED)
    flags = ["--set-resources", f"evaluate:{resource}", "evaluate:slurm_partition=pair"]
    with slurm.stand_in("sbatch", NOTING) as notes:
        snakemake(folder, "scans", *PROFILE, *flags, prefix=slurm.prefix)
        calls = (notes / "calls").read_text().splitlines()
    (worker,) = [call for call in calls if "gpu" in call.replace(str(tmp_path), "")]
    assert (len(calls), "workers_on_cards" in worker) == (3, True)
    assert (option in worker, "absent" in worker, "pair" in worker) == (True, False, True)


@pytest.mark.parametrize("has_card", [True, False])
def test_the_command_for_one_scan(slurm, tmp_path, has_card):
    prologue = PRETENCE if has_card else "prologue: export CUDA_VISIBLE_DEVICES="
    (tmp_path / "cluster.yaml").write_text(f"cores: 2\nmemory: 2G\n{prologue}")
    command = [*slurm.prefix, sys.executable, "-m", "kneadflow", "scan", "lorenz", "--x", SMALL_SCAN["x"]]
    command += ["--y", SMALL_SCAN["y"], "--device", "gpu", "--slurm", "cluster.yaml", "--out", "s.zarr"]
    with slurm.recording("%b") as jobs:
        output = run_command(command, cwd=tmp_path, check=has_card)
    assert [job.endswith("gpu:1") for job in jobs] == [True]
    assert ("computed 2 chunks" if has_card else "error: device gpu: on ") in output
    assert "Traceback" not in output
