"""A SLURM job that runs stage after stage, so that small ones do not each wait in the queue.

`python -m kneadflow.workflow.pilot BOARD NAME` runs the tickets in its orders, and stops those that leave them.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

from kneadflow.base.lease import owner_in
from kneadflow.base.program import INTERRUPTED
from kneadflow.workflow.board import LEASE, Board, Ticket
from kneadflow.workflow.stages import ALLOWANCE_VARIABLE, CLUSTER_VARIABLE
from kneadflow.workflow.warm_start import KILLED, start_server

_LOOK_SECONDS = 0.3
_VISIBLE_SECONDS = 90  # that a file of another host may take to show
_FORSAKEN_SECONDS = 300  # with no sign of the run's keeper


class Pilot:
    def __init__(self, board: Board, name: str) -> None:
        self.board, self.name = board, name
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._first_seen: dict[str, float] = {}
        self._done: set[str] = set()

    def serve(self) -> None:
        self.board.write(self.name, "ready", True)
        lease, beat, heard = self.board.folder.parent.parent / LEASE, None, time.monotonic()
        while self.board.folder.exists() and time.monotonic() - heard < _FORSAKEN_SECONDS:
            if (latest := owner_in(lease).get("beat")) != beat:
                beat, heard = latest, time.monotonic()
            self.board.look_again()
            if (orders := self.board.read(self.name, "orders")) is not None:
                self._follow(orders["tickets"], orders["cluster"])
            time.sleep(_LOOK_SECONDS)

    def _follow(self, tickets: list[str], cluster: str) -> None:
        for name, process in list(self._running.items()):
            if (status := process.poll()) is not None:
                del self._running[name]
                self._done.add(name)
                # SLURM ends a job by signalling all its processes. The dispatcher then has the stage run again.
                if status >= 0 and status not in (INTERRUPTED, KILLED):
                    self.board.write(name, "status", status)
                elif name in tickets:
                    raise SystemExit(f"a stage was stopped by a signal, or for lack of memory (status {status})")
            elif name not in tickets:
                process.terminate()
        for name in set(tickets) - self._done - set(self._running):
            waited = time.monotonic() - self._first_seen.setdefault(name, time.monotonic())
            ticket = self.board.ticket(name)
            if ticket and (waited > _VISIBLE_SECONDS or all(Path(each).exists() for each in ticket.inputs)):
                self._running[name] = self._start(name, ticket, cluster)

    def _start(self, name: str, ticket: Ticket, cluster: str) -> subprocess.Popen[bytes]:
        variables = os.environ | {CLUSTER_VARIABLE: cluster}
        variables |= {ALLOWANCE_VARIABLE: str(self.board.folder / name)} if ticket.store else {}
        with self.board.output(name).open("ab") as output:
            command = [sys.executable, "-m", "kneadflow.workflow", *ticket.arguments]
            return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=variables)

    def stop(self) -> None:
        for process in self._running.values():
            process.terminate()
        for process in self._running.values():
            process.wait()


if __name__ == "__main__":
    pilot = Pilot(Board(Path(sys.argv[1])), sys.argv[2])
    if not pilot.board.folder.exists():
        sys.exit(f"{pilot.board.folder}: is not there; its run has ended, or this node does not share the file system")
    start_server()
    try:
        pilot.serve()
    finally:
        pilot.stop()
