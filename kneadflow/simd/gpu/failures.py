"""What a user is told when a card cannot be used. Nothing falls back to the CPU, where a scan could take weeks."""

import platform

from kneadflow.base.errors import KneadflowError
from kneadflow.simd.gpu.target import MOST_BYTES

_OTHER_MACHINE = "use a machine or a partition with an NVIDIA GPU, or the device cpu"


def _failure(cause: str, cure: str) -> KneadflowError:
    return KneadflowError(f"device gpu: on {platform.node()}, {cause}; {cure}")


def no_bindings() -> KneadflowError:
    return _failure("the package cuda-bindings is missing", 'run `pip install ".[gpu]"` in kneadflow\'s clone')


def no_driver() -> KneadflowError:
    return _failure("NVIDIA's driver is not installed", _OTHER_MACHINE)


def old_driver() -> KneadflowError:
    cure = 'upgrade it to 580 or later, or to 525 or later and run `pip install "cuda-bindings<13"`'
    return _failure("NVIDIA's driver is too old", cure)


def old_card(name: str) -> KneadflowError:
    return _failure(f"the {name} is too old", "use a V100 or any later card, or the device cpu")


def of_status(status: str) -> KneadflowError:
    """The error for a status of the driver, such as CUDA_ERROR_NO_DEVICE."""
    match status.removeprefix("CUDA_ERROR_"):
        case "NO_DEVICE" | "INVALID_DEVICE":
            return _failure("this process sees no card", f"check CUDA_VISIBLE_DEVICES, or {_OTHER_MACHINE}")
        case "STUB_LIBRARY":
            return no_driver()
        case "UNSUPPORTED_PTX_VERSION" | "CALL_REQUIRES_NEWER_DRIVER":
            return old_driver()
        case "OUT_OF_MEMORY":
            cure = f"free {MOST_BYTES / 2**30:g} GiB of it and run again, which keeps any finished chunks"
            return _failure("the card's memory is full", cure)
        case "DEVICE_UNAVAILABLE":
            return _failure("another process has the card to itself", "wait for that to end, and run again")
        case "NOT_INITIALIZED":
            return _failure("this process was forked from one that uses the card", "start it with the method spawn")
    cure = "check it with nvidia-smi, and run again in a new process, which keeps any finished chunks"
    return _failure(f"the card or its driver failed with {status}", cure)
