"""The targets behind the values of the setting `device`. A card is opened only when it is first asked for."""

import os
import threading
from functools import cache

from kneadflow.base.errors import InputError
from kneadflow.base.log import logger
from kneadflow.base.types import Device
from kneadflow.simd.gpu import failures
from kneadflow.simd.gpu.stand_in import StandInCard
from kneadflow.simd.gpu.target import Card, Gpu
from kneadflow.simd.processor import CPU
from kneadflow.simd.targets import Target

log = logger(__name__)

CARD_VARIABLE = "KNEADFLOW_GPU"
STAND_IN = "stand-in"
_OPENING = threading.Lock()


def target_of(device: Device) -> Target:
    """Return the target, or raise a KneadflowError that says why this machine has none."""
    if device == "cpu":
        return CPU
    with _OPENING:
        return _gpu(os.environ.get(CARD_VARIABLE, ""))


@cache
def _gpu(choice: str) -> Gpu:
    if choice == STAND_IN:
        log.warning(f"{CARD_VARIABLE}: the CPU stands in for a GPU, which is slow and serves only for tests")
        return Gpu(StandInCard())
    if choice:
        raise InputError(f"{CARD_VARIABLE}: can only be {STAND_IN}; to choose a card, set CUDA_VISIBLE_DEVICES")
    card = _real_card()
    log.debug(f"opened the {card.name}")
    return Gpu(card)


def _real_card() -> Card:
    try:
        from kneadflow.simd.gpu.cuda import CudaCard
    except ImportError:
        raise failures.no_bindings() from None
    return CudaCard()
