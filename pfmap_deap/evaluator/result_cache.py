"""A cache for results that a converging population asks for again and again."""

from typing import TypeVar

Answer = TypeVar("Answer")

_MOST_BYTES = 8_000_000
_OVERHEAD_BYTES = 150  # of an entry in a dict


class ResultCache(dict[bytes, Answer]):
    """A dict that empties itself when it is full. `entry_bytes` is the size of a key and answer."""

    def __init__(self, entry_bytes: int) -> None:
        self._most_entries = _MOST_BYTES // (entry_bytes + _OVERHEAD_BYTES)

    def keep(self, key: bytes, answer: Answer) -> Answer:
        """Store an answer and return it."""
        if len(self) > self._most_entries:
            self.clear()
        self[key] = answer
        return answer
