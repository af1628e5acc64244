"""Printing to the terminal.

Results go to standard output. Progress, warnings and errors go to standard error.
"""

import os
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from typing import TextIO, TypeVar

Item = TypeVar("Item")
# Takes the share of the work that is done, and a status.
ShowProgress = Callable[[float, str], None]

# In a log, the pause between lines of progress grows, so that a long run does not flood it.
_FIRST_LOG_SECONDS = 1.0
_SHORTEST_PAUSE_SECONDS = 5.0
_LONGEST_PAUSE_SECONDS = 300.0
_PAUSE_GROWTH = 1.2


def _printable(text: str) -> str:
    """Escape control characters, so that a name from a file cannot send terminal commands."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def _print(text: str, stream: TextIO) -> None:
    try:
        print(_printable(text), file=stream, flush=True)
    except BrokenPipeError:
        # A reader such as `head` has left; the files are still to be written.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(text: str) -> None:
    """Print a result to standard output."""
    _print(text, sys.stdout)


def note(text: str) -> None:
    """Print a remark to standard error."""
    _print(text, sys.stderr)


def warn(text: str) -> None:
    note(f"warning: {text}")


def table(rows: Sequence[Sequence[object]]) -> None:
    """Print a table, with the first column aligned to the left and the others to the right."""
    texts = [[_entry_text(entry) for entry in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for first, *others in texts:
        aligned = [first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]
        say("  " + "  ".join(aligned))


def text_table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the lines of a table of text, with all columns aligned to the left."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    padded = [
        [text + " " * (width - _width(text)) for text, width in zip(row, widths, strict=True)]
        for row in rows
    ]
    return [("  " + "  ".join(row)).rstrip() for row in padded]


def _width(text: str) -> int:
    """Return the columns that a text takes on a terminal, where Chinese characters take two."""
    return sum(2 if unicodedata.east_asian_width(c) in ("W", "F") else 1 for c in text)


def _entry_text(entry: object) -> str:
    return f"{entry:,.10g}" if isinstance(entry, int | float) else str(entry)


def compiling() -> AbstractContextManager[None]:
    """Return a context that tells the user, once, if a kernel has to be compiled within it."""
    from pfmap_deap.evaluator.jit import listening

    message = "Compiling kernels. They are kept for later runs, and count towards no time limit."
    return listening("numba:compile", cache(partial(note, message)))


@contextmanager
def progress(title: str) -> Iterator[ShowProgress]:
    """Yield a function that shows progress: as a bar on a terminal, and otherwise as log lines."""
    if sys.stderr.isatty():
        with _progress_bar(title) as show:
            yield show
    else:
        yield _ProgressLog(title).show


class _ProgressLog:
    """Prints progress as occasional lines."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._next_time = time.monotonic() + _FIRST_LOG_SECONDS
        self._pause_seconds = _SHORTEST_PAUSE_SECONDS

    def show(self, share: float, status: str) -> None:
        now = time.monotonic()
        if now >= self._next_time:
            self._next_time = now + self._pause_seconds
            self._pause_seconds = min(self._pause_seconds * _PAUSE_GROWTH, _LONGEST_PAUSE_SECONDS)
            note(f"{self._title} {share:4.0%} {status}")


@contextmanager
def _progress_bar(title: str) -> Iterator[ShowProgress]:
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn(title),
        bars.BarColumn(20),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, status: bar.update(task, completed=share, description=status)


def track(title: str, items: Sequence[Item]) -> Iterable[Item]:
    """Yield the items, and show how many of them are done."""
    with progress(title) as show:
        for done, item in enumerate(items):
            show(done / len(items), f"{done} of {len(items)}")
            yield item
