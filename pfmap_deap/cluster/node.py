"""The program of SCOOP's origin and of each worker. Both end when their standard input closes."""

import importlib
import os
import queue
import signal
import sys
import time
import traceback
from pathlib import Path
from typing import Any

from pfmap_deap.cluster import lines
from pfmap_deap.cluster.lines import Message
from pfmap_deap.cluster.scoop_parts import Future, futures, join, scoop

ORIGIN = "origin"
_POLL_MS = 50


def call(function: str, payload: Message) -> Message:
    """Run `module:function` on a worker. SCOOP would lose a traceback, so it returns as text."""
    module, _, name = function.partition(":")
    reply: Message = {"worker": scoop.worker.decode()}
    try:
        return reply | dict(getattr(importlib.import_module(module), name)(payload))
    except BaseException:
        return reply | {"traceback": traceback.format_exc()}


def _relay(inbox: "queue.Queue[Message]") -> None:
    """Submit what the supervisor sends and return the results. Polling runs no task here."""
    pending: set[Any] = set()
    while True:
        while not inbox.empty():
            order = inbox.get()
            Future.rank = iter([order["ticket"]])  # the future's id, as the broker will know it
            pending.add(futures.submit(call, order["function"], order["payload"]))
        done, pending = futures.wait(pending, timeout=0)
        for future in done:
            lines.send(sys.stdout.buffer, {"ticket": future.id[1], **future.result()})
        if pending:
            scoop._control.execQueue.socket._poll(_POLL_MS)
        elif inbox.empty():
            time.sleep(0.005)


def _leave() -> Message:
    if os.getpgrp() == os.getpid():  # a repetition's own processes go too
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def main(folder: str, name: str) -> None:
    inbox: queue.Queue[Message] = queue.Queue()
    lines.forward(lines.own_input(), inbox, _leave)
    join(Path(folder), name, (lambda: _relay(inbox)) if name == ORIGIN else None)


if __name__ == "__main__":
    main(*sys.argv[1:])
