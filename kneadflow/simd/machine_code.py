"""Runs LLVM's optimiser and code generator.

This file imports nothing from kneadflow, since it also runs as a separate program that can be stopped at once.
"""

import sys
from typing import Any, NamedTuple

from llvmlite import binding

OPTIMISATION = 3
# The full optimiser's time grows with the square of a routine's size, so each level has a limit on the lines. A lower
# level changes no result.
_MOST_LINES = {OPTIMISATION: 20_000, 1: 32_000}


class Machine(NamedTuple):
    """A kind of CPU or GPU, as LLVM names it."""

    triple: str
    name: str
    features: str

    @property
    def is_gpu(self) -> bool:
        return self.triple.startswith("nvptx")

    def in_llvm(self, level: int = OPTIMISATION) -> Any:
        binding.initialize_all_targets()
        binding.initialize_all_asmprinters()
        target = binding.Target.from_triple(self.triple)
        return target.create_target_machine(self.name, self.features, level, jit=not self.is_gpu)


def machine_code(source: str, machine: Machine) -> bytes:
    """Compile `source` to an object file, or for a GPU to the text in PTX that its driver takes."""
    level = next((level for level, lines in _MOST_LINES.items() if source.count("\n") <= lines), 0)
    generator = machine.in_llvm(level)
    module = binding.parse_assembly(source)
    module.triple = generator.triple
    module.data_layout = str(generator.target_data)
    module.verify()
    builder = binding.create_pass_builder(generator, binding.create_pipeline_tuning_options(OPTIMISATION))
    if level < OPTIMISATION:
        passes = binding.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.add_dead_code_elimination_pass()
    else:
        passes = builder.getModulePassManager()
    passes.run(module, builder)
    return bytes(generator.emit_assembly(module).encode() if machine.is_gpu else generator.emit_object(module))


if __name__ == "__main__":
    sys.stdout.buffer.write(machine_code(sys.stdin.buffer.read().decode(), Machine(*sys.argv[1:])))
