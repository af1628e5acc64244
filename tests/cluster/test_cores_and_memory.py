"""The cores and memory that may really be used, and how workers and islands share them."""

import os
from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap import limits
from pfmap_deap.cluster.agent import usable_cores
from pfmap_deap.cluster.hosts import Host, Placement
from pfmap_deap.cluster.launcher import Launcher
from pfmap_deap.cluster.pool import Pool

MB = 1_000_000


@pytest.fixture
def groups(monkeypatch):
    """Lay out a machine of 64 cores with control groups, as the kernel shows them."""
    monkeypatch.setattr(limits, "_PROC", Path("proc"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)

    def lay_out(own, mounts, files):
        here = str(Path.cwd()).replace(" ", "\\040")
        rows = [
            f"30 24 0:26 {root} {here}/{at} rw shared:4 - {kind} cgroup rw,{options}"
            for root, at, kind, options in mounts
        ]
        for name, text in {"proc/cgroup": own, "proc/mountinfo": "\n".join(rows), **files}.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(f"{text}\n")

    return lay_out


@pytest.fixture
def confine(groups):
    """Give the process a control group with so many cores and bytes of memory."""

    def to(cores, memory):
        files = {"v2/cpu.max": f"{cores}00000 100000", "v2/memory.max": memory}
        groups("0::/", [("/", "v2", "cgroup2", "")], files)

    return to


def test_cgroup_v2_is_read_from_the_own_group_upwards(groups):
    files = {
        "a b/job/step/cpu.max": "max 100000",
        "a b/job/step/memory.max": "max",
        "a b/job/step/memory.high": 400 * MB,
        "a b/job/cpu.max": "350000 100000",
        "a b/job/memory.max": 500 * MB,
        "a b/job/memory.current": 450 * MB,
        "a b/job/memory.stat": f"anon 1\nactive_file {50 * MB}\ninactive_file {200 * MB}",
        "a b/other/cpu.max": "100000 100000",
        "a b/other/memory.max": 1,
    }
    groups("0::/job/step", [("/", r"a\040b", "cgroup2", "nsdelegate")], files)
    assert (usable_cores(), limits.available_bytes()) == (3, 300 * MB)
    Path("a b/job/step/memory.high").write_text(str(100 * MB))
    Path("a b/job/step/cpu.max").write_text("5000 10000")
    assert (usable_cores(), limits.available_bytes()) == (1, 100 * MB)


@pytest.mark.parametrize(("root", "job"), [("/", "job/"), ("/job", "")], ids=["host", "container"])
def test_cgroup_v1_is_read_from_the_own_group_upwards(root, job, groups):
    files = {
        f"cpu/{job}step/cpu.cfs_quota_us": -1,
        f"cpu/{job}step/cpu.cfs_period_us": 100_000,
        f"cpu/{job}cpu.cfs_quota_us": 250_000,
        f"cpu/{job}cpu.cfs_period_us": 50_000,
        f"memory/{job}task/memory.limit_in_bytes": 9223372036854771712,
        f"memory/{job}memory.limit_in_bytes": 500 * MB,
        f"memory/{job}memory.usage_in_bytes": 300 * MB,
        f"memory/{job}memory.stat": f"active_file 0\ntotal_active_file {100 * MB}",
    }
    mounts = [
        (root, "cpu", "cgroup", "cpu,cpuacct"),
        (root, "memory", "cgroup", "memory"),
        ("/", "unified", "cgroup2", ""),
    ]
    groups("5:cpu,cpuacct:/job/step\n4:memory:/job/task\n3:cpuset:/x\n0::/", mounts, files)
    assert (usable_cores(), limits.available_bytes()) == (5, 300 * MB)


def test_without_control_groups_the_machine_counts(groups):
    assert usable_cores() == 64
    assert limits.available_bytes() > 100 * MB


@pytest.mark.parametrize(
    ("count", "is_allocation", "cores", "memory", "workers", "warning"),
    [
        (None, False, 4, 500, 4, ""),
        (None, False, 8, 500, 5, "enough for 5 of 8 workers"),
        (32, True, 64, 300, 3, "enough for 3 of 32 workers"),
        (32, True, 4, 500, 4, "Only 4 of the job's 32 cores"),
        (32, False, 4, 300, 32, "enough for 3 of 32 workers"),
    ],
)
def test_only_the_users_own_count_may_exceed_what_there_is(
    count, is_allocation, cores, memory, workers, warning, confine
):
    confine(cores, memory * MB)
    placement = Placement([Host("localhost", count)], is_allocation=is_allocation)
    launcher = Launcher(placement, Path(), Path())
    said = []
    assert launcher.probe() == {}
    assert [launch.workers for launch in launcher.launches(100 * MB, said.append)] == [workers]
    assert len(said) == (1 if warning else 0)
    assert warning in "".join(said)


def test_workers_share_the_memory_unless_there_are_fewer_tasks(monkeypatch):
    Path("mine.py").write_text(
        "from pfmap_deap import limits\nroom = lambda _: {'room': limits.available_bytes()}"
    )
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)
    monkeypatch.setenv(limits._SHARE_VARIABLE, str(600 * MB))  # as if that were all there is
    with Pool(Placement([Host("localhost", 2)]), Path(), print) as pool:
        rooms = []
        for tasks in (5, 1):
            pool.expect(tasks, limits.worker_bytes())
            rooms += [reply["room"] for _, reply in pool.map("mine:room", [{}], lambda: None)]
    assert rooms == [300 * MB - limits.worker_bytes(), 600 * MB]


@pytest.mark.slow
def test_solve_takes_the_cores_that_have_memory(confine, pfmap, monkeypatch):
    pf.save_instance(pf.Instance([[-90.0]]), "a.json")
    solve = ("solve", "a.json", "--seconds", 0.2)
    confine(3, 500 * MB)
    assert "3 islands" in pfmap(*solve).out
    confine(3, 230 * MB)
    said = pfmap(*solve)
    assert "2 islands" in said.out
    assert "memory for only 2 of 3 islands" in said.err
    confine(64, 500 * MB)
    for name, value in {"JOB_NODELIST": "n", "JOB_CPUS_PER_NODE": "2"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    monkeypatch.setenv("SLURMD_NODENAME", "n")
    assert "2 islands" in pfmap(*solve).out


def test_islands_share_the_memory(confine, pfmap):
    solve = ("solve", "R4", "--algorithm", "paper", "--generations", 1, "--workers", 8)
    large = ("--set", "population=random", "--set", "population_size=100000")
    confine(8, 400 * MB)
    assert "0.05 GB is available to each worker" in pfmap(*solve, *large, code=2).err
    assert limits.available_bytes() == 400 * MB
