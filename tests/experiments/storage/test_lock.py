"""The lock of a results folder, where the file system has no flock."""

import errno
import fcntl
import os
import subprocess
import sys
from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.storage.lock import locked
from support.hosts import script

OUT = Path("out")
KILLED = """
import fcntl, os, pathlib, socket, sys
from pfmap_deap.experiments.storage.lock import locked

def refuse(*_):
    raise OSError(38, "no flock")

fcntl.flock, socket.gethostname = refuse, lambda: sys.argv[1]
with locked(pathlib.Path("out")):
    os._exit(0)
"""


def without_flock(monkeypatch, number=errno.ENOSYS):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)


def leave_a_lock(host):
    subprocess.run([sys.executable, "-c", KILLED, host], check=True)
    assert (OUT / ".lock").exists()


def refusal():
    with pytest.raises(pf.InputError, match="another process") as raised, locked(OUT):
        pass
    return str(raised.value)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_living_holder_keeps_the_folder(number, monkeypatch):
    without_flock(monkeypatch, number)
    with locked(OUT):
        assert f"process {os.getpid()} on " in refusal()
    assert list(OUT.iterdir()) == []


def test_the_lock_of_a_killed_process_on_this_host_is_taken_over(monkeypatch):
    without_flock(monkeypatch)
    leave_a_lock(os.uname().nodename)
    with locked(OUT):
        assert f"process {os.getpid()} on " in refusal()


def test_the_cure_for_a_lock_from_another_host_works(monkeypatch):
    without_flock(monkeypatch)
    leave_a_lock("elsewhere")
    assert "on elsewhere" in refusal()
    assert "delete out/.lock and run the same command again" in refusal()
    (OUT / ".lock").unlink()
    with locked(OUT):
        assert "elsewhere" not in refusal()


@pytest.mark.parametrize("again", [{"SLURM_JOB_ID": "8"}, {"SLURM_RESTART_COUNT": "1"}])
def test_the_lock_of_an_ended_job_is_taken_over(again, monkeypatch):
    without_flock(monkeypatch)
    monkeypatch.setenv("PATH", str(Path.cwd()), prepend=os.pathsep)
    monkeypatch.setenv("SLURMD_NODENAME", "n1")
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    leave_a_lock("elsewhere")
    assert "in SLURM job 7" in refusal()
    for name, value in again.items():
        monkeypatch.setenv(name, value)
    if "SLURM_JOB_ID" in again:
        for answer in ("echo 7", "echo 'Unable to contact slurm controller' >&2; exit 1"):
            script("squeue", answer)
            assert "in SLURM job 7" in refusal()
        script("squeue", "true")
    with locked(OUT):
        assert "elsewhere" not in refusal()
