"""Reading a scheduler's allocation from the variables that its manual lists."""

from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap.cluster import slurm
from pfmap_deap.cluster.hosts import cores_here, find_hosts, place
from pfmap_deap.cluster.routes import route_to
from support.hosts import script
from support.runs import read_csv, write_experiment


@pytest.fixture
def job(monkeypatch):
    """Set a job's variables. Only the test's own stand-ins are on the PATH."""
    monkeypatch.setenv("PATH", str(Path.cwd()))

    def enter(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, str(value))

    return enter


def launch_programs(hosts=(), ssh_command="ssh"):
    """Return what starts each host's workers: "srun", "ssh", or None if they start directly."""
    placement = place(hosts, None, None, ssh_command, None)
    commands = [route_to(placement, host, Path()).command("agent") for host in placement.hosts]
    return [next((word for word in words if word in ("srun", "ssh")), None) for words in commands]


def test_slurm_gives_a_worker_for_each_core_of_the_job_whatever_the_tasks(job):
    job(SLURM_NODELIST="n[1-3]", SLURM_TASKS_PER_NODE="4(x2),2", SLURM_CPUS_PER_TASK=2)
    assert find_hosts([], None, None) == [("n1", 8), ("n2", 8), ("n3", 4)]
    job(SLURM_JOB_NODELIST="n[1-3]", SLURM_JOB_CPUS_PER_NODE="72(x2),36", SLURM_TASKS_PER_NODE=1)
    assert find_hosts([], None, None) == [("n1", 72), ("n2", 72), ("n3", 36)]
    assert find_hosts([], None, 2) == [("localhost", 2)]


@pytest.mark.parametrize("cores", ["4", "many", "4(x3)", ""])
def test_a_garbled_slurm_allocation_is_refused_unless_it_is_not_needed(cores, job):
    job(SLURM_JOB_NODELIST="n[1-2]", SLURM_JOB_CPUS_PER_NODE=cores)
    with pytest.raises(pf.InputError, match="allocation cannot be read"):
        place((), None, None, "ssh", None)
    assert place((), None, 2, "ssh", None).expected_workers == 2
    assert cores_here() is None


def test_how_each_host_is_reached_within_a_slurm_job(job):
    job(SLURM_JOB_NODELIST="n1", SLURM_JOB_CPUS_PER_NODE=1)
    assert launch_programs() == [None]
    job(SLURM_JOB_NODELIST="n[1-2]", SLURM_JOB_CPUS_PER_NODE="1,3", SLURMD_NODENAME="n2")
    assert launch_programs() == ["ssh", None]
    script("srun", "exit 1")
    assert launch_programs() == ["srun", None]
    assert launch_programs("n1,other,localhost") == ["srun", "ssh", None]
    assert launch_programs(ssh_command="ssh -x") == ["ssh", None]
    assert cores_here() == 3
    job(SLURMD_NODENAME="")  # as after salloc
    assert launch_programs() == ["srun", "srun"]


def test_a_node_where_srun_fails_is_reported_and_nothing_runs(job, pfmap):
    job(SLURM_JOB_NODELIST="n[1-2]", SLURM_JOB_CPUS_PER_NODE="1(x2)", SLURMD_NODENAME="n1")
    job(PATH=f"{Path.cwd()}:/usr/bin:/bin")
    script("srun", "echo 'No module named pfmap_deap' >&2; echo 'srun: error: task 0' >&2; exit 1")
    said = pfmap("run", write_experiment(), code=1).err
    assert "host n2: srun cannot run pfmap-deap there: No module named" in said


@pytest.mark.parametrize(
    ("node_file", "ncpus", "hosts"),
    [
        ("a", 32, [("a", 32)]),  # select=1:ncpus=32
        ("a b", 32, [("a", 32), ("b", 32)]),  # select=2:ncpus=32
        ("a a a a", 4, [("a", 4)]),  # ncpus=4:mpiprocs=4
        ("a a a a", 1, [("a", 4)]),  # ncpus=4:mpiprocs=4:ompthreads=1
        ("a a b", "", [("a", 2), ("b", 1)]),  # Torque
    ],
)
def test_pbs_gives_a_worker_for_each_core(node_file, ncpus, hosts, job):
    Path("nodes").write_text("\n".join(node_file.split()))
    job(PBS_NODEFILE="nodes", PBS_JOBID="7.server", PBS_NODENUM=0, NCPUS=ncpus)
    assert find_hosts([], None, None) == hosts
    assert launch_programs() == [None, "ssh"][: len(hosts)]


def test_qstat_tells_of_chunks_that_differ(job):
    Path("nodes").write_text("a.site\na.site\nbb.site\nc.site\n")
    job(PBS_NODEFILE="nodes", PBS_JOBID="7.server", NCPUS=8)
    script("qstat", r"printf '    exec_host = a/0*8+a/1*8+b\n\tb/0*32+c/3\n    Hold_Types = n\n'")
    assert find_hosts([], None, None) == [("a.site", 16), ("bb.site", 32), ("c.site", 1)]


def test_a_pbs_job_runs_on_a_node_whose_name_is_not_its_host_name(job, pfmap):
    Path("nodes").write_text("node7-ib\n")
    job(PBS_NODEFILE="nodes", PBS_NODENUM=0, NCPUS=1)
    pfmap("run", write_experiment(), "--no-report", "--out", "out")
    assert [row["worker"] for row in read_csv("out/runs.csv")] == ["node7-ib#1"] * 3


def test_a_grid_engine_allocation(job):
    Path("slots").write_text("a 4 all.q@a UNDEFINED\nb 2 all.q@b UNDEFINED\n")
    job(PE_HOSTFILE="slots")
    assert find_hosts([], None, None) == [("a", 4), ("b", 2)]


@pytest.mark.parametrize("kind", ["HET", "PACK"])
def test_a_heterogeneous_job_has_the_cores_of_all_its_components(kind, job):
    job(SLURM_JOB_NODELIST="head", SLURM_JOB_CPUS_PER_NODE=1, **{f"SLURM_{kind}_SIZE": 2})
    for group, (nodes, cores) in enumerate([("head", "1"), ("n[1-2]", "64(x2)")]):
        variables = {"SLURM_JOB_NODELIST": nodes, "SLURM_JOB_CPUS_PER_NODE": cores}
        job(**{f"{name}_{kind}_GROUP_{group}": value for name, value in variables.items()})
    assert find_hosts([], None, None) == [("head", 1), ("n1", 64), ("n2", 64)]
    assert slurm.srun("n2")[-1] == f"--{kind.lower()}-group=1"
