"""The cores of a PBS job. Its node file has a line for each MPI process, and not for each core."""

import os
import re
import subprocess
from collections import Counter

_QSTAT_SECONDS = 20


def allocation(node_file: list[str]) -> dict[str, int]:
    """Return the cores on each host, given the host name on each line of the node file."""
    mentions = Counter(node_file)
    ncpus = os.environ.get("NCPUS", "")
    if not ncpus.isdecimal():  # Torque does write a line for each core
        return dict(mentions)
    # qstat is preferred, because NCPUS describes only the job's first chunk, and understates even
    # that if ompthreads was given.
    known = _cores_from_qstat()
    return {
        name: known.get(name.partition(".")[0]) or max(count, int(ncpus))
        for name, count in mentions.items()
    }


def is_first_node() -> bool:
    """Return whether this is the first host of the node file, on which a job's script runs."""
    return os.environ.get("PBS_NODENUM") == "0"


def _cores_from_qstat() -> Counter[str]:
    """Ask qstat for the cores on each host. The answer is empty if qstat fails.

    `exec_host = a/0*32+b/0` means 32 cores of a and one of b.
    """
    try:
        text = subprocess.run(
            ["qstat", "-f", os.environ["PBS_JOBID"]],
            capture_output=True,
            timeout=_QSTAT_SECONDS,
            check=True,
        ).stdout.decode(errors="replace")
    except (KeyError, OSError, subprocess.SubprocessError):
        return Counter()
    unwrapped = text.replace("\n\t", "")
    found = re.search(r"^\s*exec_host = (\S+)", unwrapped, re.MULTILINE)
    cores: Counter[str] = Counter()
    for host, count in re.findall(r"([^+/]+)/\d+(?:\*(\d+))?", found[1] if found else ""):
        cores[host.partition(".")[0]] += int(count or 1)
    return cores
