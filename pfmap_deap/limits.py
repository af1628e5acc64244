"""Size limits, checked before anything large is allocated."""

from pathlib import Path

from pfmap_deap.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_TABLE_CELLS = 50_000_000
MAX_GAINS = 100_000_000
MAX_RECEIVERS = 1_000_000
MAX_TRANSMITTERS = 20_000
MAX_FREQUENCIES = 64
MAX_SLOTS = 10_000_000  # receivers × frequencies
MAX_LEVELS = 1_000
MAX_PROFILES = 64
MAX_CONFIGURATIONS = 20_000
MAX_RUNS = 1_000_000
MAX_WORKERS = 4_096


def check_count(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"{what}: {count:,} is over the limit of {limit:,}")


def check_matrix(receivers: int, transmitters: int) -> None:
    check_count("receivers", receivers, MAX_RECEIVERS)
    check_count("transmitters", transmitters, MAX_TRANSMITTERS)
    check_count("receivers × transmitters", receivers * transmitters, MAX_GAINS)


def available_bytes() -> int:
    """Free memory, or a container's allowance where that is smaller."""
    import psutil

    free = int(psutil.virtual_memory().available)
    try:
        return min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return free


def check_memory(what: str, needed_bytes: float, advice: str) -> None:
    free = available_bytes()
    if needed_bytes > free:
        raise InputError(
            f"{what} would need about {needed_bytes / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is available. {advice}"
        )
