"""SCOOP's broker and workers, adapted to use private endpoints instead of open TCP ports.

SCOOP listens on every interface and unpickles whatever arrives, and has no option to confine that.
This module replaces parts of its internals, which is why SCOOP's version is pinned.
"""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest import mock

import zmq

from pfmap_deap.cluster import endpoints

# Importing SCOOP would look up this machine's name, which can stall on a slow resolver.
with (
    mock.patch("socket.getfqdn", return_value="localhost"),
    mock.patch("socket.gethostbyname_ex", return_value=("localhost", [], [])),
):
    import scoop
    from scoop import futures
    from scoop._comm.scoopzmq import ZMQCommunicator
    from scoop._types import Future
    from scoop.broker.brokerzmq import Broker
    from scoop.broker.structs import BrokerInfo

__all__ = ["Future", "PrivateBroker", "futures", "join", "scoop", "wait_for_broker"]


class PrivateBroker:
    """SCOOP's broker in a thread. It outlives dead workers, and knows what they held."""

    def __init__(self, folder: Path, key_files: Mapping[Path, str]) -> None:
        """Listen on a Unix socket in `folder`, and on the ports that any `key_files` need."""
        # The second socket would announce shared variables and the shutdown. Neither is used.
        self._broker = Broker(endpoints.socket_address(folder), "inproc://news")
        # By default a message to a dead worker raises, and that ends the broker.
        self._broker.task_socket.setsockopt(zmq.ROUTER_MANDATORY, 0)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        try:
            if key_files:
                endpoints.open_ports(self._broker.task_socket, key_files)
        except BaseException:
            self._thread.start()  # `close` relies on the thread to close the sockets
            self.close()
            raise
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def take_back(self, worker: str) -> list[bytes]:
        """Remove and return the pickled ids of the futures that a worker has not finished."""
        held = self._broker.assigned_tasks.get(worker.encode(), set())
        # The broker's thread may add to the set meanwhile, so it is not iterated over.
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


def join(
    endpoint: Path, name: str, root: Callable[[], None] | None, on_disconnect: Callable[[], object]
) -> None:
    """Turn this process into SCOOP's origin, which runs `root`, or without one into a worker.

    `on_disconnect` is called if the connection to the broker breaks, and must end the process.
    """
    _replace_sockets(endpoint, name, on_disconnect)
    ZMQCommunicator.addPeer = _do_nothing
    ZMQCommunicator._reportFutures = _do_nothing  # this heartbeat shares a socket between threads
    ZMQCommunicator.shutdown = _do_nothing  # one worker's exit would end the whole pool

    # SCOOP's own launcher would set these.
    scoop.IS_RUNNING = True
    scoop.IS_ORIGIN = root is not None
    scoop.BROKER = BrokerInfo("127.0.0.1", 1, 2, "127.0.0.1")  # the sockets ignore this address
    scoop.SIZE = 2  # at a size of 1 the origin keeps every task
    scoop.MAIN_MODULE = __file__
    scoop.CONFIGURATION = {"headless": False, "backend": "ZMQ"}
    futures._startup(root)


def wait_for_broker(timeout_ms: int) -> None:
    """Block until the broker has sent this process something, or the time is up."""
    scoop._control.execQueue.socket._poll(timeout_ms)


def _replace_sockets(endpoint: Path, name: str, on_disconnect: Callable[[], object]) -> None:
    """Give SCOOP sockets that never listen, and that connect only to the broker's endpoint."""

    class PrivateSocket(zmq.Socket[bytes]):
        def bind(self, addr: str) -> Any:
            # Results travel through the broker, so a worker needs a name but no address.
            scoop.worker = name.encode()

        def connect(self, addr: str) -> Any:
            if self.type == zmq.DEALER:
                _watch_connection(self, on_disconnect)
                super().connect(endpoints.configure_client(self, endpoint))

    def private_socket(communicator: Any, kind: int) -> PrivateSocket:
        socket = PrivateSocket(communicator.ZMQcontext, kind)
        socket.sndhwm = socket.rcvhwm = 0  # no limit on queued messages
        if kind == zmq.ROUTER:  # makes a direct reply fail, which sends it through the broker
            socket.router_mandatory = 1
        return socket

    ZMQCommunicator.createZMQSocket = private_socket


def _do_nothing(*_: object) -> None:
    pass


def _watch_connection(socket: zmq.Socket[bytes], on_disconnect: Callable[[], object]) -> None:
    """Call `on_disconnect` from a thread when the socket loses its connection.

    ZeroMQ would silently reconnect, and a task that was lost meanwhile would be awaited for ever.
    If the worker ends instead, the supervisor notices and runs the task again.
    """
    events = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)

    def watch() -> None:
        events.recv()
        on_disconnect()

    threading.Thread(target=watch, daemon=True).start()
