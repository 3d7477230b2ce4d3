"""NVIDIA's driver, as far as kneadflow calls it, for a card that is emulated from the real PTX.

It lies under NVIDIA's own bindings, so all of kneadflow's code for a real card runs. Unlike the stand-in it has whole
warps, and it fails as a card would on a stray address, or on a vote that only some threads reach.
"""

import ctypes
import subprocess
import threading
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_uint64
from pathlib import Path

import numpy as np
from cuda.bindings.driver import CUdevice_attribute, CUresult

from tests.gpu.emulator.ptx import Translator

# The bindings load this library in place of the driver's, and ask it for the address of each function.
SHIM = """
void *(*address_of)(const char *);
int cuGetProcAddress_v2(const char *name, void **address, int version, long flags, int *found) {
    *address = address_of(name);
    return 0;
}
"""
CONTEXT = 1
_kept_alive = []


def compiled(source, path, *options):
    command = ["gcc", "-xc", "-", "-shared", "-fPIC", "-ffp-contract=off", "-fwrapv", "-w", "-lm", "-o", path, *options]
    subprocess.run(command, input=source, text=True, check=True)
    return ctypes.CDLL(str(path))


def put(address, value, kind=c_uint64):
    kind.from_address(address).value = value


class Driver:
    """Each method is a function of the driver. It takes its arguments as integers, and returns a status or None."""

    version = 13_000
    capability = 9
    registers = 200
    memory = 2**32

    def __init__(self, folder):
        self.folder = Path(folder)
        self.kernels = [None]
        self.allocations = {}
        self.current = threading.local()
        self.running = threading.RLock()

    def install(self):
        shim = compiled(SHIM, self.folder / "libcuda.so.1", "-Wl,-soname,libcuda.so.1")
        address_of = CFUNCTYPE(c_uint64, c_char_p)(self.address_of)
        _kept_alive.append(address_of)
        put(ctypes.addressof(c_uint64.in_dll(shim, "address_of")), ctypes.cast(address_of, ctypes.c_void_p).value)

    def address_of(self, name):
        method = getattr(self, name.decode(), None)
        if method is None:
            return 0
        needs_context = name.startswith((b"cuMem", b"cuModule", b"cuLaunch", b"cuCtxSynchronize"))

        def call(*arguments):
            if needs_context and getattr(self.current, "context", None) != CONTEXT:
                return CUresult.CUDA_ERROR_INVALID_CONTEXT
            try:
                with self.running:
                    return int(method(*arguments) or 0)
            except Exception as error:  # ctypes would only print it.
                print(f"the emulator failed: {error!r}")
                return CUresult.CUDA_ERROR_UNKNOWN

        function = CFUNCTYPE(c_int, *[c_uint64] * (method.__code__.co_argcount - 1))(call)
        _kept_alive.append(function)
        return ctypes.cast(function, ctypes.c_void_p).value

    def cuInit(self, flags):
        pass

    def cuDriverGetVersion(self, result):
        put(result, self.version, c_int)

    def cuDeviceGet(self, result, ordinal):
        put(result, 0, c_int)

    def cuDeviceGetName(self, result, size, device):
        ctypes.memmove(result, b"emulated card\0", 14)

    def cuDeviceGetAttribute(self, result, which, device):
        known = {"COMPUTE_CAPABILITY_MAJOR": self.capability, "COMPUTE_CAPABILITY_MINOR": 0, "MULTIPROCESSOR_COUNT": 1}
        put(result, known[CUdevice_attribute(c_int(which).value).name.removeprefix("CU_DEVICE_ATTRIBUTE_")], c_int)

    def cuDevicePrimaryCtxRetain(self, result, device):
        put(result, CONTEXT)

    def cuCtxSetCurrent(self, context):
        self.current.context = context

    def cuCtxSynchronize(self):
        pass

    def cuModuleLoadData(self, result, image):
        text = ctypes.string_at(image).decode()
        if ".version 9" in text and self.version < 13_000:
            return CUresult.CUDA_ERROR_UNSUPPORTED_PTX_VERSION
        library = compiled(Translator(text).source, self.folder / f"{len(self.kernels)}.so")
        put(result, len(self.kernels))
        self.kernels.append((library, text.count(".param .u64")))
        return None

    def cuModuleUnload(self, module):
        self.kernels[module] = None

    def cuModuleGetFunction(self, result, module, name):
        assert ctypes.string_at(name) == b"kernel"
        put(result, module)

    def cuFuncGetAttribute(self, result, which, function):
        put(result, self.registers, c_int)

    def cuOccupancyMaxActiveBlocksPerMultiprocessor(self, result, function, block_size, shared_bytes):
        put(result, 1, c_int)

    def cuMemAlloc(self, result, size):
        if size == 0:
            return CUresult.CUDA_ERROR_INVALID_VALUE
        if size + sum(map(len, self.allocations.values())) > self.memory:
            return CUresult.CUDA_ERROR_OUT_OF_MEMORY
        memory = np.full(size, 0x7F, np.uint8)
        self.allocations[memory.ctypes.data] = memory
        put(result, memory.ctypes.data)
        return None

    def cuMemFree(self, address):
        del self.allocations[address]

    def cuMemcpyHtoD(self, address, source, size):
        assert size <= len(self.allocations[address])
        ctypes.memmove(address, source, size)

    def cuMemcpyDtoH(self, destination, address, size):
        assert size <= len(self.allocations[address])
        ctypes.memmove(destination, address, size)

    def cuLaunchKernel(self, function, blocks, _y, _z, block_size, _block_y, _block_z, _shared, _stream, pointers):
        library, count = self.kernels[function]
        parameters = [each.contents.value for each in (POINTER(c_uint64) * count).from_address(pointers)]
        ends = [end for start, memory in self.allocations.items() for end in (start, start + len(memory))]
        arrays = [(c_uint64 * len(each))(*each) for each in (parameters, [*ends, 0])]
        return library.launch(c_uint64(c_int(blocks).value), c_uint64(c_int(block_size).value), *arrays)
