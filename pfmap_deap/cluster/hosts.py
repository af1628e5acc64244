"""Where workers run: this machine, named hosts, a host file, or a scheduler's allocation."""

import os
import re
import socket
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pfmap_deap import limits
from pfmap_deap.cluster import pbs, slurm
from pfmap_deap.cluster.agent import usable_cores
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming
from pfmap_deap.files.text import read_text

# A name alone, or with a number of workers as in "a:4", "a 4" or MPI's "a slots=4".
_HOST_ENTRY = re.compile(
    r"(?P<name>\w[\w.@-]*)(?:(?::|\s+(?:slots\s*=\s*)?)(?P<workers>\d{1,9}))?", re.ASCII
)


class Host(NamedTuple):
    """A machine, and how many workers it should run."""

    name: str
    workers: int | None  # None is one per core

    @property
    def is_local(self) -> bool:
        """Whether the name is one of this machine's, with or without its domain."""
        here = socket.gethostname()
        if "." not in here and self.name.startswith(f"{here}."):
            return True
        return self.name in ("localhost", "127.0.0.1", here, here.partition(".")[0])


@dataclass(frozen=True)
class Placement:
    """The hosts of a pool, and how to reach them."""

    hosts: Sequence[Host]
    ssh_command: str = "ssh"
    remote_python: str | None = None
    is_allocation: bool = False  # the counts are a scheduler's cores, and not the user's wish
    slurm_nodes: Mapping[str, int] = field(default_factory=dict)  # the job's, with their cores

    @property
    def expected_workers(self) -> int:
        """An estimate, in which a host without a count has as many cores as this machine."""
        return sum(host.workers or usable_cores() for host in self.hosts)

    def is_here(self, host: Host) -> bool:
        """Return whether a host is this machine, which a scheduler may know by another name."""
        if host.name in self.slurm_nodes:
            if own_node := slurm.own_node():
                return host.name == own_node
            return host.is_local or (len(self.slurm_nodes) == 1 and not slurm.has_srun())
        is_pbs_script = self.is_allocation and pbs.is_first_node()
        if is_pbs_script and not any(other.is_local for other in self.hosts):
            return host == self.hosts[0]
        return host.is_local


def place(
    hosts: str | Sequence[str],
    host_file: Path | None,
    workers: int | None,
    ssh_command: str,
    remote_python: str | None,
) -> Placement:
    """Decide where workers run: as the user's options say, or else as a scheduler does."""
    names = [hosts] if isinstance(hosts, str) else hosts
    found = find_hosts(names, host_file, workers)
    is_allocation = not names and not host_file and workers is None
    nodes = {}
    with suppress(InputError):  # `find_hosts` has raised already if it needed the allocation
        nodes = slurm.allocation()
    return Placement(found, ssh_command, remote_python, is_allocation, nodes)


def cores_here() -> int | None:
    """Return how many of this machine's cores a scheduler has given to the job, if any has."""
    with suppress(InputError):
        placement = place((), None, None, "ssh", None)
        return next((host.workers for host in placement.hosts if placement.is_here(host)), None)
    return None


def find_hosts(names: Sequence[str], host_file: Path | None, workers: int | None) -> list[Host]:
    """Return the hosts that are named, or else a scheduler's, or else this machine.

    `workers` is the count for each host that has none of its own. If it is given, a scheduler's
    allocation is not used.
    """
    if workers is not None and workers < 1:
        raise InputError(f"--workers: should be at least 1, not {workers}")
    entries = [
        _parse_host("--hosts", entry)
        for text in names
        for entry in re.split(r"[,\s]+", text)
        if entry
    ]
    if host_file:
        listed = _read_host_file(host_file)
        if not listed:
            raise InputError(f"{host_file}: names no host")
        entries += listed
    if not entries and workers is None:
        entries = _scheduler_allocation()
    hosts = _merge_repeats(entries or [Host("localhost", None)], workers)
    limits.check_count("workers", sum(host.workers or 1 for host in hosts), limits.MAX_WORKERS)
    return hosts


def _merge_repeats(entries: list[Host], default_workers: int | None) -> list[Host]:
    """Return each host once. As in PBS node files, a repeated name gets a worker per mention."""
    counts_by_name: dict[str, list[int | None]] = {}
    for name, count in entries:
        counts_by_name.setdefault(name, []).append(count)
    hosts = []
    for name, counts in counts_by_name.items():
        if len(counts) == 1:
            hosts.append(Host(name, counts[0] or default_workers))
        else:
            hosts.append(Host(name, sum(count or 1 for count in counts)))
    return hosts


def _parse_host(place: str, text: str) -> Host:
    found = _HOST_ENTRY.fullmatch(text)
    workers = int(found["workers"]) if found and found["workers"] else None
    if not found or workers == 0:
        raise InputError(f"{place}: should be HOST, or HOST:WORKERS from 1, not {text!r}")
    return Host(found["name"], workers)


def _read_host_file(path: Path) -> list[Host]:
    """Read a file with one host on each line, in which # starts a comment."""
    rows = [line.partition("#")[0].strip() for line in read_text(path).split("\n")]
    with naming(path):
        return [_parse_host(f"line {number}", row) for number, row in enumerate(rows, 1) if row]


def _scheduler_allocation() -> list[Host]:
    """Return the hosts and cores of the SLURM, PBS or Grid Engine job that this process is in."""
    if nodes := slurm.allocation():
        return [Host(*item) for item in nodes.items()]
    if "PBS_NODEFILE" in os.environ:
        listed = _read_host_file(Path(os.environ["PBS_NODEFILE"]))
        cores = pbs.allocation([name for name, count in listed for _ in range(count or 1)])
        return [Host(*item) for item in cores.items()]
    if "PE_HOSTFILE" in os.environ:  # Grid Engine's lines start with a host and its cores
        rows = read_text(Path(os.environ["PE_HOSTFILE"])).splitlines()
        return [
            _parse_host("PE_HOSTFILE", " ".join(row.split()[:2])) for row in rows if row.strip()
        ]
    return []
