import os
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import pfmap_deap as pf
from pfmap_deap.cluster.hosts import find_hosts
from support import ROOT
from support.hosts import FAR, two_hosts
from support.runs import finished, living, outcomes, read_csv, started, wait_until, write_experiment

RUN = ("run", "experiment.toml", "--no-report", "--out")
PAPER = ROOT / "pfmap_deap" / "algorithms" / "paper.py"


def script(name, body):
    Path(name).write_text(f"#!/bin/sh\n{body}\n")
    Path(name).chmod(0o755)
    return Path(name).absolute()


def hosts_at_work(folder):
    return {run.worker.partition("#")[0] for run in pf.load_results(folder).runs}


def test_two_hosts_both_work_and_one_may_be_lost(tmp_path, pfmap):
    Path("mine.py").write_text(PAPER.read_text())
    write_experiment(algorithms=["mine.py:paper"], repetitions=50, stop={"generations": 30})
    with two_hosts(tmp_path) as hosts:
        flags = ("--hosts", f"localhost:1,{FAR}:1", "--ssh-command", hosts.ssh_command)
        with started(*RUN, "shared folder", *flags, prefix=hosts.prefix) as process:
            wait_until(
                lambda: finished("shared folder") and len(hosts_at_work("shared folder")) == 2
            )
            far_family = psutil.Process(hosts.server_id).children(recursive=True)
            for member in far_family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            assert process.wait(180) == 0
    assert f"Host {FAR} was lost" in Path("output.log").read_text()
    wait_until(lambda: not living(far_family), seconds=30)
    pfmap(*RUN, "alone", "--workers", 2)
    assert outcomes("shared folder") == outcomes("alone")


def test_a_host_with_an_unknown_key_is_reported_and_nothing_runs(tmp_path):
    write_experiment()
    with two_hosts(tmp_path) as hosts:
        hosts.known_hosts.write_text("")
        flags = ("--hosts", "localhost", FAR, "--ssh-command", hosts.ssh_command)
        with started(*RUN, "out", *flags, prefix=hosts.prefix) as process:
            assert process.wait(180) == 1
    assert f"host {FAR}: cannot be reached: Host key" in Path("output.log").read_text()
    assert finished("out") == []


def test_every_unreachable_host_is_named(pfmap):
    write_experiment()
    ssh = script("ssh", "echo 'No route to host' >&2; exit 255")
    said = pfmap(*RUN, "out", "--hosts", "one,two", "--ssh-command", ssh, code=1).err
    assert "host one: cannot be reached: No route to host\nhost two: cannot" in said


def test_host_files_and_flags():
    Path("hosts").write_bytes(b"\xef\xbb\xbf# nodes\r\na 4\r\nb slots=2\r\n\r\nc # spare\r\n")
    assert find_hosts(["d:3"], Path("hosts"), 8) == [("d", 3), ("a", 4), ("b", 2), ("c", 8)]
    for entry in ("-oProxyCommand=x", "a:0", "a;b"):
        with pytest.raises(pf.InputError, match="should be HOST"):
            find_hosts([entry], None, None)


def test_a_slurm_allocation(monkeypatch):
    script("scontrol", "printf 'n1\\nn2\\nn3\\n'")
    monkeypatch.setenv("PATH", f"{Path.cwd()}:{os.environ['PATH']}")
    monkeypatch.setenv("SLURM_NODELIST", "n[1-3]")
    monkeypatch.setenv("SLURM_TASKS_PER_NODE", "4(x2),2")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert find_hosts([], None, None) == [("n1", 8), ("n2", 8), ("n3", 4)]
    assert find_hosts([], None, 2) == [("localhost", 2)]


def test_a_pbs_allocation_runs_one_worker_per_line(monkeypatch, pfmap):
    Path("nodes").write_text("localhost\n" * 3)
    monkeypatch.setenv("PBS_NODEFILE", "nodes")
    assert find_hosts([], None, None) == [("localhost", 3)]
    write_experiment()
    pfmap(*RUN, "out")
    assert len(read_csv("out/runs.csv")) == 3
