"""From LLVM code to machine code for this CPU.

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
from kneadflow.process.threads import stop_if_unwanted
from kneadflow.simd.cache import cached
from kneadflow.simd.machine_code import OPTIMISATION, machine_code, target_machine

log = logger(__name__)

_QUICK_LINES = 5000
_POLL_SECONDS = 0.02


@cache
def cpu() -> tuple[str, str]:
    """Its name and its features. numba's variables choose another, as they do for the reductions."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name == "generic" else binding.get_host_cpu_features().flatten()
    return name or binding.get_host_cpu_name(), features


def slowness() -> str | None:
    """A warning, if this CPU has no fused multiply-add."""
    if platform.machine().lower() not in ("x86_64", "amd64") or {"+fma", "+fma4"} & set(cpu()[1].split(",")):
        return None
    return (
        f"the CPU of {platform.node()} has no fused multiply-add, so the same results take hundreds of times as long; "
        "use a newer one, or let the virtual machine pass its features on"
    )


@cache
def _warn_of_slowness() -> None:
    if warning := slowness():
        log.warning(warning)


def compiled(source: Callable[[], str], description: str | None) -> Any:
    """An execution engine with the module in it. Its functions last as long as it does.

    A `description` of all that decides the source spares writing it, when its code is in the cache.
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
    """LLVM cannot be interrupted, so all that would take it more than a moment is done in a process of its own."""
    if source.count("\n") <= _QUICK_LINES:
        return machine_code(source, name, features)
    command = [sys.executable, "-P", inspect.getfile(machine_code), name, features]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with TemporaryFile() as given, TemporaryFile() as made:
        given.write(source.encode())
        given.seek(0)
        child = subprocess.Popen(
            command, stdin=given, stdout=made, stderr=subprocess.DEVNULL, env=environment, process_group=0
        )
        try:
            while child.poll() is None:
                stop_if_unwanted()
                time.sleep(_POLL_SECONDS)
        finally:
            child.kill()
            child.wait()
        made.seek(0)
        # If it failed, the same work here either succeeds or shows why.
        return made.read() if child.returncode == 0 else machine_code(source, name, features)
