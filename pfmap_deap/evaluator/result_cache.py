"""Answers that a converging population asks for again and again."""

from typing import TypeVar

Answer = TypeVar("Answer")

_BYTES = 8_000_000
_OVERHEAD = 150  # of an entry in a dict


class ResultCache(dict[bytes, Answer]):
    """A dict that forgets everything when it is full."""

    def __init__(self, entry_bytes: int) -> None:
        self._room = _BYTES // (entry_bytes + _OVERHEAD)

    def keep(self, key: bytes, answer: Answer) -> Answer:
        if len(self) > self._room:
            self.clear()
        self[key] = answer
        return answer
