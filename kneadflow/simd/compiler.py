"""From LLVM code to machine code for this CPU.

This goes straight to llvmlite. Through numba the code is the same, but each process would spend more time on starting
numba than on compiling.
"""

import os
import platform
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding

from kneadflow.base.log import logger
from kneadflow.simd.cache import cached

log = logger(__name__)

_OPTIMISATION = 3


@cache
def cpu() -> tuple[str, str]:
    """Its name and its features. numba's variables choose another, as they do for the reductions."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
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
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(name, features, _OPTIMISATION, jit=True)
    compiler = (
        f"{llvmlite.__version__} {binding.llvm_version_info} -O{_OPTIMISATION} {machine.triple} {name} {features}"
    )
    code = cached(f"{compiler}\n{description or source()}", lambda: _machine_code(source(), machine))
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _machine_code(source: str, machine: Any) -> bytes:
    module = binding.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(_OPTIMISATION))
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))
