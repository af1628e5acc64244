"""Experiments on hosts that are reached through ssh."""

from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import pfmap_deap as pf
from support import ROOT
from support.hosts import FAR, script, two_hosts
from support.runs import finished, living, outcomes, started, wait_until, write_experiment

RUN = ("run", "experiment.toml", "--no-report", "--out")
PAPER = ROOT / "pfmap_deap" / "algorithms" / "paper.py"


def hosts_at_work(folder):
    return {run.worker.partition("#")[0] for run in pf.load_results(folder).runs}


@pytest.mark.slow
def test_two_hosts_both_work_and_one_may_be_lost(tmp_path, pfmap):
    Path("mine.py").write_text(PAPER.read_text())
    write_experiment(algorithms=["mine.py:paper"], repetitions=50, stop={"generations": 30})
    with two_hosts(tmp_path) as hosts:
        flags = ("--hosts", f"localhost:1,{FAR}:1", "--ssh-command", hosts.ssh_command)
        with started(*RUN, "shared folder", *flags, prefix=hosts.prefix) as process:
            wait_until(
                lambda: finished("shared folder") and len(hosts_at_work("shared folder")) == 2
            )
            far_processes = psutil.Process(hosts.server_id).children(recursive=True)
            for member in far_processes:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            assert process.wait(180) == 0
    assert f"Host {FAR} was lost" in Path("output.log").read_text()
    wait_until(lambda: not living(far_processes), seconds=30)
    pfmap(*RUN, "alone", "--workers", 2)
    assert outcomes("shared folder") == outcomes("alone")


@pytest.mark.slow
def test_a_host_with_an_unknown_key_is_reported_and_nothing_runs(tmp_path):
    write_experiment()
    with two_hosts(tmp_path) as hosts:
        hosts.known_hosts.write_text("")
        flags = ("--hosts", "localhost", FAR, "--ssh-command", hosts.ssh_command)
        with started(*RUN, "out", *flags, prefix=hosts.prefix) as process:
            assert process.wait(180) == 1
    assert f"host {FAR}: cannot be reached: Host key" in Path("output.log").read_text()
    assert finished("out") == []


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["AllowStreamLocalForwarding", "AllowTcpForwarding"])
def test_an_sshd_that_refuses_forwarding_is_reported_and_nothing_runs(setting, tmp_path):
    write_experiment()
    with two_hosts(tmp_path, **{setting: "no"}) as hosts:
        flags = ("--hosts", "localhost", FAR, "--ssh-command", hosts.ssh_command)
        with started(*RUN, "out", *flags, prefix=hosts.prefix) as process:
            assert process.wait(180) == 1
    assert f"host {FAR}: refuses to forward" in Path("output.log").read_text()
    assert finished("out") == []


def test_every_unreachable_host_is_named(pfmap):
    write_experiment()
    ssh = script("ssh", "echo 'No route to host' >&2; exit 255")
    said = pfmap(*RUN, "out", "--hosts", "one,two", "--ssh-command", ssh, code=1).err
    assert "host one: cannot be reached: No route to host\nhost two: cannot" in said
