"""Keeping Python's garbage collector out of a search's time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 20_000  # more than a generation adds before it frees as many


@contextmanager
def fewer_garbage_collections() -> Iterator[None]:
    """By default each generation starts a collection, and now and then one of every object."""
    first, *others = gc.get_threshold()
    if first:  # 0 means that the user has switched it off
        gc.set_threshold(max(first, _NEW_OBJECTS), *others)
    try:
        yield
    finally:
        gc.set_threshold(first, *others)
