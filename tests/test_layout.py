"""Rules of the code's layout that no linter checks."""

import ast
import sys
from collections import Counter
from graphlib import TopologicalSorter

import grimp
import pytest

from tests.support import ROOT, run_command

IMPORT_EVERYTHING = """
import importlib, os, pkgutil, signal, sys, threading
import kneadflow

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)]
    ours = [name for name in os.environ if "KNEADFLOW" in name or "THREADS" in name]
    return threading.stack_size(), threading.active_count(), handlers, ours, sys.excepthook

before = state()
for module in pkgutil.walk_packages(kneadflow.__path__, "kneadflow."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
assert state() == before, (before, state())
"""
ON_A_SMALL_STACK = """
import threading
import kneadflow as kf

size = 24
equations = {f"x{i}": f"(x{(i + 1) % size} - x{(i - 2) % size})*x{(i - 1) % size} - x{i} + 8" for i in range(size)}
model = kf.Model(equations=equations, start={f"x{i}": i / 10 for i in range(size)})
kf.lyapunov(model, count=4, time=5)
threading.stack_size(2**16 + 2**15)
found = []
thread = threading.Thread(target=lambda: found.append(kf.lyapunov(model, count=4, time=5, workers=1)))
thread.start()
thread.join()
assert found[0].status == kf.Status.COMPLETE
"""


def classes():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "kneadflow").rglob("*.py")]
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def test_private_classes_have_docstrings_too():
    """Ruff asks only for those of public ones."""
    assert [each.name for each in classes() if not ast.get_docstring(each)] == []


def test_no_two_classes_share_a_name():
    names = Counter(each.name for each in classes())
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.slow
def test_an_import_changes_no_state_of_the_process():
    run_command([sys.executable, "-c", IMPORT_EVERYTHING])


@pytest.mark.slow
def test_a_large_model_runs_from_a_thread_with_a_small_stack():
    run_command([sys.executable, "-c", ON_A_SMALL_STACK])


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for types alone, count too."""
    graph = grimp.build_graph("kneadflow", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)
