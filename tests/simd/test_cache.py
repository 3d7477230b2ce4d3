import os
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import kneadflow as kf
from kneadflow.kneading.integration.flows import FlowWords
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.orbits.observer import emit_loop
from kneadflow.simd import cache
from kneadflow.simd.descriptions import description_of
from kneadflow.taylor.precisions import PRECISIONS
from tests.support import run_command


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("KNEADFLOW_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.slow
def test_a_second_process_compiles_nothing_and_another_cpu_gets_its_own_code(folder):
    def entries(**variables):
        output = run_command([sys.executable, "-m", "kneadflow", "point", "lorenz"], env=os.environ | variables)
        assert "+-------------------------++--------++++" in output
        return {path.name: path.stat().st_ino for path in folder.iterdir()}

    first = entries(PYTHONHASHSEED="1")
    assert entries(PYTHONHASHSEED="2") == first != {}
    assert len(entries(NUMBA_CPU_NAME="generic")) == 2 * len(first)


def test_all_that_decides_the_code_is_in_its_description():
    def describe(precision="double", rule="turning_point", **edits):
        model = kf.Model(**kf.load_model("lorenz").to_dict() | edits)
        settings = KneadingSettings(rule=rule)
        words = FlowWords(model, settings.triggers(model), PRECISIONS[precision].accuracy, False, True)
        return description_of(partial(emit_loop, words))

    other_equations = {"x": "sigma*(y - x)", "y": "r*x - y - x*z", "z": "x*y - b*z + 1e-30"}
    changes = [{}, {"precision": "draft"}, {"rule": "winding"}, {"launch": "leading"}, {"equations": other_equations}]
    assert len({describe(**change) for change in changes} - {None}) == len(changes)
    assert describe() == describe()
    assert (description_of(describe), description_of(object())) == (None, None)


@pytest.mark.parametrize("damage", [b"", b"cut", b"x" * 100])
def test_a_damaged_entry_is_made_again(folder, damage):
    cache.cached("key", lambda: b"old")
    assert cache.cached("key", lambda: b"new") == b"old"
    next(folder.iterdir()).write_bytes(damage)
    assert (cache.cached("key", lambda: b"new"), cache.cached("key", lambda: b"newer")) == (b"new", b"new")


def test_another_users_entry_is_not_run(monkeypatch):
    cache.cached("key", lambda: b"theirs")
    monkeypatch.setattr(os, "getuid", lambda: -1)
    assert cache.cached("key", lambda: b"ours") == b"ours"


def test_a_folder_that_cannot_be_used_does_no_harm(folder):
    folder.touch()
    assert cache.cached("key", lambda: b"code") == b"code"


def test_many_writers_keep_it_whole_and_small_and_leave_other_files(folder, monkeypatch):
    folder.mkdir()
    (folder / "mine.txt").write_bytes(bytes(10_000))
    monkeypatch.setattr(cache, "MOST_BYTES", 3500)
    codes = [bytes([index % 7]) * 1000 for index in range(300)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda code: cache.cached(code.hex(), lambda: code), codes)) == codes
    cache.cached("last", lambda: bytes(1000))
    assert ((folder / "mine.txt").exists(), len(list(folder.iterdir())) <= 4) == (True, True)
