"""Ctrl-C during a search."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pfmap_deap.engine.budget import Budget


@contextmanager
def interruptible(budget: Budget) -> Iterator[None]:
    """Make the first Ctrl-C end the search with its best plan. A second one raises as usual."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def interrupt(*_: object) -> None:
        budget.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
