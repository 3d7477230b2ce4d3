"""The process that stands for a run: `python -m kneadflow.workflow.keeper RESULTS [--slurm]`. See `run`."""

import fcntl
import json
import os
import select
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from kneadflow.base.lease import Lease
from kneadflow.base.program import run_program
from kneadflow.base.threads import given_up_when
from kneadflow.workflow.board import LEASE, Board
from kneadflow.workflow.run import LIFELINE, PRESENCE, Run

_TICK_SECONDS = 0.2
_LEAVING_SECONDS = 300  # that the rules' commands get to stop


def keep(results: Path, on_slurm: bool) -> None:
    results.mkdir(parents=True, exist_ok=True)
    lease = Lease(results / LEASE, results, "running a workflow in this folder")
    # Once Snakemake has ended, any wait is given up but those of clearing up.
    with suppress(CancelledError, BrokenPipeError), lease, ExitStack() as stack, given_up_when(_has_ended):
        board, tend = stack.enter_context(_dispatching(results)) if on_slurm else (None, lambda: None)
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="kneadflow-")))
        stack.enter_context(_holding_commands(folder))
        stack.callback(lease.announce_end)
        os.write(
            sys.stdout.fileno(), json.dumps(Run(str(folder), str(board.folder) if board else None)).encode() + b"\n"
        )
        while not _has_ended(_TICK_SECONDS):
            lease.check()
            tend()


def _has_ended(seconds: float = 0) -> bool:
    """Snakemake holds the other end of our standard input."""
    return bool(select.select([sys.stdin], [], [], seconds)[0])


@contextmanager
def _dispatching(results: Path) -> Iterator[tuple[Board, Callable[[], None]]]:
    from kneadflow.workflow.dispatch import Dispatcher  # a local run need not wait for its imports

    boards = results.resolve() / ".tickets"
    shutil.rmtree(boards, ignore_errors=True)
    board = Board(boards / uuid.uuid4().hex[:8])  # a new name, which no job of an earlier run knows
    board.folder.mkdir(mode=0o700, parents=True)
    try:
        with Dispatcher(results, board) as dispatcher:
            yield board, dispatcher.tend
    finally:
        shutil.rmtree(boards, ignore_errors=True)


@contextmanager
def _holding_commands(folder: Path) -> Iterator[None]:
    """At the end, the commands that have joined the run are stopped and waited for."""
    os.mkfifo(folder / LIFELINE)
    with (folder / PRESENCE).open("w") as presence:
        lifeline = os.open(folder / LIFELINE, os.O_RDWR)
        try:
            yield
        finally:
            os.close(lifeline)
            deadline = time.monotonic() + _LEAVING_SECONDS
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(presence, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_TICK_SECONDS / 4)


if __name__ == "__main__":
    raise SystemExit(run_program(partial(keep, Path(sys.argv[1]), "--slurm" in sys.argv[2:])))
