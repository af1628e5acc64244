"""One process at a time in a results folder, also where the file system has no locks."""

import json
import os
import secrets
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import psutil

from pfmap_deap.cluster import slurm
from pfmap_deap.errors import InputError, StorageError, warn
from pfmap_deap.files.output import check_output_file, write_text

_LOCK = ".lock"
_NOTE_PREFIX = ".holder-"
_NOTE_SECONDS = 65  # NFS may take a minute to show a new file to another node

Holder = dict[str, Any]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder, with a note that tells others who holds it."""
    check_output_file(folder / _LOCK, force=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _acquire(folder)
    except OSError as error:
        raise StorageError(f"{folder}: cannot be written: {error.strerror}") from error
    try:
        _remove_notes(folder)
        write_text(folder / f"{_NOTE_PREFIX}{secrets.token_hex(6)}", json.dumps(_myself()))
        yield
    finally:
        _remove_notes(folder)
        lock.release()


def _acquire(folder: Path) -> filelock.BaseFileLock:
    # The system releases its own lock when the holder is killed. A soft lock is a file that stays.
    is_soft = not _has_locks(folder)
    lock = (filelock.SoftFileLock if is_soft else filelock.FileLock)(folder / _LOCK)
    me = _myself()
    # The tasks of a step start together, and the first may not have written its note yet.
    deadline = time.monotonic() + (_NOTE_SECONDS if me["step"] else 0)
    while True:
        with suppress(filelock.Timeout):
            lock.acquire(blocking=False)
            return lock
        note, holder = _read_note(folder)
        if _is_twin(holder, me):
            warn("srun has started this command several times. One of them uses the whole job.")
            raise SystemExit(0)
        if is_soft and note and _has_ended(holder):
            # Of several who find the same note, only one can remove it.
            with suppress(FileNotFoundError):
                note.unlink()
                (folder / _LOCK).unlink()
        elif time.monotonic() < deadline:
            time.sleep(0.5)
        else:
            raise InputError(_refusal(folder, holder, is_soft))


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _myself() -> Holder:
    return {
        "host": socket.gethostname(),
        "process": os.getpid(),
        "job": slurm.own_job(),
        "step": slurm.shared_step(),
        "task": os.environ.get("SLURM_PROCID"),
        "command": [str(Path.cwd()), *sys.argv],
    }


def _is_twin(holder: Holder, me: Holder) -> bool:
    """Whether another task of this step runs the same command."""
    is_alike = all(holder.get(key) == me[key] for key in ("job", "step", "command"))
    return bool(me["step"]) and is_alike and holder["task"] != me["task"]


def _read_note(folder: Path) -> tuple[Path | None, Holder]:
    for note in folder.glob(f"{_NOTE_PREFIX}*"):
        with suppress(OSError, ValueError):
            holder = json.loads(note.read_text())
            if isinstance(holder, dict) and holder.keys() >= _myself().keys():
                return note, holder
    return None, {}


def _remove_notes(folder: Path) -> None:
    for note in folder.glob(f"{_NOTE_PREFIX}*"):
        with suppress(OSError):
            note.unlink()


def _has_ended(holder: Holder) -> bool:
    if holder["host"] == socket.gethostname() and not psutil.pid_exists(holder["process"]):
        return True
    return slurm.has_ended(holder["job"])


def _refusal(folder: Path, holder: Holder, is_soft: bool) -> str:
    text = f"{folder}: another process is running an experiment here"
    if holder:
        job = f", in SLURM job {holder['job']['id']}" if holder["job"] else ""
        text += f" (process {holder['process']} on {holder['host']}{job})"
    if is_soft:
        text += (
            ", or was killed: this file system has no locks to tell by. If it no longer runs, "
            f"delete {folder / _LOCK} and run the same command again"
        )
    return text
