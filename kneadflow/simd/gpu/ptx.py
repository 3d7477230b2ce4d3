"""Compiles kernels to PTX, the text that NVIDIA's driver turns into the code of any of its cards.

LLVM marks each product and sum as rounded, which forbids the driver to fuse them. A card thus gives a processor's bits.
"""

import re
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from kneadflow.simd.code import begin_function
from kneadflow.simd.compiler import compiled
from kneadflow.simd.machine_code import Machine
from kneadflow.simd.vector import FLAG, INT64, call

MACHINE = Machine("nvptx64-nvidia-cuda", "sm_70", "+ptx70")
LEAST_CAPABILITY = (7, 0)
BLOCK = 64  # In a block of more threads, each would have too little shared memory to spill to.
MOST_REGISTERS = 255
_INT32 = ir.IntType(32)
_WHOLE_WARP = _INT32(-1)


def ptx_of(define: Callable[[], Any], description: str | None) -> bytes:
    """The text of `kernel(threads, *arguments)`, which runs the thread that `define` returns for each index."""
    return compiled(lambda: _with_kernel(define()), MACHINE, description)


def spilling_to_shared_memory(text: bytes) -> bytes:
    """The same kernel, with leave to keep in shared memory what does not fit into its registers.

    Only the drivers of CUDA 13 and later take this text.
    """
    text = re.sub(rb"\.version \S+\s+\.target \S+", b".version 9.0\n.target sm_75", text)
    opening = f'.maxntid {BLOCK}\n{{\n.pragma "enable_smem_spilling";'
    return re.sub(rb"(\.entry kernel\([^{]*)\{", rb"\1" + opening.encode(), text)


def define_votes(module: Any, vote: Callable[[Any, str, Any], Any]) -> None:
    """Give a body to the functions with which a module's threads vote. `vote(builder, kind, flag)` emits the result."""
    for kind in ("any", "all"):
        if function := module.globals.get(f"warp_{kind}"):
            function.linkage = "internal"
            function.attributes.add("alwaysinline")
            builder = ir.IRBuilder(function.append_basic_block())
            builder.ret(vote(builder, kind, *function.args))


def _vote(builder: Any, kind: str, flag: Any) -> Any:
    return call(builder, f"llvm.nvvm.vote.{kind}.sync", FLAG, _WHOLE_WARP, flag)


def _with_kernel(thread: Any) -> str:
    module = thread.module
    kernel = ir.Function(module, thread.function_type, "kernel")
    kernel.calling_convention = "ptx_kernel"
    threads, *arguments = kernel.args
    code = begin_function(kernel)
    builder = code.builder
    block, block_size, place = (
        code.index(builder.zext(call(builder, f"llvm.nvvm.read.ptx.sreg.{name}.x", _INT32), INT64))
        for name in ("ctaid", "ntid", "tid")
    )
    index = block * block_size + place
    with builder.if_then(index.compare("<", code.index(threads))):
        builder.call(thread, [index.value, *arguments])
    builder.ret_void()
    define_votes(module, _vote)
    # LLVM must not move a vote, or a call that leads to one, into a branch that only some threads take.
    for function in module.functions:
        if function.blocks:
            function.attributes.add("convergent")
    return str(module)
