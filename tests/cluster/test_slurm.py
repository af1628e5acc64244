"""Jobs under real SLURM daemons."""

import json
import stat
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import pfmap_deap as pf
from pfmap_deap.cluster.slurm import node_names
from support.hosts import NEAR
from support.runs import PFMAP, finished, outcomes, wait_until, write_experiment
from support.slurm import two_nodes

pytestmark = pytest.mark.slow

RUN = (*PFMAP, "run", "experiment.toml", "--no-report", "--out", "out")
RUNS = 12
# A statistic that lets each worker finish one run, and holds later runs while a file "hold" exists.
GATED = """
import os, time
from pathlib import Path
from pfmap_deap.algorithms.paper import paper

def gate(population):
    mark = Path({folder!r}, f"worker-{{os.getppid()}}")
    if not mark.exists():
        mark.write_text(str(os.getpid()))
    while mark.read_text() != str(os.getpid()) and mark.with_name("hold").exists():
        time.sleep(0.1)
    return len(population)
"""


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with two_nodes(tmp_path_factory.mktemp("slurm")) as cluster:
        yield cluster


@pytest.fixture(autouse=True)
def _gated_experiment(slurm, tmp_path):
    Path("mine.py").write_text(GATED.format(folder=str(tmp_path)))
    write_experiment(repetitions=RUNS, statistics={"size": "mine.py:gate"})
    Path("hold").touch()
    yield
    slurm.run("scancel", "--user=root")


def wait_for_one_run_each(slurm, job, workers):
    """Wait until each worker has finished one run."""
    wait_until(lambda: len(finished("out")) >= workers or slurm.state(job) == "FAILED")
    assert len(finished("out")) == workers, Path("job.log").read_text()


def workers_at_work():
    return {run.worker for run in pf.load_results("out").runs}


def open_ports(slurm):
    """The addresses at which Python listens, on either node."""
    said = slurm.run("sh", "-ec", "ss -Hltunp; nsenter --net=/run/netns/far ss -Hltunp").stdout
    assert said.count('"slurmd"') == 2
    return [row.split()[4].partition(":")[0] for row in said.splitlines() if '"python' in row]


def commands_and_variables(slurm):
    words = []
    for process in slurm.processes():
        with suppress(psutil.NoSuchProcess):
            words += [*process.cmdline(), *process.environ().values()]
    return " ".join(words)


def test_two_nodes_work_without_ssh_and_resume_after_the_time_limit(slurm, pfmap):
    options = "--nodes=2 --ntasks-per-node=1 --time=60"
    job = slurm.submit(options, *RUN)
    wait_for_one_run_each(slurm, job, 2)
    assert workers_at_work() == {"n1#1", "n2#1"}

    (key_file,) = Path("out").glob(".key-*")
    assert stat.S_IMODE(key_file.stat().st_mode) == 0o600
    keys = json.loads(key_file.read_text())
    visible = commands_and_variables(slurm)
    assert key_file.name in visible
    assert [name for name in ("secret", "public", "broker") if keys[name] in visible] == []
    assert open_ports(slurm) == [NEAR]

    slurm.run("scontrol", "update", f"JobId={job}", "EndTime=now+1")
    assert slurm.outcome(job) == "TIMEOUT"
    assert "Traceback" not in Path("job.log").read_text()
    Path("hold").unlink()
    assert slurm.outcome(slurm.submit(options, *RUN)) == "COMPLETED"
    assert f"{RUNS - 2} to do" in Path("job.log").read_text()
    assert sorted(path.name for path in Path("out").glob(".*")) == [".lock"]

    pfmap("run", "experiment.toml", "--no-report", "--out", "alone", "--workers", 1)
    assert outcomes("out") == outcomes("alone")


def test_one_node_is_used_whole_and_opens_no_port(slurm):
    # Without a PATH there is no srun, scontrol or ssh.
    job = slurm.submit("--ntasks=1 --exclusive --nodelist=n2", "env", "PATH=/nowhere", *RUN)
    wait_for_one_run_each(slurm, job, 2)
    assert workers_at_work() == {"n2#1", "n2#2"}
    assert open_ports(slurm) == []
    Path("hold").unlink()
    assert slurm.outcome(job) == "COMPLETED"


def test_a_step_of_several_bound_tasks_runs_once_on_the_whole_job(slurm):
    step = ("srun", "--nodes=1", "--ntasks=2", "--label", "--cpus-per-task=1", "taskset", "-c")
    core = psutil.Process().cpu_affinity()[0]
    job = slurm.submit(
        "--nodes=2 --ntasks-per-node=1 --cpus-per-task=2 --overcommit", *step, core, *RUN
    )
    wait_for_one_run_each(slurm, job, 4)
    assert workers_at_work() == {"n1#1", "n1#2", "n2#1", "n2#2"}
    Path("hold").unlink()
    assert slurm.outcome(job) == "COMPLETED"
    assert Path("job.log").read_text().count("to do") == 1


def test_every_component_of_a_heterogeneous_job_is_used(slurm):
    job = slurm.submit("--ntasks=1 --nodelist=n1 : --ntasks=2 --nodelist=n2", *RUN)
    wait_until(lambda: len(finished("out")) >= 3 or "FAILED" in slurm.state(job))
    assert workers_at_work() == {"n1#1", "n2#1", "n2#2"}, Path("job.log").read_text()
    Path("hold").unlink()
    wait_until(lambda: len(finished("out")) == RUNS)


def test_node_lists_are_read_as_scontrol_reads_them(slurm):
    for nodes in ("a", "n[1-3],m", "n[08-11,099-101]", "r[1-2]n[9-10],x-[3,5]", "a.b,c[7]"):
        assert node_names(nodes) == slurm.run("scontrol", "show", "hostnames", nodes).stdout.split()


def test_slurm_tells_whether_the_holder_of_a_lock_has_ended(slurm):
    running, ended = (slurm.submit("--ntasks=1", "sleep", 600) for _ in range(2))
    slurm.run("scancel", ended)
    assert slurm.outcome(ended) == "CANCELLED"
    ask = (
        "import sys; from pfmap_deap.cluster.slurm import has_ended, own_job; "
        "print([has_ended(own_job() | {'id': job}) for job in sys.argv[1:]])"
    )
    said = slurm.run("srun", "--quiet", PFMAP[0], "-c", ask, running, ended, 99_999).stdout
    assert said == "[False, True, True]\n"
