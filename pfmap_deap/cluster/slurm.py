"""A SLURM job, as its environment describes it, and the steps that start in it."""

import itertools
import os
import re
import shutil
import subprocess
from collections.abc import Mapping

from pfmap_deap.errors import InputError

# The variables that a new step inherits. srun would take most other SLURM_ variables as options,
# although they were meant for the job or for another step.
_KEPT_VARIABLES = re.compile(
    r"SLURM_(JOB_?ID|CONF.*|CLUSTER_NAME|WORKING_CLUSTER|NODE_ALIASES|JWT|SACK.*)"
)
# Before version 20.02, a component was called a pack group.
_COMPONENT_VARIABLE = re.compile(r"(?P<name>SLURM_\w+)_(?:HET|PACK)_GROUP_(?P<group>\d+)")
_SQUEUE_SECONDS = 20


def allocation() -> dict[str, int]:
    """Return the cores on each of the job's nodes, even within a step, or nothing outside a job."""
    cores: dict[str, int] = {}
    for component in _components():
        for node, count in _cores_by_node(component).items():
            cores[node] = max(count, cores.get(node, 0))  # a step has those of one component
    return cores


def _components() -> list[Mapping[str, str]]:
    """Return the variables of each component of a heterogeneous job, or else of the whole job."""
    groups: dict[int, dict[str, str]] = {}
    for name, value in os.environ.items():
        if found := _COMPONENT_VARIABLE.fullmatch(name):
            groups.setdefault(int(found["group"]), {})[found["name"]] = value
    components: list[Mapping[str, str]] = [
        groups[number] for number in sorted(groups) if _node_list(groups[number])
    ]
    return components or [os.environ]


def _node_list(env: Mapping[str, str]) -> str | None:
    return env.get("SLURM_JOB_NODELIST") or env.get("SLURM_NODELIST")


def _cores_by_node(env: Mapping[str, str]) -> dict[str, int]:
    nodes = _node_list(env)
    if not nodes:
        return {}
    try:
        if "SLURM_JOB_CPUS_PER_NODE" in env:
            cores = _expand_counts(env["SLURM_JOB_CPUS_PER_NODE"])
        else:
            per_task = int(env.get("SLURM_CPUS_PER_TASK", "1"))
            cores = [
                tasks * per_task for tasks in _expand_counts(env.get("SLURM_TASKS_PER_NODE", ""))
            ]
        return dict(zip(node_names(nodes), cores, strict=True))
    except ValueError as error:
        raise InputError(
            f"the SLURM allocation cannot be read: SLURM_JOB_CPUS_PER_NODE should give the cores "
            f"of each of {nodes}. Use --hosts or --workers"
        ) from error


def node_names(nodes: str) -> list[str]:
    """Expand a node list. For example, `a[08-10,12],b` is a08, a09, a10, a12 and b."""
    names: list[str] = []
    for pattern in re.findall(r"(?:[^,\[]|\[[^\]]*\])+", nodes):
        # The parts alternate between plain text and what is within brackets.
        parts = re.split(r"\[([^\]]*)\]", pattern)
        choices = [
            _expand_ranges(part) if index % 2 else [part] for index, part in enumerate(parts)
        ]
        names += map("".join, itertools.product(*choices))
    return names


def _expand_ranges(ranges: str) -> list[str]:
    """Expand numbers and keep their leading zeros. For example, `08-10,12` is 08, 09, 10 and 12."""
    numbers = []
    for entry in ranges.split(","):
        first, _, last = entry.partition("-")
        for number in range(int(first), int(last or first) + 1):
            numbers.append(str(number).zfill(len(first)))
    return numbers


def _expand_counts(text: str) -> list[int]:
    """Expand repeated counts. For example, `72(x2),36` is 72, 72 and 36."""
    counts: list[int] = []
    for entry in text.split(","):
        count, _, times = entry.removesuffix(")").partition("(x")
        counts.extend(int(count) for _ in range(int(times or 1)))
    return counts


def own_node() -> str | None:
    """Return SLURM's name for this node, or None where salloc has left the user on a login node."""
    return os.environ.get("SLURMD_NODENAME")


def in_step() -> bool:
    """Return whether srun started this process."""
    return "SLURM_STEP_ID" in os.environ


def has_srun() -> bool:
    return shutil.which("srun") is not None


def srun(node: str) -> list[str]:
    """Return the prefix that runs a command once on a node, with all the job's resources there."""
    names = [name for name in os.environ if name.startswith(("SLURM_", "SRUN_"))]
    unset = [f"-u{name}" for name in names if not _KEPT_VARIABLES.fullmatch(name)]
    # As variables, these two are ignored by the versions before 20.11, which do not need them.
    sharing = ["SLURM_OVERLAP=1", "SLURM_WHOLE=1"]
    options = [
        f"--nodelist={node}",
        "--nodes=1",
        "--ntasks=1",
        "--mem=0",  # all of the job's memory on the node
        "--cpu-bind=none",
        "--mpi=none",
        "--export=ALL",
        "--job-name=pfmap",
        "--quiet",
        "--quit-on-interrupt",
    ]
    components = _components()
    if len(components) > 1:
        cores = [_cores_by_node(component).get(node, 0) for component in components]
        kind = "het" if "SLURM_HET_SIZE" in os.environ else "pack"
        options.append(f"--{kind}-group={cores.index(max(cores))}")
    return ["env", *unset, *sharing, "srun", *options]


def own_job() -> dict[str, str]:
    """Return what distinguishes this start of the job from every other.

    The result is empty unless this process runs on a node, where SLURM ends it with the job.
    """
    if not own_node() or "SLURM_JOB_ID" not in os.environ:
        return {}
    return {
        # Only on the same cluster, and to the same user, is a job sure to be visible.
        "owner": f"{os.getuid()}@{os.environ.get('SLURM_CLUSTER_NAME')}",
        "id": os.environ["SLURM_JOB_ID"],
        "restarts": os.environ.get("SLURM_RESTART_COUNT", "0"),
    }


def shared_step() -> str | None:
    """Return the step's id if srun has started several tasks in it, and None otherwise."""
    if os.environ.get("SLURM_STEP_NUM_TASKS", "1") == "1":
        return None
    return os.environ.get("SLURM_STEP_ID")


def has_ended(job: dict[str, str]) -> bool:
    """Return whether a job that `own_job` described is known to be over."""
    own = own_job()
    if not job or not own or job["owner"] != own["owner"]:
        return False
    if job["id"] == own["id"]:
        return job["restarts"] != own["restarts"]
    try:
        squeue = subprocess.run(
            ["squeue", "--all", "--noheader", "--format=%A", f"--jobs={job['id']}"],
            capture_output=True,
            timeout=_SQUEUE_SECONDS,
            # SQUEUE_ variables could filter a running job out.
            env={
                name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")
            },
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    if squeue.returncode:
        return b"Invalid job id" in squeue.stderr  # SLURM soon forgets a finished job
    return not squeue.stdout.strip()
