"""Two hosts on this machine: network namespaces joined by a virtual cable, with sshd in one."""

import os
import secrets
import shlex
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from support.requirements import missing
from support.runs import wait_until

# These addresses exist only within the tests' own namespaces.
NEAR = "192.0.2.1"
FAR = "192.0.2.2"


class TwoHosts(NamedTuple):
    """How to run a command on the near host, and how that host reaches the far one."""

    prefix: list[str]
    ssh_command: str
    server_id: int  # the process id of the far host's sshd
    known_hosts: Path


def script(name, body):
    """Write a shell script that stands in for a program, and return its path."""
    Path(name).write_text(f"#!/bin/sh\n{body}\n")
    Path(name).chmod(0o755)
    return Path(name).absolute()


def _ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


@contextmanager
def two_hosts(folder, **sshd_settings):
    """Set up the two hosts, with their keys in `folder`, and yield them as `TwoHosts`."""
    sshd = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
    if not (sshd and shutil.which("ssh") and shutil.which("ip")):
        missing("needs OpenSSH's client and server, and iproute2")
    with (
        _joined_namespaces() as (near, far),
        _ssh_server(sshd, far, folder, sshd_settings) as server,
    ):
        known_hosts = folder / "known"
        known_hosts.write_text(f"{FAR} {(folder / 'host.pub').read_text()}")
        ssh = ["ssh", "-F/dev/null", f"-i{folder / 'user'}", f"-oUserKnownHostsFile={known_hosts}"]
        yield TwoHosts(["ip", "netns", "exec", near], shlex.join(ssh), server.pid, known_hosts)


@contextmanager
def _joined_namespaces():
    """Yield the names of two new network namespaces, which have the addresses NEAR and FAR."""
    near = f"pfmap-near-{secrets.token_hex(3)}"
    far = f"pfmap-far-{secrets.token_hex(3)}"
    with ExitStack() as stack:
        try:
            for name in (near, far):
                _ip("netns", "add", name)
                stack.callback(_ip, "netns", "delete", name)
            _ip(
                "link", "add", "cable", "netns", near, "type", "veth", "peer", "cable", "netns", far
            )
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces are not permitted here: {error.stderr.decode()}")
        for name, address in ((near, NEAR), (far, FAR)):
            _ip("-n", name, "address", "add", f"{address}/24", "dev", "cable")
            _ip("-n", name, "link", "set", "cable", "up")
            _ip("-n", name, "link", "set", "lo", "up")
        yield near, far


@contextmanager
def _ssh_server(sshd, namespace, folder, extra_settings):
    """Make keys for the host and the user in `folder`, and run sshd in a namespace."""
    for key in ("host", "user"):
        subprocess.run(["ssh-keygen", "-qted25519", "-N", "", "-f", folder / key], check=True)
    settings = {
        "ListenAddress": FAR,
        "HostKey": folder / "host",
        "AuthorizedKeysFile": folder / "user.pub",
        "PidFile": folder / "pid",
        "StrictModes": "no",
        "UsePAM": "yes",
        **extra_settings,
    }
    Path("/run/sshd").mkdir(exist_ok=True)
    options = [f"-o{name}={value}" for name, value in settings.items()]
    server = subprocess.Popen(
        ["ip", "netns", "exec", namespace, sshd, "-D", "-f/dev/null", *options]
    )
    try:
        wait_until((folder / "pid").exists, seconds=20)
        yield server
    finally:
        server.kill()
        server.wait()
