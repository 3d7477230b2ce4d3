"""Where a scan runs. None of this changes a result."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kneadflow.base.documents import read_document
from kneadflow.base.errors import InputError
from kneadflow.base.numbers import Whole
from kneadflow.base.paths import user_path
from kneadflow.base.settings import Settings, as_list

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_MEGABYTES = {"m": 1, "g": 1024, "t": 1024**2}


def _duration(value: object) -> str:
    _seconds(str(value))
    return str(value)


def _seconds(text: str) -> float:
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):
        seconds: float = sum(int(n or 0) * unit for n, unit in zip(clock.groups(), (86400, 3600, 60, 1), strict=True))
    else:
        amount = re.fullmatch(r"(\d+\.?\d*) ?(s|m|min|h|d)", text)
        seconds = float(amount[1]) * _SECONDS[amount[2]] if amount else 0
    if not seconds:
        raise InputError(f"{text!r} is not a clear duration; write 30m, 2h or 02:00:00")
    return seconds


def _size(value: object) -> str:
    _megabytes(str(value))
    return str(value)


def _megabytes(text: str) -> int:
    amount = re.fullmatch(r"(\d+\.?\d*) ?([mgt])(i?b)?", text.lower())
    if not amount or not float(amount[1]):
        raise InputError(f"{text!r} is not a clear size; write 4G or 800M")
    return round(float(amount[1]) * _MEGABYTES[amount[2]])


def _word(value: object) -> str:
    if not re.fullmatch(r"\w[\w.,:@+-]*", str(value)):
        raise InputError(f"{value!r} is not safe in a job script; use letters, digits and _ . , : @ + -")
    return str(value)


Duration = Annotated[str, BeforeValidator(_duration)]
Word = Annotated[str, BeforeValidator(_word)]


class SlurmSettings(Settings):
    partition: Word | None = Field(None, description="the partition of every job; by default the cluster's")
    account: Word | None = Field(None, description="the account that jobs are charged to; by default yours")
    qos: Word | None = Field(None, description="the quality of service of every job")
    cluster: Word | None = Field(None, description="the cluster of every job, at a site that has several")
    cores: Whole = Field(4, ge=1, description="the cores of each job; a worker is one process with a thread a core")
    memory: Annotated[str, BeforeValidator(_size)] = Field("4G", description="the memory of each job")
    walltime: Duration = Field("1h", description="the time limit of each job, as in 30m, 2h or 1-00:00:00")
    lifetime: Duration | None = Field(
        None, description="the time after which a worker retires and is replaced; by default just within walltime"
    )
    jobs: Whole = Field(8, ge=1, description="the most jobs queued or running at once, over all scans and rules")
    interface: Word | None = Field(
        None, description="the network of the driver and the workers, such as ib0; by default that of the host name"
    )
    prologue: Annotated[
        list[str], BeforeValidator(lambda lines: as_list(lines or []), json_schema_input_type=str | list[str])
    ] = Field([], description="shell commands that start each job, such as module load")
    driver: Literal["local", "job"] = Field(
        "local", description="where a scan's driver runs; job suits sites whose nodes cannot reach the login node"
    )
    driver_walltime: Duration = Field("12h", description="the time limit of a driver in a job")
    small_scan: Duration = Field(
        "2m", description="in a workflow, a scan of less work than this on one core gets no workers of its own"
    )
    patience: Duration = Field(
        "1h", description="how long to keep trying while SLURM does not answer, or has no room for a job"
    )
    dashboard: Word | None = Field(None, description="host:port at which to serve Dask's dashboard")

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.lifetime and _seconds(self.lifetime) >= _seconds(self.walltime):
            raise InputError("lifetime must be shorter than walltime; shorten it or leave it out")
        if self.driver == "job" and self.jobs < 2:
            raise InputError("a driver in a job leaves no job for a worker; raise jobs to 2 or more")
        return self

    @classmethod
    def read(cls, path: str | Path) -> Self:
        return cls.checked(read_document(user_path(path)), str(path))

    @property
    def megabytes(self) -> int:
        return _megabytes(self.memory)

    @property
    def minutes(self) -> int:
        return -int(-_seconds(self.walltime) // 60)

    @property
    def driver_minutes(self) -> int:
        return -int(-_seconds(self.driver_walltime) // 60)

    @property
    def small_scan_seconds(self) -> float:
        return _seconds(self.small_scan)

    @property
    def patience_seconds(self) -> float:
        return _seconds(self.patience)

    @property
    def lifetime_seconds(self) -> float:
        """The margin allows for the job's start-up, which the lifetime does not count."""
        walltime = self.minutes * 60
        return _seconds(self.lifetime) if self.lifetime else walltime - min(walltime / 3, 180)


def _address(value: object) -> str:
    if not re.fullmatch(r"(\w+://)?[\w.:\[\]-]+:\d+", str(value)):
        raise InputError(f"{value!r} is not an address; write tcp://host:8786 or tls://host:8786")
    return str(value)


Address = Annotated[str, BeforeValidator(_address)]


class ClusterSettings(Settings):
    """Local threads, unless a scheduler or SLURM is given."""

    workers: Whole | None = Field(
        None, ge=1, le=4096, description="run on this many local threads; by default one a core"
    )
    scheduler: Address | None = Field(None, description="run on the Dask scheduler at this address")
    slurm: SlurmSettings | None = Field(None, description="run in SLURM jobs, with the cluster settings in this file")

    @classmethod
    def of(cls, workers: object = None, scheduler: object = None, slurm: object = None) -> Self:
        """From a caller's arguments, in which `slurm` may name a file."""
        slurm = SlurmSettings.read(slurm) if isinstance(slurm, str | Path) else slurm
        return cls.checked({"workers": workers, "scheduler": scheduler, "slurm": slurm})

    @model_validator(mode="after")
    def _check_one_place(self) -> Self:
        if sum(choice is not None for choice in (self.workers, self.scheduler, self.slurm)) > 1:
            raise InputError("workers, scheduler and slurm each choose where the scan runs; give only one")
        return self
