"""The CPU as a target. A kernel runs on the caller's thread, with the GIL released, and works on NumPy's arrays."""

import ctypes
import os
import platform
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, cached_property
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numpy.typing import DTypeLike, NDArray

from kneadflow.base.log import logger
from kneadflow.simd.code import begin_function
from kneadflow.simd.compiler import compiled
from kneadflow.simd.machine_code import Machine
from kneadflow.simd.targets import Buffer, Kernel, Target, Width
from kneadflow.simd.vector import CodeStyle

log = logger(__name__)

# A hot loop gets two registers for each value, which hides latency, if it keeps no more values than this alive.
_FEW_VALUES = 70
_FEW_VALUES_WITH_AVX2 = 64
_AVX2_WIDTH = 4


@cache
def host_machine() -> Machine:
    """The CPU to compile for. numba's environment variables can choose another, as they do for the reductions."""
    binding.initialize_native_target()
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name == "generic" else binding.get_host_cpu_features().flatten()
    return Machine(binding.get_process_triple(), name or binding.get_host_cpu_name(), features)


def _features() -> set[str]:
    return set(host_machine().features.split(","))


def missing_fma_warning() -> str | None:
    """A warning, if this CPU has no fused multiply-add."""
    if platform.machine().lower() not in ("x86_64", "amd64") or {"+fma", "+fma4"} & _features():
        return None
    return (
        f"the CPU of {platform.node()} has no fused multiply-add, so the same results take hundreds of times as long; "
        "use a newer one, or let the virtual machine pass its features on"
    )


@cache
def _warn_of_slowness() -> None:
    if warning := missing_fma_warning():
        log.warning(warning)


class Processor(Target):
    """This machine's CPU."""

    warp = 1

    @cached_property
    def register_width(self) -> int:
        """The number of float64 values in one vector register."""
        if "+avx512f" in _features():
            return 8
        return _AVX2_WIDTH if "+avx" in _features() else 2

    @property
    def style(self) -> CodeStyle:
        # AVX came with 16 registers, whereas AVX-512 and ARM have 32.
        return CodeStyle(has_few_registers=self.register_width == _AVX2_WIDTH)

    def lanes(self, width: Width) -> int:
        few = _FEW_VALUES_WITH_AVX2 if self.style.has_few_registers else _FEW_VALUES
        registers = 2 if width.values <= few else 1
        return min(registers * self.register_width, width.most)

    def reserved(self) -> AbstractContextManager[object]:
        return nullcontext()

    def load(self, define: Callable[[], Any], description: str | None) -> Kernel:
        _warn_of_slowness()
        machine = host_machine()
        code = compiled(lambda: _with_loop_over_threads(define()), machine, description)
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine.in_llvm())
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        address = engine.get_function_address("kernel")

        @cache
        def function_of(arguments: int, kept_alive: object = engine) -> Any:
            return ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * arguments)(address)

        return Kernel(lambda *arguments: function_of(len(arguments))(*arguments), most_threads=1)

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Buffer:
        return np.empty(shape, dtype)

    def upload(self, array: NDArray[Any]) -> Buffer:
        return array if array.flags.carray else array.copy()

    def download(self, buffer: Buffer) -> NDArray[Any]:
        return np.asarray(buffer)

    def address(self, buffer: Buffer) -> int:
        # This is several times as fast as `buffer.ctypes.data`, which a call of a few points would notice.
        return ctypes.addressof(ctypes.c_char.from_buffer(buffer))


def _with_loop_over_threads(thread: Any) -> str:
    """The text of a module whose function `kernel(threads, *arguments)` runs one `thread` after the other."""
    kernel = ir.Function(thread.module, thread.function_type, "kernel")
    threads, *arguments = kernel.args
    code = begin_function(kernel)
    with code.loop(0, code.index(threads)) as index:
        code.builder.call(thread, [index.value, *arguments])
    code.builder.ret_void()
    return str(thread.module)


CPU = Processor()
