"""The probe: a program that reports what a host has, and whether it reaches the broker.

It runs on each host before any work starts, as `facts SHARED_FOLDER` or as `reach ENDPOINT`. A
further argument `tunnel` says that the host is reached through ssh.
"""

import json
import os
import pickle
import sys
from importlib.metadata import version
from pathlib import Path

import zmq

from pfmap_deap import limits
from pfmap_deap.cluster import endpoints
from pfmap_deap.cluster.agent import private_folder, usable_cores
from pfmap_deap.cluster.messages import Message

_REACH_SECONDS = 30
_GREETING = [b"I", pickle.dumps({})]  # a SCOOP worker's first message


def facts(shared: Path) -> Message:
    """Describe this host, and say whether it sees the folder `shared`."""
    return {
        "version": version("pfmap-deap"),
        "cores": usable_cores(),
        "is_confined": is_confined(),
        "memory": limits.available_bytes(),
        "shared": shared.exists(),
        # The address of the machine on which srun was called, as this node sees it.
        "caller": os.environ.get("SLURM_LAUNCH_NODE_IPADDR"),
    }


def is_confined() -> bool:
    """Return whether this process may use only some of the machine's cores."""
    return usable_cores() < (os.cpu_count() or 1)


def reach(endpoint: Path, seconds: float = _REACH_SECONDS) -> Message:
    """Greet the broker as a worker would, and report whether it answers in time."""
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger = 0
        address = endpoints.configure_client(socket, endpoint)
        socket.connect(address)
        socket.send_multipart(_GREETING)
        return {"address": address, "reached": bool(socket.poll(int(1000 * seconds)))}


def main(question: str, path: str, *options: str) -> None:
    """Print the answer to one question as a message."""
    is_tunnelled = "tunnel" in options
    if question == "facts":
        answer = facts(Path(path))
        if is_tunnelled:
            answer["folder"] = str(private_folder())  # for this host's end of the tunnel
    else:
        answer = reach(Path(path))
        if is_tunnelled:
            # sshd leaves its socket behind, and would not make the next one in its place.
            (Path(path) / endpoints.SOCKET_NAME).unlink(missing_ok=True)
    print("\n" + json.dumps(answer))  # a login script may have left a line unfinished


if __name__ == "__main__":
    main(*sys.argv[1:])
