"""One process at a time in a results folder, also where the file system has no locks.

The operating system's lock is used if there is one, and it is released when its holder is killed.
Otherwise a "soft" lock is used: a file whose existence is the lock, and which a killed process
leaves behind. The holder also writes a note about itself, from which others can tell who it is and
whether it has ended.
"""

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
from typing import Any, NamedTuple

import filelock
import psutil

from pfmap_deap.cluster import slurm
from pfmap_deap.errors import InputError, StorageError, warn
from pfmap_deap.files.output import check_output_file, write_text

_LOCK_FILE = ".lock"
_NOTE_PREFIX = ".holder-"
_NOTE_WAIT_SECONDS = 65  # NFS may take a minute to show a new file to another node
_RETRY_SECONDS = 0.5


class _LockHolder(NamedTuple):
    """The contents of a note. `job`, `step` and `task` are SLURM's, and None outside it."""

    host: str
    process: int
    job: Any
    step: Any
    task: str | None
    command: list[str]  # the working folder, and then the arguments


class _HolderNote(NamedTuple):
    path: Path
    holder: _LockHolder


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create and hold a folder. Raise InputError if another process holds it."""
    check_output_file(folder / _LOCK_FILE, force=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _acquire(folder)
    except OSError as error:
        raise StorageError(f"{folder}: cannot be written: {error.strerror}") from error
    try:
        _remove_notes(folder)
        note = folder / f"{_NOTE_PREFIX}{secrets.token_hex(6)}"
        write_text(note, json.dumps(_this_process()._asdict()))
        yield
    finally:
        _remove_notes(folder)
        lock.release()


def _acquire(folder: Path) -> filelock.BaseFileLock:
    is_soft = not _has_system_locks(folder)
    lock_class = filelock.SoftFileLock if is_soft else filelock.FileLock
    lock = lock_class(folder / _LOCK_FILE)
    me = _this_process()
    # The tasks of a SLURM step start together, and the first may not have written its note yet.
    deadline = time.monotonic() + (_NOTE_WAIT_SECONDS if me.step else 0)
    while True:
        with suppress(filelock.Timeout):
            lock.acquire(blocking=False)
            return lock
        note = _read_note(folder)
        if note and _is_duplicate_task(note.holder, me):
            warn("srun has started this command several times. One of them uses the whole job.")
            raise SystemExit(0)
        if is_soft and note and _has_ended(note.holder):
            # If several processes find the same note, only the one that removes it goes on.
            with suppress(FileNotFoundError):
                note.path.unlink()
                (folder / _LOCK_FILE).unlink()
        elif time.monotonic() < deadline:
            time.sleep(_RETRY_SECONDS)
        else:
            raise InputError(_refusal(folder, note, is_soft))


def _has_system_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _this_process() -> _LockHolder:
    return _LockHolder(
        host=socket.gethostname(),
        process=os.getpid(),
        job=slurm.own_job(),
        step=slurm.shared_step(),
        task=os.environ.get("SLURM_PROCID"),
        command=[str(Path.cwd()), *sys.argv],
    )


def _is_duplicate_task(holder: _LockHolder, me: _LockHolder) -> bool:
    """Return whether the holder is another task of this SLURM step, with the same command."""
    is_same_step = bool(me.step) and holder.job == me.job and holder.step == me.step
    return is_same_step and holder.command == me.command and holder.task != me.task


def _read_note(folder: Path) -> _HolderNote | None:
    for path in folder.glob(f"{_NOTE_PREFIX}*"):
        with suppress(OSError, ValueError):
            fields = json.loads(path.read_text())
            if isinstance(fields, dict) and all(name in fields for name in _LockHolder._fields):
                holder = _LockHolder._make(fields[name] for name in _LockHolder._fields)
                return _HolderNote(path, holder)
    return None


def _remove_notes(folder: Path) -> None:
    for path in folder.glob(f"{_NOTE_PREFIX}*"):
        with suppress(OSError):
            path.unlink()


def _has_ended(holder: _LockHolder) -> bool:
    if holder.host == socket.gethostname() and not psutil.pid_exists(holder.process):
        return True
    return slurm.has_ended(holder.job)


def _refusal(folder: Path, note: _HolderNote | None, is_soft: bool) -> str:
    text = f"{folder}: another process is running an experiment here"
    if note:
        holder = note.holder
        job = f", in SLURM job {holder.job['id']}" if holder.job else ""
        text += f" (process {holder.process} on {holder.host}{job})"
    if is_soft:
        text += (
            ", or was killed: this file system has no locks to tell by. If it no longer runs, "
            f"delete {folder / _LOCK_FILE} and run the same command again"
        )
    return text
