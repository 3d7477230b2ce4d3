"""Pools of Dask workers: local threads, or a scheduler that is already running."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import dask
from distributed import Client, LocalCluster
from distributed.comm import inproc

from kneadflow.base.errors import KneadflowError
from kneadflow.process.progress import WaitReporter

_PATIENCE_SECONDS = 24 * 3600  # The workers of an existing scheduler may be waiting in a queue for this long.
LOOPBACK = "127.0.0.1"

# Dask always opens a web server for each scheduler and worker. With these it is on loopback and serves nothing.
NO_WEB_PAGES: dict[str, list[str]] = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}
PRIVATE_ADDRESS = f"{LOOPBACK}:0"


class Pool:
    """A Dask client whose workers are watched. The scan fails once it has had none for `patience` seconds."""

    def __init__(self, client: Client, patience: float = _PATIENCE_SECONDS) -> None:
        self.client = client
        self.report = WaitReporter()
        self._patience = patience
        self._last_had_workers = time.monotonic()

    def threads(self) -> int:
        return sum(self.client.nthreads().values())

    def require_scheduler(self) -> None:
        if self.client.status != "running":
            raise KneadflowError("the Dask scheduler is gone; run the scan again, which keeps the finished chunks")

    def tend(self, tasks_left: int) -> None:
        """Check on the workers, and raise if the scan cannot go on. The driver calls this about once a second."""
        self.require_scheduler()
        if self.threads():
            self._last_had_workers = time.monotonic()
        elif time.monotonic() - self._last_had_workers >= self._patience:
            raise KneadflowError("the Dask scheduler has no workers; run the scan again once it has")
        else:
            self.report("waiting for workers")


@contextmanager
def local_pool(threads: int) -> Iterator[Pool]:
    """Yield a pool of threads in this process.

    Threads suffice because the kernels release the GIL. They share one compilation, and need no port.
    """
    # Left to itself, Dask names in-process addresses after the route to a public host.
    inproc.global_manager._ip = inproc.global_manager._ip or LOOPBACK
    with (
        # With a time to live, the one worker would be given up whenever this process had been suspended.
        dask.config.set(
            {**NO_WEB_PAGES, "distributed.worker.profile.enabled": False, "distributed.scheduler.worker-ttl": None}
        ),
        LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            # The idle threads of Dask's own executor take a second to end, which Ctrl-C would have to wait for.
            executor=ThreadPoolExecutor(threads),
            processes=False,
            dashboard_address=PRIVATE_ADDRESS,
            worker_dashboard_address=PRIVATE_ADDRESS,
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield Pool(client, patience=0)


@contextmanager
def existing_pool(address: str) -> Iterator[Pool]:
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise KneadflowError(
            f"scheduler: cannot connect to {address} ({error}); check the address, and Dask's TLS settings for tls://"
        ) from None
    with client:
        yield Pool(client)
