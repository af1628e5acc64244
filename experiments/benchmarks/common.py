"""The instances that a benchmark takes, and the table that it gives."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.arrays import Ints
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.radio.generator import BUILT_IN

Sources = Annotated[
    list[str] | None, typer.Argument(help="Folders, files or names; by default the 15 built in.")
]
Out = Annotated[Path | None, typer.Option(help="Also write the table to this CSV file.")]


def load_all(sources: Iterable[str] | None) -> list[pf.Instance]:
    """Load the named instances, and all instances in any folder among the names."""
    names: list[str | Path] = []
    for source in sources or BUILT_IN:
        files = sorted(p for p in Path(source).glob("*") if p.suffix in (".json", ".npz"))
        names += files or [source]
    return [pf.load_instance(name) for name in names]


def random_pair(instance: pf.Instance, rng: np.random.Generator) -> Ints:
    """Two random power vectors, each with about 40% of its loci on."""
    shape = (2, instance.loci)
    levels = rng.integers(1, instance.levels + 1, shape)
    return np.where(rng.random(shape) < 0.4, levels, 0)


def publish(header: Sequence[str], rows: Sequence[Sequence[object]], out: Path | None) -> None:
    """Print a table, and write it to `out` if that is given."""
    console.table([header, *rows])
    if out:
        write_csv(out, header, rows)
