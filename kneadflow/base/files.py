"""Atomic writes, for files and folders that may be read while they are written, or after a crash."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

UNFINISHED_SUFFIX = ".partial"  # Zarr gives its own unfinished files the same suffix.


def write_atomically(path: Path, content: bytes, *, durable: bool = False) -> None:
    """Write a file atomically, so that a reader sees either the old content or the new.

    A `durable` file is on the disk by the time that this returns.
    """
    temporary = path.with_name(f"{path.name}.{uuid.uuid4().hex}{UNFINISHED_SUFFIX}")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
    if durable:
        flush(path.parent)


def flush(path: Path) -> None:
    """Put a file, or the names in a folder, on the disk. Some file systems cannot do so for a folder."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield the path of a temporary folder, which replaces `path` once the caller has filled it.

    A temporary folder that a crash has left behind is reused.
    """
    path = path.resolve()
    temporary = path.with_name(f".{path.name}{UNFINISHED_SUFFIX}")
    try:
        yield temporary
        if path.exists():
            shutil.rmtree(path)
        temporary.rename(path)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)
