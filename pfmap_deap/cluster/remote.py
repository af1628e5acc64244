"""The commands that start a host's agent: here, or through ssh with its host-key checks on."""

import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from pfmap_deap.cluster import lines
from pfmap_deap.cluster.agent import usable_cores
from pfmap_deap.cluster.hosts import Host, Placement
from pfmap_deap.cluster.scoop_parts import SOCKETS
from pfmap_deap.errors import InputError, RunError

_SSH_OPTIONS = {
    "BatchMode": "yes",
    "ConnectTimeout": 15,
    "ServerAliveInterval": 10,
    "ServerAliveCountMax": 3,
    "ExitOnForwardFailure": "yes",
    "ControlPath": "none",  # a shared master connection would keep the tunnels after the run
}
_FORWARDED = ("PYTHONPATH", "NUMBA_CACHE_DIR", "LD_LIBRARY_PATH")
_PROBE_SECONDS = 120
_PATIENCE_SECONDS = 120


class Launch(NamedTuple):
    host: str
    workers: int
    command: list[str]


def plan_launches(placement: Placement, sockets: Path, shared: Path) -> list[Launch]:
    """One command per host. If any host cannot take part, say why for each and start none."""

    def attempt(host: Host) -> Launch | str:
        if host.is_local:
            workers = host.workers or usable_cores()
            arguments = ["keep", str(sockets), host.name, str(workers), "0"]
            return Launch(host.name, workers, [*lines.module_command("agent"), *arguments])
        try:
            return _remote_launch(placement, host, sockets, shared)
        except (RunError, OSError, subprocess.TimeoutExpired) as error:
            return f"host {host.name}: {error}"

    with ThreadPoolExecutor(16) as threads:
        attempts = list(threads.map(attempt, placement.hosts))
    faults = [attempt for attempt in attempts if isinstance(attempt, str)]
    if faults:
        raise RunError("\n".join([*faults, "Nothing was run. Mend or remove these hosts."]))
    return [attempt for attempt in attempts if isinstance(attempt, Launch)]


def _ssh(placement: Placement, host: Host, tunnels: list[str], arguments: list[str]) -> list[str]:
    try:
        ssh = shlex.split(placement.ssh_command)
    except ValueError as error:
        raise InputError(f"--ssh-command: {error}") from error
    options = [f"-o{name}={value}" for name, value in _SSH_OPTIONS.items()]
    settings = [f"{name}={os.environ[name]}" for name in _FORWARDED if name in os.environ]
    agent = lines.module_command("agent", placement.remote_python or sys.executable)
    command = shlex.join(["env", *settings, *agent, *arguments])
    return [*ssh, "-T", *options, *tunnels, "--", host.name, command]


def _remote_launch(placement: Placement, host: Host, sockets: Path, shared: Path) -> Launch:
    probe = subprocess.run(
        _ssh(placement, host, [], ["probe", str(shared)]),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=_PROBE_SECONDS,
        check=False,
    )
    facts = next(filter(None, map(lines.parse, reversed(probe.stdout.splitlines()))), None)
    if probe.returncode or not facts:
        said = probe.stderr.decode(errors="replace").strip().splitlines() or ["no answer"]
        verdict = "cannot be reached" if probe.returncode == 255 else "cannot run pfmap-deap"
        raise RunError(f"{verdict}: {said[-1]}")
    if facts["version"] != version("pfmap-deap"):
        raise RunError(f"has pfmap-deap {facts['version']}, not {version('pfmap-deap')}")
    if not facts["shared"]:
        raise RunError(f"does not see {shared}; the output folder must be on a shared file system")
    workers = host.workers or int(facts["cores"])
    tunnels = [f"-R{facts['folder']}/{name}:{sockets / name}" for name in SOCKETS.values()]
    arguments = ["keep", facts["folder"], host.name, str(workers), str(_PATIENCE_SECONDS)]
    return Launch(host.name, workers, _ssh(placement, host, tunnels, arguments))
