"""Work in a forked process: it leaves nothing behind, and it can be ended if it hangs."""

import faulthandler
import gc
import json
import os
import queue
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import IO, NoReturn

import psutil

from pfmap_deap.cluster import lines
from pfmap_deap.cluster.lines import Message

# Work gets a function with which it says for how many seconds it may now be silent.
Work = Callable[[Callable[[float], None]], Message]
_TICK_SECONDS = 0.1
_STACK_SECONDS = 2.0


def isolated(work: Work, patience_seconds: float) -> Message:
    """The reply of `work`; or one with a `traceback`, or with the code with which it `crashed`."""
    reading, writing = os.pipe()
    sys.stdout.flush()
    sys.stderr.flush()
    with tempfile.TemporaryFile() as stack:
        # The child touches none of the sockets that this process's other threads serve.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if child == 0:
            os.close(reading)
            _serve(work, os.fdopen(writing, "wb"), stack)
        os.close(writing)
        process = psutil.Process(child)
        try:
            reply = _watch(process, reading, patience_seconds, stack)
        finally:
            code = _end(process)
    return reply or {"crashed": code}


def _serve(work: Work, pipe: IO[bytes], stack: IO[bytes]) -> NoReturn:
    try:
        faulthandler.register(signal.SIGUSR1, stack)  # answers even from within compiled code
        try:
            reply = work(lambda seconds: lines.send(pipe, {"patience": seconds}))
            json.dumps(reply)
        except BaseException:
            reply = {"traceback": traceback.format_exc()}
        gc.collect(1)
        sys.stdout.flush()
        sys.stderr.flush()
        lines.send(pipe, reply)
        time.sleep(60)  # while it lives, whatever it has started can be found and ended with it
    finally:
        os._exit(1)


def _watch(process: psutil.Process, pipe: int, patience: float, stack: IO[bytes]) -> Message:
    inbox: queue.Queue[Message] = queue.Queue()
    stream = os.fdopen(pipe, "rb")

    def close() -> Message:
        stream.close()
        return {}

    lines.forward(stream, inbox, close)
    # Ticks are counted, not the clock, so that a job that was suspended has not hung.
    silent = 0.0
    while silent < patience:
        message = lines.receive(inbox, _TICK_SECONDS)
        if "patience" in message:
            patience, silent = message["patience"], 0.0
        elif message or (status := process.status()) == psutil.STATUS_ZOMBIE:
            return message
        elif status != psutil.STATUS_STOPPED:
            silent += _TICK_SECONDS
    story = f"It hung: no evaluation or generation ended for {patience:.0f} s (see hang_seconds)."
    return {"traceback": f"{_stack_of(process, stack)}\n{story}"}


def _stack_of(process: psutil.Process, stack: IO[bytes]) -> str:
    process.send_signal(signal.SIGUSR1)
    deadline = time.monotonic() + _STACK_SECONDS
    while not os.fstat(stack.fileno()).st_size and time.monotonic() < deadline:
        time.sleep(0.01)
    time.sleep(_TICK_SECONDS)
    stack.seek(0)
    return stack.read().decode(errors="replace").rstrip()


def _end(process: psutil.Process) -> int:
    for member in (*process.children(recursive=True), process):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    return os.waitstatus_to_exitcode(os.waitpid(process.pid, 0)[1])
