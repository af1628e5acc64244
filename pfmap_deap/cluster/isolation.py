"""Running work in a forked process, which leaves no state behind and can be ended if it hangs."""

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

from pfmap_deap.cluster import messages
from pfmap_deap.cluster.messages import Message

# The work is passed a heartbeat function. Each call shows that the work is alive, and gives the
# seconds that may pass until the next call.
Work = Callable[[Callable[[float], None]], Message]
_TICK_SECONDS = 0.1
_STACK_TIMEOUT_SECONDS = 2.0


def isolated(work: Work, timeout_seconds: float) -> Message:
    """Run `work` in a fork and return its reply. Its first heartbeat is due in `timeout_seconds`.

    If it raises or hangs, the reply has a `traceback`. If its process dies, the reply has the exit
    code as `crashed`.
    """
    read_end, write_end = os.pipe()
    sys.stdout.flush()
    sys.stderr.flush()
    with tempfile.TemporaryFile() as stack_file:
        # The child touches none of the sockets that this process's other threads serve.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if child == 0:
            os.close(read_end)
            _run_in_child(work, os.fdopen(write_end, "wb"), stack_file)
        os.close(write_end)
        process = psutil.Process(child)
        try:
            reply = _await_reply(process, read_end, timeout_seconds, stack_file)
        finally:
            code = _kill_tree(process)
    return reply or {"crashed": code}


def _run_in_child(work: Work, pipe: IO[bytes], stack_file: IO[bytes]) -> NoReturn:
    """Do the work, send its reply through the pipe, and wait to be killed."""
    try:
        # Or a full collection copies all the parent's objects, in about 0.1 s of the run's time.
        gc.freeze()
        faulthandler.register(signal.SIGUSR1, stack_file)  # answers even from within compiled code
        try:
            reply = work(lambda seconds: messages.send(pipe, {"timeout_seconds": seconds}))
            json.dumps(reply)  # a reply that cannot be sent must fail here, to get a traceback
        except BaseException:
            reply = {"traceback": traceback.format_exc()}
        gc.collect()  # closes and flushes the files that the work left open
        sys.stdout.flush()
        sys.stderr.flush()
        messages.send(pipe, reply)
        # While this process lives, its parent can find and kill whatever it has started.
        time.sleep(60)
    finally:
        os._exit(1)


def _await_reply(
    process: psutil.Process, pipe: int, timeout_seconds: float, stack_file: IO[bytes]
) -> Message:
    """Return the child's reply, a `traceback` if it hangs, or an empty message if it dies."""
    inbox: queue.Queue[Message] = queue.Queue()
    stream = os.fdopen(pipe, "rb")

    def close() -> Message:
        stream.close()
        return {}

    messages.forward(stream, inbox, close)
    # Ticks are counted, not the clock, so that a job that was suspended has not hung.
    silent_seconds = 0.0
    while silent_seconds < timeout_seconds:
        message = messages.receive(inbox, _TICK_SECONDS)
        if "timeout_seconds" in message:
            timeout_seconds = message["timeout_seconds"]
            silent_seconds = 0.0
            continue
        if message:
            return message
        status = process.status()
        if status == psutil.STATUS_ZOMBIE:
            return {}
        if status != psutil.STATUS_STOPPED:
            silent_seconds += _TICK_SECONDS
    cause = (
        f"It hung: no evaluation or generation ended for {timeout_seconds:.0f} s "
        "(see hang_seconds)."
    )
    return {"traceback": f"{_stack_of(process, stack_file)}\n{cause}"}


def _stack_of(process: psutil.Process, stack_file: IO[bytes]) -> str:
    """Make the child write its Python stack to `stack_file`, and return that text."""
    process.send_signal(signal.SIGUSR1)
    deadline = time.monotonic() + _STACK_TIMEOUT_SECONDS
    while not os.fstat(stack_file.fileno()).st_size and time.monotonic() < deadline:
        time.sleep(0.01)
    time.sleep(_TICK_SECONDS)  # lets it finish writing
    stack_file.seek(0)
    return stack_file.read().decode(errors="replace").rstrip()


def _kill_tree(process: psutil.Process) -> int:
    """Kill the child with all its descendants, and return its exit code."""
    for member in (*process.children(recursive=True), process):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    _, status = os.waitpid(process.pid, 0)
    return os.waitstatus_to_exitcode(status)
