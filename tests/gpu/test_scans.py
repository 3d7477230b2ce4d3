"""Scans on a GPU: the stores that they share with cores, the commands, the workflow and the explorer."""

import signal
import time

import pytest

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.explorer.tiles.pixel_grid import TileKey
from kneadflow.explorer.tiles.planning import grid_for
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.kneading.method import KneadingMethod
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.estimate import estimate
from kneadflow.scan.store.chunks import Chunks
from kneadflow.simd.devices import CARD_VARIABLE
from kneadflow.simd.gpu import failures, target
from tests.support import SMALL_SCAN, Driver, chunk_dates, contents, copy_workflow, snakemake, wait_until

SCAN = ["lorenz", "--x", SMALL_SCAN["x"], "--y", SMALL_SCAN["y"], "--chunk", "8"]
STUDY = """
device: gpu
scans:
  words: {model: lorenz, x: "r=20:60:21", y: "sigma=5:20:13", chunk: 8}
  on_cores: {model: henon3d, x: "M1=0:0.1:9", y: "M2=0.7:0.9:9", device: cpu}
  exponents: {model: henon3d, x: "M1=0:0.1:9", y: "M2=0.7:0.9:9", lyapunov: {}}
"""


def chunks_of(store):
    return {name: content for name, content in contents(store).items() if name != "receipts/lock"}


@pytest.fixture
def batches(monkeypatch):
    """The target and the number of points of each batch."""
    noted = []
    compute = KneadingMethod.compute_batch

    def noting(method, model, parameters):
        noted.append((method.target, len(parameters)))
        return compute(method, model, parameters)

    monkeypatch.setattr(KneadingMethod, "compute_batch", noting)
    return noted


def test_the_command_writes_the_bytes_that_cores_write(gpu, finished_store, tmp_path):
    assert main(["scan", *SCAN, "--device", "gpu", "--out", str(tmp_path / "s.zarr")]) == 0
    assert chunks_of(tmp_path / "s.zarr") == chunks_of(finished_store)


def test_a_card_finishes_the_small_chunks_of_cores_in_one_batch(gpu, store, finished_store, batches):
    for name in ("0.0", "0.2", "1.1"):
        (store / f"receipts/{name}.json").unlink()
    kept = chunk_dates(store)
    kf.run_scan("lorenz", out=store, **SMALL_SCAN, device="gpu")
    assert [points for used, points in batches if used is gpu] == [8 * 8 + 8 * 5 + 5 * 8]
    assert chunks_of(store) == chunks_of(finished_store)
    assert kept.items() <= chunk_dates(store).items()


@pytest.mark.slow
def test_a_scan_of_one_parameter_has_the_same_states_at_its_events(gpu, tmp_path):
    scans = [
        kf.run_scan("lorenz", x="r=0.5:60:45", out=tmp_path / each, kneading={"length": 12}, device=each)
        for each in ("cpu", "gpu")
    ]
    assert scans[0].event_state.notnull().any()
    assert scans[0].equals(scans[1])


def test_a_finished_store_needs_no_card(store, monkeypatch):
    monkeypatch.setenv(CARD_VARIABLE, "none that works")
    assert kf.run_scan("lorenz", out=store, **SMALL_SCAN, device="gpu").status.all()


def test_chunks_are_written_while_the_card_computes(stand_in, tmp_path, monkeypatch, batches):
    monkeypatch.setattr(target, "MOST_POINTS", 64)
    write = Chunks.write

    def write_once_all_are_computed(store, index, arrays):
        wait_until(lambda: sum(used is stand_in for used, _ in batches) >= 4)
        write(store, index, arrays)

    monkeypatch.setattr(Chunks, "write", write_once_all_are_computed)
    assert kf.run_scan("lorenz", out=tmp_path / "s.zarr", **SMALL_SCAN, device="gpu").status.all()


def test_a_card_that_fails_in_mid_scan_loses_no_chunk(stand_in, finished_store, tmp_path, monkeypatch, capsys):
    path = tmp_path / "s.zarr"
    command = ["scan", *SCAN, "--out", str(path), "--workers", "1"]
    allocate = stand_in.card.allocate

    def allocate_until_two_chunks_exist(size):
        if len(chunk_dates(path)) >= 2:
            raise failures.of_status("CUDA_ERROR_ECC_UNCORRECTABLE")
        return allocate(size)

    monkeypatch.setattr(target, "MOST_POINTS", 64)
    monkeypatch.setattr(stand_in.card, "allocate", allocate_until_two_chunks_exist)
    assert main([*command, "--device", "gpu"]) == 1
    assert "failed with CUDA_ERROR_ECC_UNCORRECTABLE; check it with nvidia-smi" in capsys.readouterr().err
    kept = chunk_dates(path)
    assert main(command) == 0
    assert (len(kept), kept.items() <= chunk_dates(path).items()) == (2, True)
    assert chunks_of(path) == chunks_of(finished_store)


@pytest.mark.slow
def test_ctrl_c_ends_a_batch_that_would_take_hours(gpu, tmp_path):
    endless = ["lorenz", "--x", "r=28:29:300", "--y", "sigma=10:11:300", "--length", "20000", "--precision", "extended"]
    with Driver(tmp_path / "s.zarr", *endless, "--chunk", 100, "--device", "gpu", "-v") as driver:
        # The steps are loaded for the CPU, which times a sample, and then for the card.
        driver.wait_for(lambda: driver.output.count("loaded emit_loop") == 2)
        time.sleep(1)
        driver.signal_group(signal.SIGINT)
        driver.finish(130)


def test_chunks_suit_a_card_unless_cores_could_not_finish_them(tmp_path):
    def chunks(device, **keys):
        definition = ScanDefinition.checked({"model": "henon3d", "x": "M1=0:0.1:8000", "y": "M2=0.7:0.9:8000", **keys})
        return len(estimate(definition, tmp_path / "s.zarr", device=device).partition)

    assert (chunks("cpu"), chunks("gpu")) == (1024, 64)
    assert chunks("gpu", kneading={"length": 20_000}) >= 1024


def test_the_estimate_needs_no_card_and_takes_no_more_than_are_useful(tmp_path, monkeypatch):
    monkeypatch.setenv(CARD_VARIABLE, "none that works")

    def found(side, slurm):
        definition = ScanDefinition.checked({"model": "lorenz", "x": f"r=25:125:{side}", "y": f"sigma=5:50:{side}"})
        return estimate(definition, tmp_path / "s.zarr", slurm, device="gpu")

    huge = found(300_000, SlurmSettings(jobs=3))
    assert (huge.cards, found(1000, SlurmSettings()).cards, found(300_000, None).cards) == (3, 1, 1)
    assert huge.core_hours / 500 < huge.card_hours < huge.core_hours / 100
    assert "hours of an H100 on 3 GPUs" in str(huge)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"partition": "usual"}, ["--gres=gpu:1", "--partition=usual"]),
        (
            {"partition": "usual", "gpu_partition": "cards", "gpu_model": "a100-80"},
            ["--gres=gpu:a100-80:1", "--partition=cards"],
        ),
        ({"sbatch_options": ["--gres=scratch:9G"]}, ["--gres=scratch:9G", "--gres=scratch:9G,gpu:1"]),
        ({"gpu_model": "h100", "sbatch_options": ["--gpus=v100:1"]}, ["--gpus=v100:1"]),
    ],
)
def test_a_worker_asks_for_one_card(keys, expected):
    options = SlurmSettings(**keys).with_cards().worker_options("name")
    assert [each for each in options if each.startswith(("--g", "--partition"))] == expected


def test_the_command_for_a_point(gpu, capsys, batches):
    assert main(["point", "lorenz", "--device", "gpu"]) == 0
    assert "+-------------------------++--------++++" in capsys.readouterr().out
    assert batches == [(gpu, 1)]


def test_the_explorer_computes_its_words_on_the_card(gpu, batches):
    exploration = Exploration("henon3d", device="gpu")
    grid = grid_for(exploration, exploration.home, (40, 40), None, "words")
    tile = grid.tile(TileKey(1, 0, 0))
    assert tile["symbols"].any()
    assert {used for used, _ in batches} == {gpu}
    assert exploration.method(exploration.home, "exponents").target is gpu


@pytest.mark.slow
@pytest.mark.long
def test_a_study_runs_on_the_card_and_a_change_of_device_repeats_nothing(gpu, finished_store, tmp_path):
    folder = copy_workflow(tmp_path)
    (folder / "config/config.yaml").write_text(STUDY)
    estimates = snakemake(folder, "--dry-run")
    assert estimates.count("of an H100 on 1 GPU,") == 2
    output = snakemake(folder, "--printshellcmds")
    assert (output.count("--device gpu"), output.count("--device cpu")) == (4, 2)
    assert kf.open_scan(folder / "results/scans/words.zarr").symbols.equals(kf.open_scan(finished_store).symbols)
    assert "Nothing to be done" in snakemake(folder, "--config", "device=cpu")
