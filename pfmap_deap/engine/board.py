"""The memory that islands share."""

import mmap
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Genes

_REASONS = (None, "interrupt", "target")


class Board:
    """There is no lock. Genes that are read while they are written are just a poorer migrant."""

    def __init__(self, loci: int, islands: int, migrates: bool) -> None:
        self.migrates = migrates
        row = np.dtype([("value", "f8"), ("reason", "i8"), ("genes", "i2", (loci,))], align=True)
        self.rows = np.frombuffer(mmap.mmap(-1, islands * row.itemsize), row)

    @property
    def ended_by(self) -> str | None:
        return _REASONS[int(self.rows["reason"][0])]

    def end(self, reason: str) -> None:
        self.rows["reason"][0] = _REASONS.index(self.ended_by or reason)

    def seat(self, number: int) -> "Seat":
        return Seat(self, number, np.zeros(len(self.rows)))


class Seat(NamedTuple):
    board: Board
    number: int
    seen: np.ndarray  # the value of each island's best when it was last taken

    def exchange(self, genes: Genes, value: float) -> Genes | None:
        """Show this island's best, and take another's that is new."""
        rows = self.board.rows
        if not self.board.migrates:
            return None
        if value > rows["value"][self.number]:
            rows["genes"][self.number], rows["value"][self.number] = genes, value
        self.seen[self.number] = np.inf
        news = np.where(rows["value"] > self.seen, rows["value"], 0)
        if not news.any():
            return None
        self.seen[best := news.argmax()] = news.max()
        return np.array(rows["genes"][best])
