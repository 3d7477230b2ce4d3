"""From LLVM code to machine code for this CPU.

This goes straight to llvmlite. Through numba the code is the same, but each process would spend more time on starting
numba than on compiling.
"""

import os
from functools import cache
from typing import Any

from llvmlite import binding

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


def compiled(source: str) -> Any:
    """An execution engine with the module in it. Its functions last as long as it does."""
    name, features = cpu()
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(name, features, _OPTIMISATION, jit=True)
    module = binding.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(_OPTIMISATION))
    passes.getModulePassManager().run(module, passes)
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
