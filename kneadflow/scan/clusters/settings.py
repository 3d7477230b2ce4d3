"""The settings that choose where a scan runs. None of them changes a result."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.paths import user_path
from kneadflow.settings.base import DeviceSettings, Settings, as_list
from kneadflow.settings.documents import read_document
from kneadflow.settings.numbers import Whole

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_MEGABYTES = {"m": 1, "g": 1024, "t": 1024**2}
_NO_MEMORY = "none"
# These options of sbatch have keys of their own.
_OPTION_KEYS = {
    "partition": "partition",
    "account": "account",
    "qos": "qos",
    "clusters": "cluster",
    "cpus-per-task": "cores",
    "mem": "memory",
    "mem-per-cpu": "memory_per_cpu",
    "time": "walltime",
}
# These options would change what a job is, or hide it or its log.
_RESERVED_OPTIONS = {
    *("array", "chdir", "comment", "error", "job-name", "nodes", "ntasks"),
    *("output", "parsable", "quiet", "test-only", "wait", "wrap"),
}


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


def _size_or_none(value: object) -> str:
    return _NO_MEMORY if str(value).lower() == _NO_MEMORY else _size(value)


def _megabytes(text: str) -> int:
    amount = re.fullmatch(r"(\d+\.?\d*) ?([mgt])(i?b)?", text.lower())
    if not amount or not float(amount[1]):
        raise InputError(f"{text!r} is not a clear size; write 4G or 800M")
    return round(float(amount[1]) * _MEGABYTES[amount[2]])


def _word(value: object) -> str:
    if not re.fullmatch(r"\w[\w.,:@+-]*", str(value)):
        raise InputError(f"{value!r} is not safe in a job script; use letters, digits and _ . , : @ + -")
    return str(value)


def _port_range(value: object) -> str:
    _ports(str(value))
    return str(value)


def _ports(text: str) -> range:
    ends = re.fullmatch(r"(\d+)(?: ?[-:] ?(\d+))?", text)
    if not ends or not 0 < int(ends[1]) <= int(ends[2] or ends[1]) < 2**16:
        raise InputError(f"{text!r} is not a range of ports; write 20000-20100")
    return range(int(ends[1]), int(ends[2] or ends[1]) + 1)


def _sbatch_option(value: object) -> str:
    option = re.fullmatch(r"--([a-z][a-z-]+)(=.+)?", str(value))
    if not option:
        raise InputError(f"{value!r} is not one long option; write a list such as [--constraint=avx2, --exclusive]")
    if option[1] in _OPTION_KEYS:
        raise InputError(f"--{option[1]} has a key of its own; set `{_OPTION_KEYS[option[1]]}` instead")
    if option[1] in _RESERVED_OPTIONS:
        raise InputError(f"--{option[1]} cannot be changed; remove it")
    return str(value)


def _asking_for_card(options: list[str], model: str | None) -> list[str]:
    """Add one GPU to the options of `sbatch`, unless they ask for GPUs already."""
    if any(re.match(r"--gpus|--gres=(.*,)?gpu", each) for each in options):
        return options
    # Only the last --gres counts, so ours takes over what any other asks for.
    others = [each.removeprefix("--gres=") for each in options if each.startswith("--gres=")]
    card = f"gpu:{model}:1" if model else "gpu:1"
    return [*options, f"--gres={','.join([*others[-1:], card])}"]


_ONE_OR_MANY = BeforeValidator(lambda lines: as_list(lines or []), json_schema_input_type=str | list[str])
Duration = Annotated[str, BeforeValidator(_duration)]
Word = Annotated[str, BeforeValidator(_word)]


class SlurmSettings(Settings):
    """The keys of cluster.yaml."""

    partition: Word | None = Field(None, description="the partition of every job; by default the cluster's")
    account: Word | None = Field(None, description="the account that jobs are charged to; by default yours")
    qos: Word | None = Field(None, description="the quality of service of every job")
    cluster: Word | None = Field(None, description="the cluster of every job, at a site that has several")
    gpu_partition: Word | None = Field(
        None, description="the partition of the workers that have a GPU, if it is another"
    )
    gpu_model: Word | None = Field(None, description="the type of GPU that those ask for, such as h100; by default any")
    cores: Whole = Field(4, ge=1, description="the cores of each job, unless its work can use only fewer")
    memory: Annotated[str, BeforeValidator(_size_or_none)] = Field(
        "4G", description="the memory of each job; `none` leaves it to the site"
    )
    memory_per_cpu: Annotated[str, BeforeValidator(_size)] | None = Field(
        None, description="the memory of each core, in place of memory"
    )
    walltime: Duration = Field("1h", description="the time limit of each job, as in 30m, 2h or 1-00:00:00")
    lifetime: Duration | None = Field(
        None, description="the time after which a worker retires and is replaced; by default just within walltime"
    )
    jobs: Whole = Field(8, ge=1, description="the most jobs queued or running at once, over all scans and rules")
    interface: Word | None = Field(
        None, description="the network of the driver and the workers, such as ib0; by default that of the host name"
    )
    driver_interface: Word | None = Field(None, description="the driver's name for that network, if it is another")
    ports: Annotated[str, BeforeValidator(_port_range)] | None = Field(
        None, description="the ports on which drivers and workers may listen, as in 20000-20100; by default any"
    )
    prologue: Annotated[list[str], _ONE_OR_MANY] = Field(
        [], description="shell commands that start each job, such as module load"
    )
    sbatch_options: Annotated[list[Annotated[str, BeforeValidator(_sbatch_option)]], _ONE_OR_MANY] = Field(
        [], description="further options of every job, such as --constraint=avx2"
    )
    driver: Literal["local", "job"] = Field(
        "local", description="where a scan's driver runs; job suits sites whose nodes cannot reach the login node"
    )
    driver_walltime: Duration = Field("12h", description="the time limit of a driver in a job")
    small_scan: Duration = Field(
        "2m",
        description="the least work for which a workflow's rule gets workers, or any scan a further GPU",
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
        if self.memory_per_cpu and "memory" in self.model_fields_set and self.memory != _NO_MEMORY:
            raise InputError("memory and memory_per_cpu exclude each other; remove one")
        return self

    @classmethod
    def read(cls, path: str | Path) -> Self:
        return cls.checked(read_document(user_path(path)), str(path))

    def with_site_defaults(self) -> Self:
        """Fill the empty keys from the variables of `sbatch`, and then from Dask's configuration."""
        import dask.config

        clusters = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS", "")
        defaults = {
            "partition": os.environ.get("SBATCH_PARTITION") or dask.config.get("jobqueue.slurm.queue", None),
            "account": os.environ.get("SBATCH_ACCOUNT") or dask.config.get("jobqueue.slurm.account", None),
            "qos": os.environ.get("SBATCH_QOS"),
            "cluster": None if clusters == "all" else clusters.partition(",")[0],
            "interface": dask.config.get("jobqueue.slurm.interface", None),
        }
        missing = {key: value for key, value in defaults.items() if value and getattr(self, key) is None}
        return self.checked(self.model_dump(exclude_unset=True) | missing, "the site's defaults")

    def with_cards(self) -> Self:
        """Return the settings of workers that have a GPU each."""
        options = _asking_for_card(self.sbatch_options, self.gpu_model)
        return self.model_copy(update={"partition": self.gpu_partition or self.partition, "sbatch_options": options})

    def worker_options(self, name: str) -> list[str]:
        """Return the options of `sbatch` for a worker whose job is to be found by this name."""
        options = {
            "job-name": name,
            "partition": self.partition,
            "account": self.account,
            "qos": self.qos,
            "nodes": 1,
            "ntasks": 1,
            "cpus-per-task": self.cores,
            "time": self.minutes,
            "mem": self.job_megabytes,
            "mem-per-cpu": self.cpu_megabytes,
        }
        return ["--no-requeue", *self.sbatch_options, *(f"--{key}={value}" for key, value in options.items() if value)]

    @property
    def job_megabytes(self) -> int | None:
        """The memory to ask for with `--mem`, if any."""
        return None if self.memory_per_cpu or self.memory == _NO_MEMORY else _megabytes(self.memory)

    @property
    def cpu_megabytes(self) -> int | None:
        """The memory to ask for with `--mem-per-cpu`, if any."""
        return _megabytes(self.memory_per_cpu) if self.memory_per_cpu else None

    @property
    def megabytes(self) -> int | None:
        """The memory of a worker, unless the site decides it."""
        return self.cpu_megabytes * self.cores if self.cpu_megabytes else self.job_megabytes

    @property
    def port_range(self) -> range | None:
        return _ports(self.ports) if self.ports else None

    @property
    def minutes(self) -> int:
        """The walltime in minutes, rounded up."""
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
        """The time until a worker retires. By default it is the walltime, less a margin for the job's start-up."""
        walltime = self.minutes * 60
        return _seconds(self.lifetime) if self.lifetime else walltime - min(walltime / 3, 180)


class WorkflowWorkers(SlurmSettings):
    """The workers of a scan in a workflow, whose options Snakemake's SLURM plugin has made from the rule."""

    options: list[str]
    name_prefix: str = ""

    def with_cards(self) -> Self:
        # The plugin leaves the number of nodes open for a job that has GPUs.
        return self.model_copy(update={"options": ["--nodes=1", *_asking_for_card(self.options, self.gpu_model)]})

    def worker_options(self, name: str) -> list[str]:
        return [*self.options, f"--job-name={self.name_prefix}{name}"]


def _address(value: object) -> str:
    if not re.fullmatch(r"(\w+://)?[\w.:\[\]-]+:\d+", str(value)):
        raise InputError(f"{value!r} is not an address; write tcp://host:8786 or tls://host:8786")
    return str(value)


Address = Annotated[str, BeforeValidator(_address)]


class ClusterSettings(DeviceSettings):
    """The place where a scan runs: local threads, unless a scheduler or SLURM is given."""

    workers: Whole | None = Field(
        None, ge=1, le=4096, description="run on this many local threads; by default one a core"
    )
    scheduler: Address | None = Field(None, description="run on the Dask scheduler at this address")
    slurm: SlurmSettings | None = Field(None, description="run in SLURM jobs, with the cluster settings in this file")

    @classmethod
    def of(cls, workers: object = None, scheduler: object = None, slurm: object = None, device: object = None) -> Self:
        """Make the settings from a caller's arguments, in which `slurm` may name a file."""
        if isinstance(slurm, str | Path):
            slurm = SlurmSettings.read(slurm)
        return cls.checked({"workers": workers, "scheduler": scheduler, "slurm": slurm, "device": device})

    @property
    def is_local(self) -> bool:
        return not (self.scheduler or self.slurm)

    @model_validator(mode="after")
    def _check_one_place(self) -> Self:
        if sum(choice is not None for choice in (self.workers, self.scheduler, self.slurm)) > 1:
            raise InputError("workers, scheduler and slurm each choose where the scan runs; give only one")
        return self
