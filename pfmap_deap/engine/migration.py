"""The shared memory through which islands exchange their best individuals."""

import mmap

import numpy as np

from pfmap_deap.arrays import Genes

# Shared memory holds numbers, so the reason for ending all islands is an index into this.
_REASONS = (None, "interrupt", "target")


class MigrationBuffer:
    """One row for each island, with its best genes and their value. Forks share it.

    There is no lock. Genes that are read while they are written are just a poorer migrant.
    """

    def __init__(self, loci: int, islands: int, migrates: bool) -> None:
        self.migrates = migrates
        row = np.dtype([("value", "f8"), ("reason", "i8"), ("genes", "i2", (loci,))], align=True)
        self.rows = np.frombuffer(mmap.mmap(-1, islands * row.itemsize), row)

    @property
    def ended_by(self) -> str | None:
        """Why all islands must stop, if they must. It is kept in the first row."""
        return _REASONS[int(self.rows["reason"][0])]

    def end(self, reason: str) -> None:
        """Tell all islands to stop. The first reason stands."""
        if self.ended_by is None:
            self.rows["reason"][0] = _REASONS.index(reason)


class Island:
    """One island's access to the migration buffer."""

    def __init__(self, buffer: MigrationBuffer, number: int) -> None:
        self.buffer = buffer
        self._number = number
        # The value of each island's best when this island last took it. It never takes its own.
        self._taken = np.zeros(len(buffer.rows))
        self._taken[number] = np.inf

    def exchange(self, genes: Genes, value: float) -> Genes | None:
        """Publish this island's best, and return the best of another that it has not yet taken."""
        if not self.buffer.migrates:
            return None
        rows = self.buffer.rows
        if value > rows["value"][self._number]:
            rows["genes"][self._number] = genes
            rows["value"][self._number] = value
        new_values = np.where(rows["value"] > self._taken, rows["value"], 0)
        if not new_values.any():
            return None
        source = new_values.argmax()
        self._taken[source] = new_values[source]
        return np.array(rows["genes"][source])
