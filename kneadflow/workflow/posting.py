"""What a rule's command does under SLURM: it posts its stage as a ticket, and waits for the result."""

import argparse
import os
import sys
import time
import uuid
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Literal

from kneadflow.base.lease import this_process
from kneadflow.workflow.board import Board, Ticket
from kneadflow.workflow.stages import ALLOWANCE_VARIABLE, Plan, cluster_settings
from kneadflow.workflow.warm_start import run_anywhere

_LOOK_SECONDS = 0.2
_ON_THE_SPOT = "partition"  # it is brief, and every scan waits for it


def run_on_slurm(board: Board, arguments: Sequence[str]) -> int:
    if arguments[0] == _ON_THE_SPOT:
        return run_anywhere(arguments)
    name, ticket = uuid.uuid4().hex, _ticket_for(list(arguments))
    board.output(name).touch()
    board.write(name, "ticket", asdict(ticket))
    try:
        shown = 0
        while True:
            status = board.read(name, "status")
            with board.output(name).open("rb") as output:  # anew, since only that makes NFS look again
                output.seek(shown)
                shown += sys.stderr.buffer.write(output.read())
            sys.stderr.flush()
            if status is not None:
                return int(status)
            if ticket.place == "here" and (board.read(name, "allowance") or not ticket.workers):
                os.environ[ALLOWANCE_VARIABLE] = str(board.folder / name)
                return run_anywhere(ticket.arguments)
            time.sleep(_LOOK_SECONDS)
    finally:
        board.remove(name, "ticket")


def _ticket_for(arguments: list[str]) -> Ticket:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--store")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--out", nargs="*", default=[])
    given = parser.parse_known_args(arguments)[0]
    inputs = [each for each in arguments if each not in given.out and os.path.exists(each)]  # noqa: PTH110  # never raises
    usual = Ticket(arguments, "shared", given.threads, 0, None, inputs, this_process(), time.time())
    if arguments[0] != "evaluate":
        return usual
    (slurm, scheduler), plan = cluster_settings(), Plan.read(given.store)
    if not scheduler and plan.core_seconds < slurm.small_scan_seconds:
        return usual
    place: Literal["here", "own"] = "here" if slurm.driver == "local" else "own"
    workers = 0 if scheduler else -(-plan.chunks // (2 * slurm.cores))
    return replace(usual, place=place, threads=1, workers=workers, store=given.store)
