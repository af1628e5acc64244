from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import pfmap_deap as pf
from pfmap_deap.cluster.hosts import find_hosts
from support import ROOT
from support.hosts import FAR, script, two_hosts
from support.runs import finished, living, outcomes, started, wait_until, write_experiment

RUN = ("run", "experiment.toml", "--no-report", "--out")
PAPER = ROOT / "pfmap_deap" / "algorithms" / "paper.py"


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


def test_host_files_and_flags():
    Path("hosts").write_bytes(b"\xef\xbb\xbf# nodes\r\na 4\r\nb slots=2\r\n\r\nc # spare\r\n")
    assert find_hosts(["d:3"], Path("hosts"), 8) == [("d", 3), ("a", 4), ("b", 2), ("c", 8)]
    for entry in ("-oProxyCommand=x", "a:0", "a;b"):
        with pytest.raises(pf.InputError, match="should be HOST"):
            find_hosts([entry], None, None)
