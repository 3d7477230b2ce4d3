"""The record of what is finished: for each chunk, a small file written last, with the checksums of the others.

Zarr cannot tell this itself, since a missing chunk reads as the fill value.
"""

import json
import os
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from kneadflow.base.errors import KneadflowError
from kneadflow.base.files import write_atomically
from kneadflow.base.version import ENGINE

FOLDER = "receipts"
_ENGINE_KEY = "engine"  # Every other key of a receipt is the path of a file.


@dataclass(frozen=True)
class Receipt:
    """The file that marks a chunk, or a store's metadata and axes, as finished, with their checksums and engine."""

    store: Path
    name: str

    @property
    def path(self) -> Path:
        return self.store / FOLDER / f"{self.name}.json"

    def issue(self, contents: Mapping[str, bytes]) -> None:
        """Write the files, and only once they are on the disk, the receipt. Doing so again changes nothing.

        The receipt goes on vouching for any other files that it names, if they are sound.
        """
        checksums = {
            file: checksum
            for file, checksum in self._entries().items()
            if file not in (*contents, _ENGINE_KEY) and self.faults([file], trust_dates=True) == []
        }
        self.path.parent.mkdir(exist_ok=True)
        for file, content in contents.items():
            (self.store / file).parent.mkdir(exist_ok=True)
            write_atomically(self.store / file, content, durable=True)
            checksums[file] = zlib.crc32(content)
        write_atomically(self.path, json.dumps(checksums | {_ENGINE_KEY: ENGINE}).encode(), durable=True)

    def engine(self) -> int | None:
        return self._entries().get(_ENGINE_KEY)

    def _entries(self) -> dict[str, int]:
        with suppress(FileNotFoundError, ValueError, TypeError):
            return dict(json.loads(self.path.read_bytes()))
        return {}

    def read(self, files: Iterable[str]) -> list[bytes]:
        """Return the contents of some files, or raise a KneadflowError unless the receipt vouches for them."""
        checksums = self._entries()
        contents = []
        for file in files:
            path = self.store / file
            content = path.read_bytes() if path.exists() else b""
            if zlib.crc32(content) != checksums.get(file):
                (fault,) = self.faults([file]) or [f"{path} is missing"]
                raise KneadflowError(f"{fault}; run again what wrote it, which keeps all that is sound")
            contents.append(content)
        return contents

    def faults(self, files: Iterable[str], *, trust_dates: bool = False) -> list[str] | None:
        """List what is wrong with `files`, or return None if they were never finished.

        With `trust_dates`, a file that is older than its receipt is not read, unless it is empty. So that
        such a quick check cannot miss known damage, this method renews the date of each damaged file that it finds.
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
            try:
                found = path.stat()
                is_trusted = trust_dates and found.st_size and found.st_mtime_ns < issued
                if not is_trusted and zlib.crc32(path.read_bytes()) != checksum:
                    faults.append(f"{path} is damaged")
                    _redate(path, issued)
            except FileNotFoundError:
                faults.append(f"{path} is missing")
        return faults


def _redate(path: Path, nanoseconds: int) -> None:
    """Give a file the date `nanoseconds`, so that it is no older than its receipt."""
    with suppress(OSError):  # Any writer may set the present date, which serves unless the clocks disagree.
        os.utime(path)
    with suppress(OSError):  # Only the file's owner may choose the date.
        os.utime(path, ns=(nanoseconds, nanoseconds))
