"""The shared folder through which stages reach SLURM jobs. Files serve even where nodes cannot call the login node.

A rule's command posts a *ticket* and waits. The dispatcher writes each *pilot* job its orders, which list tickets, and
each scan its allowance of worker jobs. Whoever runs a ticket writes its output and then its exit status.
"""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from kneadflow.base.files import write_whole

LEASE = ".lock"  # in the results folder

Note = Literal["ticket", "allowance", "status", "orders", "ready"]


@dataclass(frozen=True)
class Ticket:
    arguments: list[str]
    place: Literal["shared", "own", "here"]  # in a pilot with others, in a job of its own, or where it was posted
    threads: int
    workers: int  # the jobs that its scan can keep busy
    store: str | None
    inputs: list[str]  # paths that another host may take a while to see
    poster: dict[str, float]
    posted: float


@dataclass(frozen=True)
class Board:
    folder: Path

    def write(self, name: str, kind: Note, value: object) -> None:
        write_whole(self.folder / f"{name}.{kind}", json.dumps(value).encode())

    def read(self, name: str, kind: Note) -> Any:
        """None if there is no such note, or if a network file system fails to give it just now."""
        with suppress(OSError, ValueError):
            return json.loads((self.folder / f"{name}.{kind}").read_bytes())
        return None

    def remove(self, name: str, kind: Note) -> None:
        (self.folder / f"{name}.{kind}").unlink(missing_ok=True)

    def names(self, kind: Note) -> set[str]:
        return {path.stem for path in self.folder.glob(f"*.{kind}")}

    def ticket(self, name: str) -> Ticket | None:
        return Ticket(**fields) if (fields := self.read(name, "ticket")) else None

    def output(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def say(self, name: str, text: str) -> None:
        with self.output(name).open("a") as file:
            print(text, file=file)

    def look_again(self) -> None:
        """NFS shows what other hosts have done in a folder at once only to one that changes it too."""
        with suppress(OSError):
            write_whole(self.folder / "touched", b"")
