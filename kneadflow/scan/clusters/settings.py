"""Where a scan runs. None of this changes a result."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kneadflow.base.documents import read_document
from kneadflow.base.errors import InputError
from kneadflow.base.settings import Settings, Whole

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
    partition: Word | None = None
    account: Word | None = None
    qos: Word | None = None
    cores: Whole = Field(4, ge=1, description="of each job")
    memory: Annotated[str, BeforeValidator(_size)] = Field("4G", description="of each job")
    walltime: Duration = Field("1h", description="of each job")
    lifetime: Duration | None = Field(None, description="after which a worker retires; by default just within walltime")
    jobs: Whole = Field(8, ge=1, description="the most jobs queued or running at once")
    interface: Word | None = Field(None, description="the network interface of the driver and the workers")
    prologue: Annotated[
        list[str], BeforeValidator(lambda lines: [lines] if isinstance(lines, str) else lines or [])
    ] = Field([], description="shell commands that start each job")
    driver: Literal["local", "job"] = Field("local", description="where the workflow runs a scan's driver")
    driver_walltime: Duration = Field("12h", description="of a driver in a job")
    dashboard: Word | None = Field(None, description="host:port of Dask's dashboard")

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.lifetime and _seconds(self.lifetime) >= _seconds(self.walltime):
            raise InputError("lifetime must be shorter than walltime; shorten it or leave it out")
        if self.driver == "job" and self.jobs < 2:
            raise InputError("a driver in a job leaves no job for a worker; raise jobs to 2 or more")
        return self

    @classmethod
    def read(cls, path: str | Path) -> Self:
        return cls.checked(read_document(Path(path)), str(path))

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

    workers: Whole | None = Field(None, ge=1, le=4096)
    scheduler: Address | None = None
    slurm: SlurmSettings | None = None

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
