"""Runs LLVM's optimiser and code generator.

This file imports nothing from kneadflow, since it also runs as a separate program that can be stopped at once.
"""

import sys
from typing import Any

from llvmlite import binding

OPTIMISATION = 3
# The full optimiser's time grows with the square of a routine's size, so each level has a limit on the lines. A lower
# level changes no result.
_MOST_LINES = {OPTIMISATION: 20_000, 1: 32_000}


def target_machine(name: str, features: str, level: int = OPTIMISATION) -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(name, features, level, jit=True)


def machine_code(source: str, name: str, features: str) -> bytes:
    level = next((level for level, lines in _MOST_LINES.items() if source.count("\n") <= lines), 0)
    machine = target_machine(name, features, level)
    module = binding.parse_assembly(source)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(OPTIMISATION))
    if level < OPTIMISATION:
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_dead_code_elimination_pass()
    else:
        passes = builder.getModulePassManager()
    passes.run(module, builder)
    return bytes(machine.emit_object(module))


if __name__ == "__main__":
    sys.stdout.buffer.write(machine_code(sys.stdin.buffer.read().decode(), *sys.argv[1:]))
