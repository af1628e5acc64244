"""Results go to standard output; progress, warnings and errors go to standard error."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from typing import TextIO, TypeVar

Item = TypeVar("Item")
_LOG_SECONDS = 5.0


def _printable(text: str) -> str:
    """Names from files must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def _print(text: str, stream: TextIO) -> None:
    try:
        print(_printable(text), file=stream, flush=True)
    except BrokenPipeError:
        # A reader such as `head` has left; the files are still to be written.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(text: str) -> None:
    _print(text, sys.stdout)


def note(text: str) -> None:
    _print(text, sys.stderr)


def warn(text: str) -> None:
    note(f"warning: {text}")


def table(rows: Sequence[Sequence[object]]) -> None:
    """The first column to the left, the others to the right."""
    cells = [[f"{c:,.10g}" if isinstance(c, int | float) else str(c) for c in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *others in cells:
        say("  ".join(["", first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]))


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.1f} s"


def compiling() -> AbstractContextManager[None]:
    """Say so, once, if a kernel has to be compiled and does not come from the cache."""
    from pfmap_deap.evaluator.jit import listening

    message = "Compiling kernels. This happens once, and counts towards no time limit."
    return listening("numba:compile", cache(partial(note, message)))


@contextmanager
def progress(title: str) -> Iterator[Callable[[float, str], None]]:
    """Yields a function of the share done and a status. It draws a bar, or in a log a line."""
    if not sys.stderr.isatty():
        due, pause = time.monotonic() + 1, _LOG_SECONDS

        def log(share: float, status: str) -> None:
            nonlocal due, pause
            if time.monotonic() >= due:
                due, pause = time.monotonic() + pause, min(pause * 1.2, 300)
                note(f"{title} {share:4.0%} {status}")

        yield log
        return

    from rich import progress as bars
    from rich.console import Console

    columns = (
        *(bars.TextColumn(title), bars.BarColumn(20), bars.TaskProgressColumn()),
        *(bars.TimeElapsedColumn(), bars.TextColumn("{task.description}", markup=False)),
    )
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, status: bar.update(task, completed=share, description=status)


def track(title: str, items: Sequence[Item]) -> Iterable[Item]:
    with progress(title) as show:
        for done, item in enumerate(items):
            show(done / len(items), f"{done} of {len(items)}")
            yield item
