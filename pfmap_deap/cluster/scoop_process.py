"""The program of SCOOP's origin and of each worker. Both end when their standard input closes."""

import importlib
import os
import queue
import signal
import sys
import time
import traceback
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from pfmap_deap import limits
from pfmap_deap.cluster import messages
from pfmap_deap.cluster.messages import Message
from pfmap_deap.cluster.scoop_adapter import Future, futures, join, scoop, wait_for_broker

ORIGIN = "origin"
_POLL_MS = 50


@dataclass
class _HostResources:
    """How many workers this host has, and the memory that is left for their tasks."""

    workers: int = 0
    spare_bytes: int = 0


# `call` is sent to a worker by name, so it finds the host's resources here.
_host = _HostResources()


def call(function: str, payload: Message, at_once: int) -> Message:
    """Run `module:function` on a worker. SCOOP would lose a traceback, so it is returned as text.

    At most `at_once` calls run side by side. If that is fewer than the host's workers, each gets a
    larger share of the memory.
    """
    module, _, name = function.partition(":")
    reply: Message = {"worker": scoop.worker.decode()}
    try:
        with limits.memory_shared(min(_host.workers, at_once), _host.spare_bytes):
            return reply | dict(getattr(importlib.import_module(module), name)(payload))
    except BaseException:
        return reply | {"traceback": traceback.format_exc()}


def _relay_tasks(inbox: "queue.Queue[Message]") -> None:
    """Be the origin: submit the supervisor's requests as futures, and send it their results.

    The futures are polled, because a blocking wait would make SCOOP run tasks in this process.
    """
    pending: set[Any] = set()
    while True:
        while not inbox.empty():
            request = inbox.get()
            # A future's id is (worker, rank). With the ticket as its rank, the supervisor can tell
            # from the broker's records which tasks a dead worker held.
            Future.rank = iter([request["ticket"]])
            pending.add(
                futures.submit(call, request["function"], request["payload"], request["at_once"])
            )
        done, pending = futures.wait(pending, timeout=0)
        for future in done:
            _, ticket = future.id
            messages.send(sys.stdout.buffer, {"ticket": ticket, **future.result()})
        if pending:
            wait_for_broker(_POLL_MS)
        elif inbox.empty():
            time.sleep(0.005)


def _exit_process() -> NoReturn:
    """End at once, together with any process that a repetition has started."""
    if os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def main(workers: str, spare_bytes: str, endpoint: str, name: str) -> None:
    """Join the pool as the origin or as a worker, depending on `name`."""
    _host.workers = int(workers)
    _host.spare_bytes = int(spare_bytes)
    # A scheduler may send SIGINT to a whole job. A run that is cut short must not pass as finished.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    inbox: queue.Queue[Message] = queue.Queue()
    messages.forward(messages.own_input(), inbox, _exit_process)
    root = partial(_relay_tasks, inbox) if name == ORIGIN else None
    join(Path(endpoint), name, root, _exit_process)


if __name__ == "__main__":
    main(*sys.argv[1:])
