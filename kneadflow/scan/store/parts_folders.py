"""The folders beside a store in which the jobs that read it keep what they have finished."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from kneadflow.scan.levels import Level

if TYPE_CHECKING:
    from kneadflow.scan.store.store import Store

SUFFIX = ".parts"


def parts_folder(store: Path, job: str) -> Path:
    store = store.resolve()
    return store.with_name(f"{store.name.removesuffix('.zarr')}.{job}{SUFFIX}")


def is_large(store: "Store") -> bool:
    """Tell whether a store has more points than a picture shows."""
    return Level.for_display(store.partition.shape).number > 0


def keeps_parts(store: "Store") -> bool:
    """Tell whether a command leaves such a folder. The work on a small store is sooner done again than tidied away."""
    return is_large(store) and os.access(store.path.resolve().parent, os.W_OK)
