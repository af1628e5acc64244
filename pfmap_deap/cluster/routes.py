"""How a command gets to a host, and how that host's workers get back to the broker."""

import os
import shlex
import socket
import subprocess
import sys
from pathlib import Path

from pfmap_deap.cluster import endpoints, messages, probe, slurm
from pfmap_deap.cluster.agent import usable_cores
from pfmap_deap.cluster.hosts import Host, Placement
from pfmap_deap.cluster.messages import Message
from pfmap_deap.errors import InputError, RunError

_SSH_OPTIONS = {
    "BatchMode": "yes",
    "ConnectTimeout": 15,
    "ServerAliveInterval": 10,
    "ServerAliveCountMax": 3,
    "ExitOnForwardFailure": "yes",
    "ControlPath": "none",  # a shared master connection would keep the tunnels after the run
}
_FORWARDED_VARIABLES = ("PYTHONPATH", "NUMBA_CACHE_DIR", "LD_LIBRARY_PATH")
_PROBE_SECONDS = 120
_SSH_FAILED = 255  # ssh's exit code for its own errors


class Route:
    """The route to this machine, whose workers connect to the broker's socket directly.

    Subclasses reach other hosts. Call `facts` first, since it settles the host's `endpoint`.
    """

    timeout_seconds = 0  # how long the agent waits for a heartbeat; 0 is for ever

    def __init__(self, placement: Placement, host: Host, folder: Path) -> None:
        self._placement = placement
        self.host = host
        self.endpoint = folder  # as the host sees it
        self.broker_ip: str | None = None  # this machine's address, if the host needs a port

    def command(self, module: str, *arguments: str) -> list[str]:
        """Return the command that runs a module of this package on the host."""
        return [*messages.module_command(module), *arguments]

    def facts(self, shared: Path) -> Message:
        """Return the host's `probe.facts`."""
        return probe.facts(shared)

    def check_endpoint(self) -> None:
        """Raise RunError if the host cannot reach the broker."""


class _RemoteRoute(Route):
    """A route on which the probe runs as a program of its own."""

    def _program(self, module: str) -> list[str]:
        return messages.module_command(module, self._placement.remote_python or sys.executable)

    def _explain_failure(self, code: int, stderr: str) -> str:
        """Say why the probe failed, given its exit code and error output."""
        return f"cannot run pfmap-deap: {stderr}"

    def _run_probe(self, *arguments: str) -> Message:
        """Run the probe on the host and return its answer, or raise RunError."""
        try:
            finished = subprocess.run(
                self.command("probe", *arguments),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PROBE_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise RunError(f"gave no answer within {_PROBE_SECONDS} s") from None
        answer = _last_message(finished.stdout)
        if finished.returncode or not answer:
            stderr = finished.stderr.decode(errors="replace").strip() or "no answer"
            raise RunError(self._explain_failure(finished.returncode, stderr))
        return answer


class _SshRoute(_RemoteRoute):
    """A route through ssh, with a tunnel from a Unix socket on the host to the broker's.

    The user's own checks of host keys apply.
    """

    timeout_seconds = 120
    _tunnel: str | None = None

    def command(self, module: str, *arguments: str) -> list[str]:
        try:
            ssh = shlex.split(self._placement.ssh_command)
        except ValueError as error:
            raise InputError(f"--ssh-command: {error}") from error
        options = [f"-o{name}={value}" for name, value in _SSH_OPTIONS.items()]
        if self._tunnel:
            options.append(f"-R{self._tunnel}")
        settings = [
            f"{name}={os.environ[name]}" for name in _FORWARDED_VARIABLES if name in os.environ
        ]
        command = shlex.join(["env", *settings, *self._program(module), *arguments])
        return [*ssh, "-T", *options, "--", self.host.name, command]

    def facts(self, shared: Path) -> Message:
        facts = self._run_probe("facts", str(shared), "tunnel")
        local_socket = self.endpoint / endpoints.SOCKET_NAME
        self.endpoint = Path(facts["folder"])
        self._tunnel = f"{self.endpoint / endpoints.SOCKET_NAME}:{local_socket}"
        return facts

    def check_endpoint(self) -> None:
        if not self._run_probe("reach", str(self.endpoint), "tunnel")["reached"]:
            raise RunError("nothing comes through its ssh tunnel; is forwarding allowed?")

    def _explain_failure(self, code: int, stderr: str) -> str:
        last_line = stderr.splitlines()[-1]
        if self._tunnel and "forwarding" in stderr:
            advice = "its sshd must allow AllowStreamLocalForwarding and AllowTcpForwarding"
            return f"refuses to forward a Unix socket ({advice}): {last_line}"
        return (
            f"cannot be reached: {last_line}"
            if code == _SSH_FAILED
            else super()._explain_failure(code, last_line)
        )


class _SrunRoute(_RemoteRoute):
    """A route through a step of the SLURM job.

    What srun carries is not encrypted, so the keys travel in a file in the shared folder.
    """

    def command(self, module: str, *arguments: str) -> list[str]:
        return [*slurm.srun(self.host.name), *self._program(module), *arguments]

    def facts(self, shared: Path) -> Message:
        facts = self._run_probe("facts", str(shared))
        if not self._placement.is_here(self.host):
            self.endpoint = endpoints.new_key_file(shared)
            self.broker_ip = facts["caller"]
            if self.broker_ip in (None, "0.0.0.0", "::"):
                self.broker_ip = socket.gethostbyname(socket.gethostname())
        return facts

    def check_endpoint(self) -> None:
        answer = self._run_probe("reach", str(self.endpoint))
        if not answer["reached"]:
            raise RunError(
                f"cannot connect to {answer['address']}. If a firewall is in the way and ssh is "
                "allowed, pass --ssh-command 'ssh -x'"
            )

    def _explain_failure(self, code: int, stderr: str) -> str:
        # srun ends with its own line about the exit code, which would hide the task's last words.
        rows = [row for row in stderr.splitlines() if not row.startswith("srun:")] or [stderr]
        return f"srun cannot run pfmap-deap there: {rows[-1]}"


def route_to(placement: Placement, host: Host, folder: Path) -> Route:
    """Choose how to reach a host. `folder` holds the broker's socket."""
    job_cores = placement.slurm_nodes.get(host.name, 0)
    can_use_srun = job_cores > 0 and slurm.has_srun()
    if placement.is_here(host):
        # This step may be bound to a part of the job's cores. A new step gets them all.
        if can_use_srun and slurm.in_step() and probe.is_confined() and usable_cores() < job_cores:
            return _SrunRoute(placement, host, folder)
        return Route(placement, host, folder)
    # A user who gives an ssh command of their own wants ssh, even within a job.
    if can_use_srun and placement.ssh_command == "ssh":
        return _SrunRoute(placement, host, folder)
    return _SshRoute(placement, host, folder)


def _last_message(output: bytes) -> Message | None:
    """Return the last message in a program's output, which may also hold a login banner."""
    for line in reversed(output.splitlines()):
        if message := messages.parse(line):
            return message
    return None
