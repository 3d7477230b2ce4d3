"""Compiles LLVM code for a CPU or a GPU.

This goes straight to llvmlite. Through numba the code is the same, but each process would spend more time on starting
numba than on compiling.
"""

import inspect
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from tempfile import TemporaryFile

import llvmlite
from llvmlite import binding

from kneadflow.process.threads import raise_if_cancelled
from kneadflow.simd.cache import cached
from kneadflow.simd.machine_code import OPTIMISATION, Machine, machine_code

_QUICK_LINES = 5000
_POLL_SECONDS = 0.02


def compiled(source: Callable[[], str], machine: Machine, description: str | None) -> bytes:
    """The machine code of `source`.

    A `description` must cover all that decides the source. It is then the key in the cache, so that cached code is
    found without generating the source.
    """
    source = cache(source)
    compiler = f"{llvmlite.__version__} {binding.llvm_version_info} -O{OPTIMISATION} {machine}"
    return cached(f"{compiler}\n{description or source()}", lambda: _machine_code(source(), machine))


def _machine_code(source: str, machine: Machine) -> bytes:
    """Compile `source`, in a child process unless it is short, because LLVM cannot be interrupted."""
    if source.count("\n") <= _QUICK_LINES:
        return machine_code(source, machine)
    command = [sys.executable, "-P", inspect.getfile(machine_code), *machine]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with TemporaryFile() as source_file, TemporaryFile() as code_file:
        source_file.write(source.encode())
        source_file.seek(0)
        child = subprocess.Popen(
            command, stdin=source_file, stdout=code_file, stderr=subprocess.DEVNULL, env=environment, process_group=0
        )
        try:
            while child.poll() is None:
                raise_if_cancelled()
                time.sleep(_POLL_SECONDS)
        finally:
            child.kill()
            child.wait()
        code_file.seek(0)
        # If the child failed, the same work in this process either succeeds or shows why.
        return code_file.read() if child.returncode == 0 else machine_code(source, machine)
