"""The record of what is finished: for each chunk, a small file written last, with the checksums of the others.

Zarr cannot tell this itself, since a missing chunk reads as the fill value.
"""

import json
import uuid
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

FOLDER = "receipts"
UNFINISHED_SUFFIX = ".partial"  # Zarr's too


@dataclass(frozen=True)
class Receipt:
    store: Path
    name: str

    @property
    def path(self) -> Path:
        return self.store / FOLDER / f"{self.name}.json"

    def issue(self, files: Iterable[str]) -> None:
        checksums = {file: zlib.crc32((self.store / file).read_bytes()) for file in files}
        write_atomically(self.path, json.dumps(checksums))

    def faults(self, files: Iterable[str], *, trust_dates: bool = False) -> list[str] | None:
        """What is wrong with `files`, or None if they were never finished.

        With `trust_dates`, a file that is older than its receipt is not read.
        """
        try:
            issued = self.path.stat().st_mtime_ns
            checksums = json.loads(self.path.read_bytes())
            expected = {file: checksums[file] for file in files}
        except FileNotFoundError:
            return None
        except (ValueError, LookupError, TypeError):
            return [f"{self.path} is damaged"]
        faults = []
        for file, checksum in expected.items():
            path = self.store / file
            if not path.exists():
                faults.append(f"{path} is missing")
            elif not (trust_dates and path.stat().st_mtime_ns < issued) and zlib.crc32(path.read_bytes()) != checksum:
                faults.append(f"{path} is damaged")
        return faults


def write_atomically(path: Path, text: str) -> None:
    temporary = path.with_suffix(f".{uuid.uuid4().hex}{UNFINISHED_SUFFIX}")
    try:
        temporary.write_text(text, encoding="utf-8")
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
