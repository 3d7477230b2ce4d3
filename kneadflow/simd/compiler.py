"""Compiles LLVM code to machine code for this CPU.

This goes straight to llvmlite. Through numba the code is the same, but each process would spend more time on starting
numba than on compiling.
"""

import inspect
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from tempfile import TemporaryFile
from typing import Any

import llvmlite
from llvmlite import binding

from kneadflow.base.log import logger
from kneadflow.process.threads import raise_if_cancelled
from kneadflow.simd.cache import cached
from kneadflow.simd.machine_code import OPTIMISATION, machine_code, target_machine

log = logger(__name__)

_QUICK_LINES = 5000
_POLL_SECONDS = 0.02


@cache
def cpu() -> tuple[str, str]:
    """The name and the features of the CPU to compile for.

    numba's environment variables can choose another CPU, as they do for the reductions.
    """
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name == "generic" else binding.get_host_cpu_features().flatten()
    return name or binding.get_host_cpu_name(), features


def missing_fma_warning() -> str | None:
    """A warning, if this CPU has no fused multiply-add."""
    if platform.machine().lower() not in ("x86_64", "amd64") or {"+fma", "+fma4"} & set(cpu()[1].split(",")):
        return None
    return (
        f"the CPU of {platform.node()} has no fused multiply-add, so the same results take hundreds of times as long; "
        "use a newer one, or let the virtual machine pass its features on"
    )


@cache
def _warn_of_slowness() -> None:
    if warning := missing_fma_warning():
        log.warning(warning)


def compiled(source: Callable[[], str], description: str | None) -> Any:
    """An execution engine that holds the compiled `source`. Its functions last as long as it does.

    A `description` must cover all that decides the source. It is then the key in the cache, so that cached code is
    found without generating the source.
    """
    _warn_of_slowness()
    source = cache(source)
    name, features = cpu()
    machine = target_machine(name, features)
    compiler = f"{llvmlite.__version__} {binding.llvm_version_info} -O{OPTIMISATION} {machine.triple} {name} {features}"
    code = cached(f"{compiler}\n{description or source()}", lambda: _machine_code(source(), name, features))
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _machine_code(source: str, name: str, features: str) -> bytes:
    """Compile `source`, in a child process unless it is short, because LLVM cannot be interrupted."""
    if source.count("\n") <= _QUICK_LINES:
        return machine_code(source, name, features)
    command = [sys.executable, "-P", inspect.getfile(machine_code), name, features]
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
        return code_file.read() if child.returncode == 0 else machine_code(source, name, features)
