"""Limits on size, memory and cores, checked before anything large is allocated."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pfmap_deap.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_TABLE_ENTRIES = 50_000_000
MAX_GAINS = 100_000_000
MAX_RECEIVERS = 1_000_000
MAX_TRANSMITTERS = 20_000
MAX_FREQUENCIES = 64
MAX_RECEIVER_FREQUENCY_PAIRS = 10_000_000
MAX_LEVELS = 1_000
MAX_PROFILES = 64
MAX_CONFIGURATIONS = 20_000
MAX_RUNS = 1_000_000
MAX_WORKERS = 4_096

_PROC = Path("/proc/self")
# A worker's share of the memory is kept in the environment, so that its children inherit it.
_SHARE_VARIABLE = "PFMAP_MEMORY_SHARE"
_MIN_SHARE_BYTES = 20_000_000
# These sizes were measured and rounded up.
_WORKER_BYTES = 180_000_000  # Python with the kernels loaded
_ISLAND_BYTES = 20_000_000  # a fork of such a process
_BYTES_PER_GAIN = 80
_BYTES_PER_RECEIVER_FREQUENCY_PAIR = 160


def check_count(what: str, count: int, limit: int) -> None:
    """Raise InputError if there are more than `limit` of something."""
    if count > limit:
        raise InputError(f"{what}: {count:,} is over the limit of {limit:,}")


def check_matrix(receivers: int, transmitters: int) -> None:
    """Raise InputError if a gain matrix of this shape would be too large."""
    check_count("receivers", receivers, MAX_RECEIVERS)
    check_count("transmitters", transmitters, MAX_TRANSMITTERS)
    check_count("receivers × transmitters", receivers * transmitters, MAX_GAINS)


def island_bytes(receivers: int, frequencies: int) -> int:
    """Estimate the memory of one island, which shares the program and gains with its parent."""
    return _ISLAND_BYTES + _BYTES_PER_RECEIVER_FREQUENCY_PAIR * receivers * frequencies


def worker_bytes(receivers: int = 0, transmitters: int = 0, frequencies: int = 0) -> int:
    """Estimate the memory of one worker, which has its own copy of the program and the gains."""
    gains = _BYTES_PER_GAIN * receivers * transmitters
    return _WORKER_BYTES + gains + island_bytes(receivers, frequencies)


def available_bytes() -> int:
    """Return the least of the free memory, each control group's room, and this worker's share."""
    import psutil

    candidates = [int(psutil.virtual_memory().available)]
    for group in _control_groups("memory"):
        used = _used_bytes(group)
        for limit in _read_numbers(group, "memory.max", "memory.high", "memory.limit_in_bytes"):
            candidates.append(max(limit - used, 0))
    if _SHARE_VARIABLE in os.environ:
        candidates.append(int(os.environ[_SHARE_VARIABLE]))
    return min(candidates)


@contextmanager
def memory_shared(processes: int, spare_bytes: int) -> Iterator[None]:
    """Limit `available_bytes`, here and in child processes, to one share of the spare memory."""
    before = os.environ.get(_SHARE_VARIABLE)
    if processes > 1:
        os.environ[_SHARE_VARIABLE] = str(max(spare_bytes // processes, _MIN_SHARE_BYTES))
    try:
        yield
    finally:
        os.environ.pop(_SHARE_VARIABLE, None)
        if before:
            os.environ[_SHARE_VARIABLE] = before


def check_memory(what: str, needed_bytes: float, advice: str) -> None:
    """Raise InputError, with `advice` at its end, if less memory is available than is needed."""
    free_bytes = available_bytes()
    if needed_bytes <= free_bytes:
        return
    available = f"{gigabytes(free_bytes)} is available"
    if _SHARE_VARIABLE in os.environ:
        available += " to each worker; fewer --workers get more each"
    raise InputError(
        f"{what} would need about {gigabytes(needed_bytes)} of memory, and {available}. {advice}"
    )


def gigabytes(size_bytes: float) -> str:
    """Format a size for a message, such as "0.25 GB" or "1.5 GB"."""
    decimals = 1 if size_bytes >= 1e9 else 2
    return f"{size_bytes / 1e9:,.{decimals}f} GB"


def core_quota() -> float:
    """Return how many cores' worth of time the control groups allow, which may be infinite."""
    least = math.inf
    for group in _control_groups("cpu"):
        # Without a limit, the quota is "max" or -1, and only the period is left.
        found = _read_numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(found) == 2:
            quota_us, period_us = found
            least = min(least, quota_us / period_us)
    return least


def _used_bytes(group: Path) -> int:
    """Return a control group's memory use without cached files, which the kernel can evict."""
    words = _read_or_empty(group / "memory.stat").split()
    statistics = dict(zip(words[::2], words[1::2], strict=False))
    prefix = "total_" if "total_active_file" in statistics else ""  # cgroup v1 has the prefix
    cached = sum(int(statistics.get(prefix + name, 0)) for name in ("active_file", "inactive_file"))
    used = sum(_read_numbers(group, "memory.current", "memory.usage_in_bytes"))
    return max(used - cached, 0)


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's control group and its ancestors, in cgroup v1 and v2."""
    own_groups = _own_groups(controller)
    for line in _read_or_empty(_PROC / "mountinfo").splitlines():
        fields = line.split(" ")  # proc(5) describes them
        file_system = fields[-3]
        has_controller = file_system == "cgroup2" or controller in fields[-1].split(",")
        if file_system not in own_groups or not has_controller:
            continue
        root = Path(_unescaped(fields[3]))
        mount_point = Path(_unescaped(fields[4]))
        group = own_groups[file_system]
        # A container may see only a part of the tree, which starts at its own group.
        relative = group.relative_to(root) if group.is_relative_to(root) else Path()
        for folder in (relative, *relative.parents):
            yield mount_point / folder


def _own_groups(controller: str) -> dict[str, Path]:
    """Return this process's control group by file system type: "cgroup" (v1) or "cgroup2"."""
    groups = {}
    for line in _read_or_empty(_PROC / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = Path(group)
        elif controller in controllers.split(","):
            groups["cgroup"] = Path(group)
    return groups


def _unescaped(field: str) -> str:
    """Undo the octal escapes with which mountinfo writes spaces in paths."""
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), field)


def _read_numbers(group: Path, *files: str) -> list[int]:
    """Return the unsigned whole numbers in those of a group's files that exist."""
    words = [word for file in files for word in _read_or_empty(group / file).split()]
    return [int(word) for word in words if word.isdigit()]


def _read_or_empty(path: Path) -> str:
    with suppress(OSError):
        return os.fsdecode(path.read_bytes())
    return ""
