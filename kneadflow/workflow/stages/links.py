"""Keeps scans/NAME.zarr as a link to the store from which the current figures were made."""

import shutil
from contextlib import suppress
from pathlib import Path

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.scan.store.store import Store

log = logger(__name__)

_LONGEST_PATH = 4096


def link_to(store: Path) -> None:
    link = store.parent.with_suffix(".zarr")
    if link.exists() and not link.is_symlink():
        _clear_copied_link(link, store.parent)
    if link.is_symlink() or not link.exists():
        link.unlink(missing_ok=True)
        link.symlink_to(store.relative_to(link.parent))
    else:
        log.warning(f"{link}: is no link, and is left as it is; move it away to get one to {store}")


def _clear_copied_link(link: Path, stores: Path) -> None:
    """Move or remove what an archive has made of a link, if nothing is lost by that.

    An archive turns a link into a copy of its store, or into a file that holds the store's path.
    """
    if link.is_file():
        if link.stat().st_size < _LONGEST_PATH and link.read_bytes().startswith(f"{stores.name}/".encode()):
            link.unlink()
        return
    with suppress(KneadflowError):
        original = stores / f"{Store(link).definition.fingerprint}.zarr"
        if not original.exists():
            link.rename(original)
        elif Store(original).audit().complete and _files(link) <= _files(original):
            shutil.rmtree(link)


def _files(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*")}
