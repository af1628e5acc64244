"""The agent: a program that keeps one host's workers running until its standard input closes.

On its standard output it tells the supervisor of each worker that has `started` or `died`.
"""

import itertools
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from pfmap_deap import limits
from pfmap_deap.cluster import messages
from pfmap_deap.cluster.messages import Message

# The environment that keeps numerical libraries from starting threads of their own.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "NUMEXPR_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
# The path of a Unix socket may have only about 100 characters.
_MAX_TEMPORARY_FOLDER_LENGTH = 73
_RESTART_DELAY_SECONDS = 0.1


def usable_cores() -> int:
    """Count the cores that this process may run on, or fewer if its control groups limit it."""
    affinity = getattr(os, "sched_getaffinity", None)  # macOS lacks it
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(int(min(cores, limits.core_quota())), 1)


def private_folder() -> Path:
    """Make a folder that only this user can enter, with a path short enough for a socket."""
    is_short = len(tempfile.gettempdir()) <= _MAX_TEMPORARY_FOLDER_LENGTH
    return Path(tempfile.mkdtemp(prefix="pfmap-", dir=None if is_short else "/tmp"))


class _Agent:
    """Runs a number of workers, and replaces each one that dies."""

    def __init__(self, endpoint: Path, host: str, count: int) -> None:
        self._endpoint = endpoint
        self._host = host
        self._count = count
        self._inbox: queue.Queue[Message] = queue.Queue()
        self._workers: dict[str, subprocess.Popen[bytes]] = {}
        self._worker_numbers = itertools.count(1)
        self._spare_bytes = limits.available_bytes() - count * limits.worker_bytes()
        # Nothing is written to this pipe. It closes when the agent ends, and the workers then end.
        self._worker_input, _ = os.pipe()

    def run(self, timeout_seconds: float | None) -> None:
        """Work until standard input closes, or the supervisor is silent for `timeout_seconds`."""
        messages.forward(messages.own_input(), self._inbox, lambda: {"stop": True})
        try:
            for _ in range(self._count):
                self._start_worker()
            while "stop" not in (message := self._inbox.get(timeout=timeout_seconds)):
                if "died" in message:
                    _kill(self._workers.pop(message["died"]))
                    messages.send(sys.stdout.buffer, message)
                    time.sleep(_RESTART_DELAY_SECONDS)
                    self._start_worker()
        except queue.Empty:
            pass  # no heartbeat came, so the supervisor is cut off
        finally:
            self._clean_up()

    def _start_worker(self) -> None:
        name = f"{self._host}#{next(self._worker_numbers)}"
        messages.send(sys.stdout.buffer, {"started": name})
        worker = self._workers[name] = subprocess.Popen(
            scoop_process_command(self._endpoint, name, self._count, self._spare_bytes),
            stdin=self._worker_input,
            stdout=sys.stderr,  # whatever an operator prints must stay out of the messages
            env=os.environ | ONE_THREAD,
            process_group=0,
        )
        threading.Thread(target=self._report_death, args=(name, worker), daemon=True).start()

    def _report_death(self, name: str, worker: "subprocess.Popen[bytes]") -> None:
        code = worker.wait()
        self._inbox.put({"died": name, "code": code})

    def _clean_up(self) -> None:
        for worker in self._workers.values():
            _kill(worker)
        if self._endpoint.is_dir():
            shutil.rmtree(self._endpoint, ignore_errors=True)
        else:
            self._endpoint.unlink(missing_ok=True)


def scoop_process_command(
    endpoint: Path, name: str, host_workers: int = 0, spare_bytes: int = 0
) -> list[str]:
    """Return the command that starts a worker or the origin. A host's workers share its memory."""
    arguments = [str(host_workers), str(spare_bytes), str(endpoint), name]
    return [*messages.module_command("scoop_process"), *arguments]


def _kill(worker: "subprocess.Popen[bytes]") -> None:
    """End a worker, with any process that its repetition has started."""
    with suppress(ProcessLookupError):
        os.killpg(worker.pid, signal.SIGKILL)
    worker.wait()


def main(endpoint: str, host: str, count: str, timeout_seconds: str) -> None:
    """Run the agent with its command-line arguments. A timeout of 0 means none."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a scheduler may send it to a whole job
    _Agent(Path(endpoint), host, int(count)).run(float(timeout_seconds) or None)


if __name__ == "__main__":
    main(*sys.argv[1:])
