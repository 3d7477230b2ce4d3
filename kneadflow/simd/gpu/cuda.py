"""A real card, through NVIDIA's driver. This is the only code that needs one, and it is imported only to use one."""

import ctypes
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from cuda.bindings import driver
from numpy.typing import NDArray

from kneadflow.base.errors import KneadflowError
from kneadflow.process.threads import interruptibly
from kneadflow.simd.gpu import failures
from kneadflow.simd.gpu.ptx import BLOCK, LEAST_CAPABILITY, MOST_REGISTERS, ptx_of, spilling_to_shared_memory
from kneadflow.simd.targets import Kernel

_LEAST_DRIVER = 12_000  # This is CUDA 12.0.


def _checked(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call the driver, and return its result."""
    try:
        status, *results = function(*arguments)
    except RuntimeError:  # The bindings raise this if they cannot load the driver, or find no such function in it.
        raise (failures.no_driver() if function is driver.cuInit else failures.old_driver()) from None
    if status != driver.CUresult.CUDA_SUCCESS:
        raise failures.of_status(status.name)
    return results[0] if results else None


class _Loaded(NamedTuple):
    """A kernel, with the registers of each thread, and the bytes that each keeps in the card's slow memory."""

    kernel: Kernel
    registers: int
    local_bytes: int


class CudaCard:
    """The first card that this process may use. In a SLURM job, that is the job's own."""

    def __init__(self) -> None:
        _checked(driver.cuInit, 0)
        if _checked(driver.cuDriverGetVersion) < _LEAST_DRIVER:
            raise failures.old_driver()
        device = _checked(driver.cuDeviceGet, 0)

        def attribute(name: str) -> int:
            which = getattr(driver.CUdevice_attribute, f"CU_DEVICE_ATTRIBUTE_{name}")
            return int(_checked(driver.cuDeviceGetAttribute, which, device))

        self.name: str = _checked(driver.cuDeviceGetName, 256, device).partition(b"\0")[0].decode()
        if (attribute("COMPUTE_CAPABILITY_MAJOR"), attribute("COMPUTE_CAPABILITY_MINOR")) < LEAST_CAPABILITY:
            raise failures.old_card(self.name)
        self._processors = attribute("MULTIPROCESSOR_COUNT")
        self._context = _checked(driver.cuDevicePrimaryCtxRetain, device)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        _checked(driver.cuCtxSetCurrent, self._context)  # Each thread has a current context of its own.
        return _checked(function, *arguments)

    def load(self, define: Callable[[], Any], description: str | None) -> Kernel:
        text = ptx_of(define, description)
        loaded = self._load_text(text)
        if loaded.registers >= MOST_REGISTERS:
            with suppress(KneadflowError):  # An older driver or card refuses this text.
                other = self._load_text(spilling_to_shared_memory(text))
                # The driver may instead give up registers to fit more threads, and so spill even more.
                if other.registers >= MOST_REGISTERS and other.local_bytes < loaded.local_bytes:
                    loaded = other
        return loaded.kernel

    def _load_text(self, text: bytes) -> _Loaded:
        # The driver takes seconds to compile a text that is not yet in its own cache.
        module = interruptibly(partial(self._call, driver.cuModuleLoadData, text + b"\0"))
        function = self._call(driver.cuModuleGetFunction, module, b"kernel")
        launch = partial(self._launch, function)
        weakref.finalize(launch, self._release, driver.cuModuleUnload, module).atexit = False

        def attribute(name: str) -> int:
            which = getattr(driver.CUfunction_attribute, f"CU_FUNC_ATTRIBUTE_{name}")
            return int(self._call(driver.cuFuncGetAttribute, which, function))

        blocks = self._call(driver.cuOccupancyMaxActiveBlocksPerMultiprocessor, function, BLOCK, 0)
        kernel = Kernel(launch, most_threads=self._processors * max(blocks, 1) * BLOCK)
        return _Loaded(kernel, attribute("NUM_REGS"), attribute("LOCAL_SIZE_BYTES"))

    def _launch(self, function: Any, threads: int, *arguments: int) -> None:
        values = tuple(map(int, (threads, *arguments)))
        typed_values = values, (ctypes.c_longlong,) * len(values)
        self._call(driver.cuLaunchKernel, function, -(-threads // BLOCK), 1, 1, BLOCK, 1, 1, 0, 0, typed_values, 0)
        self._call(driver.cuCtxSynchronize)

    def allocate(self, size: int) -> int:
        return int(self._call(driver.cuMemAlloc, size))

    def free(self, address: int) -> None:
        self._release(driver.cuMemFree, address)

    def _release(self, function: Callable[..., Any], resource: Any) -> None:
        with suppress(KneadflowError):  # A card that has failed refuses every later call, and has been reported.
            self._call(function, resource)

    def write(self, address: int, array: NDArray[Any]) -> None:
        self._call(driver.cuMemcpyHtoD, address, array.ctypes.data, array.nbytes)

    def read(self, address: int, array: NDArray[Any]) -> None:
        self._call(driver.cuMemcpyDtoH, array.ctypes.data, address, array.nbytes)
