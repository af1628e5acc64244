"""SCOOP's broker and worker, moved from TCP ports to Unix sockets in a private folder.

SCOOP listens on every interface and unpickles whatever arrives, and has no option to confine
that. Here nothing listens on a port at all, and only the folder's owner can connect.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest import mock

import zmq

# Importing SCOOP would look up this machine's name, which can stall on a slow resolver.
with (
    mock.patch("socket.getfqdn", return_value="localhost"),
    mock.patch("socket.gethostbyname_ex", return_value=("localhost", [], [])),
):
    import scoop
    from scoop import futures, utils
    from scoop._comm.scoopzmq import ZMQCommunicator
    from scoop._types import Future
    from scoop.broker.brokerzmq import Broker
    from scoop.broker.structs import BrokerInfo

__all__ = ["SOCKETS", "Future", "PrivateBroker", "futures", "join", "scoop", "utils"]

# SCOOP is told that the broker has these ports; each stands for a socket file.
SOCKETS = {1: "tasks", 2: "news"}


class PrivateBroker:
    """SCOOP's broker in a thread. It outlives dead workers, and knows what they held."""

    def __init__(self, folder: Path) -> None:
        self._broker = Broker(*(f"ipc://{folder / name}" for name in SOCKETS.values()))
        # By default a message to a dead worker raises, and that ends the broker.
        self._broker.task_socket.setsockopt(zmq.ROUTER_MANDATORY, 0)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def take_back(self, worker: str) -> list[bytes]:
        """The pickled ids of the futures that were sent to a worker and not finished."""
        held = self._broker.assigned_tasks.get(worker.encode(), set())
        return [held.pop() for _ in range(len(held))]

    def close(self) -> None:
        self._broker.context.term()  # wakes the thread, and waits until it has closed the sockets
        self._thread.join()

    def _serve(self) -> None:
        broker = self._broker
        try:
            with suppress(zmq.ContextTerminated):
                broker.run()
        finally:
            for socket in (broker.task_socket, broker.info_socket, broker.cluster_socket):
                socket.close(linger=0)


def join(folder: Path, name: str, root: Callable[[], None] | None) -> None:
    """Turn this process into SCOOP's origin, which runs `root`, or into a worker."""

    class PrivateSocket(zmq.Socket[bytes]):
        def bind(self, addr: str) -> Any:
            # Results travel through the broker, so no worker needs an address; only a name.
            scoop.worker = name.encode()

        def connect(self, addr: str) -> Any:
            return super().connect(f"ipc://{folder / SOCKETS[int(addr.rpartition(':')[2])]}")

    def private_socket(communicator: Any, kind: int) -> PrivateSocket:
        socket = PrivateSocket(communicator.ZMQcontext, kind)
        socket.sndhwm = socket.rcvhwm = 0
        if kind == zmq.ROUTER:  # makes a direct reply fail, which sends it through the broker
            socket.router_mandatory = 1
        return socket

    def nothing(*_: object) -> None:
        pass

    ZMQCommunicator.createZMQSocket = private_socket
    ZMQCommunicator.addPeer = nothing
    # The heartbeat shares a socket between threads, and one worker's exit would end the pool.
    ZMQCommunicator._reportFutures = ZMQCommunicator.shutdown = nothing
    scoop.IS_RUNNING, scoop.IS_ORIGIN = True, root is not None
    scoop.BROKER = BrokerInfo("127.0.0.1", *SOCKETS, "127.0.0.1")
    scoop.SIZE, scoop.MAIN_MODULE = 2, __file__  # at a size of 1 the origin keeps every task
    scoop.CONFIGURATION = {"headless": False, "backend": "ZMQ"}
    futures._startup(root)
