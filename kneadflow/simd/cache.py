"""Machine code that is kept on disk, so that a model is compiled once, and not once in each process.

An entry is named by a hash of all that decides it, so none is ever stale. It appears by a rename and carries its own
checksum, so any number of processes may share the folder with no lock. A folder that cannot be used only costs time.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from kneadflow.base.log import logger
from kneadflow.base.paths import user_path

log = logger(__name__)

FOLDER_VARIABLE = "KNEADFLOW_CACHE"
MOST_BYTES = 2**28
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Only files with this suffix are ever removed from the folder.
_SUFFIX = ".kneadflow-code"


def cached(key: str, make: Callable[[], bytes]) -> bytes:
    """Return the code that any process has stored under `key`, or else call `make` and store its result."""
    folder = os.environ.get(FOLDER_VARIABLE, user_cache_path("kneadflow"))
    if not folder:
        return make()
    path = Path(user_path(folder), hashlib.sha256(key.encode()).hexdigest() + _SUFFIX)
    if (code := _read(path)) is not None:
        return code
    code = make()
    try:
        _write(path, code)
        _remove_oldest(path.parent)
    except OSError as error:
        log.debug(f"compiled code is not kept in {folder}: {error.strerror}")
    return code


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    """The code in an entry, or None if the entry is missing, damaged or another user's."""
    with suppress(OSError), path.open("rb") as file:
        # The code will be run, so another user's file is not trusted.
        if os.fstat(file.fileno()).st_uid == os.getuid():
            checksum = file.read(_CHECKSUM_BYTES)
            code = file.read()
            if checksum == _checksum(path, code):
                with suppress(OSError):
                    os.utime(path)
                return code
    return None


def _write(path: Path, code: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(_SUFFIX, "draft-", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(_checksum(path, code) + code)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _remove_oldest(folder: Path) -> None:
    """Remove the least recently used entries, until the rest fit in `MOST_BYTES`."""
    entries = {}
    total = 0
    for path in folder.glob(f"*{_SUFFIX}"):
        # Another process may have removed the file already.
        with suppress(FileNotFoundError):
            entries[path] = path.stat()
    for path in sorted(entries, key=lambda path: entries[path].st_mtime, reverse=True):
        total += entries[path].st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
