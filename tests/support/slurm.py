"""A real SLURM of two nodes, with no sshd, in namespaces that end with the tests.

The nodes n1 and n2 have networks of their own, joined by a cable, and the host names alpha and
beta. The controller runs beside n1.
"""

import os
import shlex
import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from pfmap_deap.cluster.agent import usable_cores
from support.hosts import FAR, NEAR
from support.requirements import missing
from support.runs import living, wait_until

_PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter")
_UNSHARE = ("unshare", "--net", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child")

_SETTINGS = """
ClusterName=test
SlurmctldHost=alpha({near})
SlurmUser=root
StateSaveLocation=/run/state
SlurmdSpoolDir=/run/spool-%n
SlurmctldPidFile=/run/controller.pid
SlurmdPidFile=/run/%n.pid
SlurmctldLogFile={folder}/controller.log
SlurmdLogFile={folder}/%n.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_interval=1,bf_interval=1
SlurmdParameters=config_overrides
MessageTimeout=30
ReturnToService=2
NodeName=n1 NodeHostname=alpha NodeAddr={near} CPUs=2 RealMemory=2000
NodeName=n2 NodeHostname=beta NodeAddr={far} CPUs=2 RealMemory=2000
PartitionName=all Nodes=n[1-2] Default=YES
"""

# This is the first process of its namespace. When its input closes, the kernel ends all others.
_BOOT = """
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/munge /run/state
ip netns add far
ip link add cable type veth peer cable netns far
ip address add {near}/24 dev cable
ip -n far address add {far}/24 dev cable
for link in lo cable; do ip link set $link up; ip -n far link set $link up; done
(umask 077; head -c 64 /dev/urandom >/run/key)
munged --force --key-file=/run/key --log-file=/run/munge.log --seed-file=/run/seed
echo alpha >/proc/sys/kernel/hostname
slurmctld -D >/dev/null 2>&1 &
slurmd -D -N n1 >/dev/null 2>&1 &
nsenter --net=/run/netns/far unshare --uts sh -c \\
    'echo beta >/proc/sys/kernel/hostname; exec slurmd -D -N n2' >/dev/null 2>&1 &
echo booted
read -r _
"""


class SlurmCluster:
    """Runs commands and jobs on the test cluster."""

    def __init__(self, init_process, settings):
        self._init_process = init_process  # the first process of the cluster's namespaces
        self._settings = settings

    def command(self, *words):
        """Return the command that runs these words beside the controller, in this folder."""
        namespaces = (f"--target={self._init_process.pid}", "--net", "--uts", "--pid", "--mount")
        setting = f"SLURM_CONF={self._settings}"
        return ["nsenter", *namespaces, f"--wd={Path.cwd()}", "env", setting, *map(str, words)]

    def run(self, *words):
        return subprocess.run(
            self.command(*words),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
        )

    def submit(self, options, *words):
        """Submit a job whose output goes to job.log, and return its id."""
        wrapped = f"--wrap=exec {shlex.join(map(str, words))}"
        said = self.run("sbatch", "--parsable", "--output=job.log", wrapped, *options.split())
        assert said.returncode == 0, said.stdout
        return said.stdout.strip()

    def state(self, job):
        time.sleep(0.3)  # it is asked in loops
        return self.run("squeue", "-h", "--states=all", "--format=%T", "-j", job).stdout.strip()

    def outcome(self, job):
        """Wait for a job to end, and return its final state."""
        unfinished = ("PENDING", "RUNNING", "COMPLETING")
        wait_until(lambda: self.state(job) not in unfinished, seconds=300)
        return self.state(job)

    def processes(self):
        return self._init_process.children(recursive=True)


@contextmanager
def two_nodes(folder):
    """Boot the cluster with its logs in `folder`, and yield it as a `SlurmCluster`."""
    path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    if absent := [name for name in _PROGRAMS if not shutil.which(name, path=path)]:
        missing(f"needs SLURM, MUNGE and iproute2; {absent[0]} is missing")
    if usable_cores() < 2:
        pytest.skip("needs the two cores that each node claims to have")
    tried = subprocess.run([*_UNSHARE, "true"], capture_output=True, text=True)
    if tried.returncode:
        pytest.skip(f"namespaces are not permitted here: {tried.stderr}")
    settings = folder / "slurm.conf"
    settings.write_text(_SETTINGS.format(near=NEAR, far=FAR, folder=folder))
    with psutil.Popen(
        [*_UNSHARE, "sh", "-ec", _BOOT.format(near=NEAR, far=FAR)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"PATH": path, "SLURM_CONF": str(settings)},
    ) as holder:
        assert holder.stdout.readline() == b"booted\n"
        slurm = SlurmCluster(holder.children()[0], settings)
        wait_until(lambda: slurm.run("sinfo", "-ho%D %T").stdout == "2 idle\n")
        try:
            yield slurm
        finally:
            daemons = slurm.processes()
            holder.stdin.close()
    assert living(daemons) == []
