"""The limit on the size of a result that is held in memory."""

import os
from contextlib import suppress
from pathlib import Path

from kneadflow.base.errors import InputError
from kneadflow.settings.numbers import parse_number

LIMIT_VARIABLE = "KNEADFLOW_MEMORY_GB"
_USUAL_LIMIT = 16e9  # bytes
_SHARE = 0.75  # A result may take this share of the machine's memory, or of a container's.


def require_memory(size: float, cure: str) -> None:
    """Refuse a result of `size` bytes if it is over the limit. It could fail or fill the swap after hours of work."""
    limit = _limit()
    if size > limit:
        raise InputError(
            f"points: the result needs {size / 1e9:,.1f} GB of memory, over the limit of {limit / 1e9:,.1f} GB; "
            f"{cure}, or raise {LIMIT_VARIABLE}"
        )


def _limit() -> float:
    if given := os.environ.get(LIMIT_VARIABLE):
        try:
            return parse_number(given) * 1e9
        except InputError as error:
            raise InputError(f"{LIMIT_VARIABLE}: {error}") from None
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(_USUAL_LIMIT, _SHARE * memory)
