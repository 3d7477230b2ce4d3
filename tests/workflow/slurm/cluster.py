"""A real, throw-away SLURM of three nodes on this machine, on loopback and with nothing in /etc."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support import PATIENCE, Child, wait_until

NODES = 3
_PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
_CONF = """
ClusterName=local
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort=16817
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/spool
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=500
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=3600
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
JobSubmitPlugins=lua
KillWait=5
MessageTimeout=100
BatchStartTimeout=300
UnkillableStepTimeout=600
GresTypes=gpu
NodeName=DEFAULT Gres=gpu:fake:1
{nodes}
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP
PartitionName=held Nodes=ALL MaxTime=INFINITE State=DOWN
PartitionName=hidden Nodes=ALL MaxTime=INFINITE Hidden=YES
PartitionName=brief Nodes=ALL MaxTime=5
PartitionName=per_cpu Nodes=ALL MaxTime=INFINITE
PartitionName=pair Nodes=n0,n1 MaxTime=INFINITE
PartitionName=urgent Nodes=ALL MaxTime=INFINITE PriorityTier=2 PreemptMode=OFF
"""
# As at some sites, one partition forbids --mem. A memory per CPU comes in another field.
_JOB_SUBMIT = """
function slurm_job_submit(job, partitions, user)
    if job.partition == "per_cpu" and job.min_mem_per_node ~= nil then
        slurm.log_user("--mem is not allowed here")
        return slurm.ERROR
    end
    return slurm.SUCCESS
end
function slurm_job_modify(job, record, partitions, user) return slurm.SUCCESS end
"""


def obstacle():
    """Why no SLURM can start here, if so."""
    needed = ("slurmctld", "slurmd", "munged", "ip", "strace", "faketime", "rsync")
    if missing := [name for name in needed if not shutil.which(name, path=_PATH)]:
        return f"{missing[0]} is not installed (apt-get install slurm-wlm munge iproute2 strace faketime rsync)"
    if os.geteuid() != 0:
        return "starting SLURM needs root"
    if subprocess.run(["unshare", "--net", "true"], capture_output=True, timeout=PATIENCE).returncode:
        return "a network namespace cannot be made"
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        return "the host name does not resolve to loopback"
    return None


class LocalSlurm:
    """It lives in a network namespace that has only loopback. Commands enter it through `prefix`."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.prefix = []
        self._cleanup = ExitStack()

    def start(self):
        folder = self.folder
        host = socket.gethostname().partition(".")[0]
        nodes = "\n".join(
            f"NodeName=n{n} NodeHostname={host} NodeAddr=127.0.0.1 Port={16818 + n} CPUs=4 RealMemory=16000"
            for n in range(NODES)
        )
        conf = folder / "slurm.conf"
        conf.write_text(_CONF.format(host=host, folder=folder, nodes=nodes))
        (folder / "gres.conf").write_text("Name=gpu Type=fake File=/dev/null\n")
        if int(re.search(r"\d+", subprocess.check_output(["slurmd", "-V"], text=True, env={"PATH": _PATH}))[0]) >= 23:
            (folder / "cgroup.conf").write_text("CgroupPlugin=disabled\n")  # Newer daemons would ask systemd for one.
        (folder / "job_submit.lua").write_text(_JOB_SUBMIT)
        for name in ("bin", "spool", *(f"n{n}" for n in range(NODES))):
            (folder / name).mkdir()
        # A client that gives up soon, so that a short outage of the controller is a failure to it.
        (folder / "impatient.conf").write_text(conf.read_text().replace("MessageTimeout=100", "MessageTimeout=3"))

        holder = self._spawn("unshare", "--net", "sleep", "infinity")
        pid = holder.process.pid
        holder.wait_for(lambda: Path(f"/proc/{pid}/ns/net").readlink() != Path("/proc/self/ns/net").readlink())
        self.prefix = ["nsenter", f"--target={pid}", "--net", "env", f"SLURM_CONF={conf}"]
        self.prefix.append(f"PATH={folder / 'bin'}:{_PATH}")
        self.run("ip", "link", "set", "lo", "up")
        self.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # getaddrinfo wants a second address
        self.run("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        munge = self._spawn(
            "munged", "--foreground", "--force", "--origin=127.0.0.1", f"--socket={folder}/munge.socket", *files
        )
        munge.wait_for((folder / "munge.socket").exists)
        controller = self._controller = Child([*self.prefix, "slurmctld", "-D", "-c"])
        self._cleanup.callback(lambda: self._controller.__exit__())
        for n in range(NODES):
            self._spawn("slurmd", "-D", "-N", f"n{n}")
        states = ("sinfo", "-hN", "-p", "debug", "-o", "%T")
        controller.wait_for(lambda: self.run(*states, check=False).split() == ["idle"] * NODES)
        self._cleanup.callback(self.clear)

    def stop(self):
        self._cleanup.close()

    @property
    def impatient(self):
        """In place of `prefix`."""
        return [*self.prefix, f"SLURM_CONF={self.folder / 'impatient.conf'}"]

    @contextmanager
    def outage(self):
        with self._controller as controller:
            controller.process.terminate()
            controller.wait()
        try:
            yield
        finally:
            self._controller = Child([*self.prefix, "slurmctld", "-D"])
            self._controller.wait_for(lambda: "UP" in self.run("scontrol", "ping", check=False))

    @contextmanager
    def changed(self, partition, change, undoing):
        self.run("scontrol", "update", f"PartitionName={partition}", *change.split())
        try:
            yield
        finally:
            self.run("scontrol", "update", f"PartitionName={partition}", *undoing.split())

    @contextmanager
    def recording(self, fields):
        """A list that, after the block, has these fields of `squeue` for each job that was submitted within it."""
        earlier = set(self.jobs("--states=all", "--format=%i"))
        found = []
        yield found
        rows = [row.partition("|") for row in self.jobs("--states=all", "--sort=i", f"--format=%i|{fields}")]
        found += [values for job, _, values in rows if job not in earlier]

    def preempt_all(self):
        self.run(
            "sbatch", "--wait", "--partition=urgent", f"--nodes={NODES}", "--exclusive", "-o/dev/null", "--wrap=true"
        )

    @contextmanager
    def stand_in(self, program, script):
        """A shell script in place of a command. It has the real one in $REAL, and a folder in $NOTES."""
        path = self.folder / "bin" / program
        with tempfile.TemporaryDirectory() as notes:
            path.write_text(f"#!/bin/sh\nREAL={shutil.which(program)} NOTES={shlex.quote(notes)}\n{script}\n")
            path.chmod(0o755)
            try:
                yield Path(notes)
            finally:
                path.unlink()

    def _spawn(self, *command):
        return self._cleanup.enter_context(Child([*self.prefix, *command]))

    def run(self, *command, check=True):
        command = [*self.prefix, *command]
        return subprocess.run(command, capture_output=True, text=True, check=check, timeout=PATIENCE).stdout

    def jobs(self, *options):
        """The names of the jobs that are queued or running, or of those that `options` select."""
        return self.run(shutil.which("squeue"), "--all", "--noheader", "--format=%j", *options).split()

    def live_jobs(self):
        """Without those that were cancelled and are still being cleared away."""
        return self.jobs("--states=pending,running")

    @contextmanager
    def watching(self):
        """The set of the counts of our jobs that a thread sees, several times a second."""
        counts = {0}
        done = threading.Event()

        def count():
            while not done.wait(0.2):
                names = self.run(shutil.which("squeue"), "--all", "--noheader", "--format=%j", check=False).split()
                counts.add(sum(name.startswith("kneadflow") for name in names))

        thread = threading.Thread(target=count)
        thread.start()
        try:
            yield counts
        finally:
            done.set()
            thread.join()

    def clear(self):
        self.run(shutil.which("scancel"), "--user=root")
        wait_until(lambda: not self.jobs())
