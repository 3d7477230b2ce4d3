"""Where chunks are computed."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

import dask
from distributed import Client, LocalCluster
from distributed.comm import inproc

LOOPBACK = "127.0.0.1"

# Dask always opens a web server for each scheduler and worker. With these it is on loopback and serves nothing.
NO_WEB_PAGES: dict[str, list[str]] = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}
PRIVATE_ADDRESS = f"{LOOPBACK}:0"


class Pool:
    """A Dask client, and what it takes to keep its workers coming."""

    def __init__(self, client: Client) -> None:
        self.client = client

    def threads(self) -> int:
        return sum(self.client.nthreads().values())

    def tend(self, chunks_left: int) -> None:
        """Called every second or so. Raises if the scan cannot go on."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_pool(threads: int) -> Iterator[Pool]:
    """Threads in this process: the kernels release the GIL, so they share one compilation and need no port."""
    # Left to itself, Dask names in-process addresses after the route to a public host.
    inproc.global_manager._ip = inproc.global_manager._ip or LOOPBACK
    with (
        dask.config.set({**NO_WEB_PAGES, "distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            processes=False,
            dashboard_address=PRIVATE_ADDRESS,
            worker_dashboard_address=PRIVATE_ADDRESS,
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield Pool(client)
