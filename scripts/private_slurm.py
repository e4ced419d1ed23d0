"""A real Slurm of one node, in a network namespace of its own, so that it can meet no other. It needs root.

    private_slurm.py COMMAND...    runs COMMAND beside one, as in `private_slurm.py bash`

Jobs in the partition "urgent" preempt those in "main", which are requeued. There is no sacct, and no PMIx.
"""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter")
CPUS = 16

_CONFIGURATION = """ClusterName=private
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge,cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=2
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs={cpus}
PartitionName=main Nodes=ALL Default=YES PriorityTier=1
PartitionName=urgent Nodes=ALL PriorityTier=2
"""
# The second address is for getaddrinfo, which finds nothing on a host that has only 127.0.0.1.
_NAMESPACE = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && echo ready && read _"
_PATIENCE_SECONDS = 180


def why_impossible() -> str:
    """Empty if this machine can start one."""
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        return f"{missing[0]} is not installed"
    is_allowed = not subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode
    return "" if is_allowed and not os.geteuid() else "a private Slurm needs root, and a network namespace"


def wait_until(condition: Callable[[], object], seconds: float = _PATIENCE_SECONDS) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("waited in vain")
        time.sleep(0.2)


class Slurm:
    """Runs commands where they reach this Slurm, and no other."""

    def __init__(self, namespace_holder: int, configuration: Path) -> None:
        self.prefix = ["nsenter", f"--target={namespace_holder}", "--net", "env", f"SLURM_CONF={configuration}"]
        self.prefix.append("OMPI_MCA_oob_tcp_if_include=lo")

    def ask(self, *command: str, cwd: Path | None = None) -> str:
        done = subprocess.run(
            [*self.prefix, *command], cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{' '.join(command)}: {done.stderr}")
        return done.stdout.strip()

    def submit(self, folder: Path, *arguments: str) -> str:
        """Returns the job's id."""
        return self.ask("sbatch", "--parsable", *arguments, cwd=folder)

    def fact(self, job: str, name: str) -> str:
        """Such as State or RestartCnt. Slurm remembers a job for five minutes after its end."""
        return self.ask("squeue", "--noheader", "--states=all", f"--jobs={job}", f"--Format={name}")

    def jobs(self) -> list[str]:
        """Those that are pending, running or being ended."""
        return self.ask("squeue", "--noheader", "--format=%i").split()

    def await_start(self, job: str) -> None:
        wait_until(lambda: self.fact(job, "State") == "RUNNING")

    def await_end(self, job: str) -> str:
        """Returns its state."""
        wait_until(lambda: job not in self.jobs())
        return self.fact(job, "State")


@contextlib.contextmanager
def private_slurm() -> Iterator[Slurm]:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        _write_configuration(folder)
        namespace = ["unshare", "--net", "sh", "-c", _NAMESPACE]
        holder = stack.enter_context(subprocess.Popen(namespace, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        if not (holder.stdout and holder.stdout.readline()):
            raise RuntimeError("cannot make a network namespace")
        slurm, log = Slurm(holder.pid, folder / "slurm.conf"), stack.enter_context((folder / "log").open("w"))

        def start(*command: str) -> None:
            daemon = subprocess.Popen(
                [*slurm.prefix, *command], stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
            stack.callback(daemon.wait)
            stack.callback(daemon.terminate)

        files = {"socket": "munge", "key-file": "key", "pid-file": "munged.pid", "seed-file": "seed"}
        start("munged", "--foreground", *(f"--{option}={folder / name}" for option, name in files.items()))
        wait_until((folder / "munge").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: slurm.ask("sinfo", "--noheader", "--format=%T") == "idle")
        try:
            yield slurm
        finally:  # Jobs first: their steps would outlive the daemons.
            slurm.ask("scancel", "--user=root")
            wait_until(lambda: not slurm.jobs())


def _write_configuration(folder: Path) -> None:
    folder.chmod(0o755)
    (folder / "spool").mkdir()
    (folder / "key").touch(0o600)
    (folder / "key").write_bytes(os.urandom(128))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    host = socket.gethostname().partition(".")[0]
    (folder / "slurm.conf").write_text(_CONFIGURATION.format(host=host, folder=folder, cpus=CPUS))


if __name__ == "__main__":
    if reason := why_impossible() if sys.argv[1:] else __doc__:
        sys.exit(reason)
    with private_slurm() as started:
        sys.exit(subprocess.run([*started.prefix, *sys.argv[1:]]).returncode)
