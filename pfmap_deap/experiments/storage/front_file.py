"""A run's non-dominated set, as an archive of genes and fitness."""

from pathlib import Path

import numpy as np

from pfmap_deap.engine.pareto import ParetoSet
from pfmap_deap.files.archive import read_archive, write_archive

FORMAT = "pfmap-front"
VERSION = 1


def save_front(path: Path, front: ParetoSet) -> None:
    header = {"format": FORMAT, "version": VERSION, "weights": list(map(float, front.weights))}
    arrays: dict[str, np.ndarray] = {
        "genes": front.genes,
        "fitness": front.fitness,
        "entries": front.entries,
    }
    write_archive(path, header, arrays)


def load_front(path: Path) -> ParetoSet | None:
    """Read a run's set, or return None if it has none."""
    if not path.exists():
        return None
    header, arrays = read_archive(path, FORMAT, VERSION)
    return ParetoSet(
        tuple(header["weights"]), arrays["genes"], arrays["fitness"], arrays["entries"]
    )
