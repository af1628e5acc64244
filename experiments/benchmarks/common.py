"""The instances that a benchmark takes, and the table that it gives."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.radio.generator import BUILT_IN

Sources = Annotated[
    list[str] | None, typer.Argument(help="Folders, files or names; by default the 15 built in.")
]
Out = Annotated[Path | None, typer.Option(help="Also write the table to this CSV file.")]


def load_all(sources: Iterable[str] | None) -> list[pf.Instance]:
    names: list[str | Path] = []
    for source in sources or BUILT_IN:
        files = sorted(p for p in Path(source).glob("*") if p.suffix in (".json", ".npz"))
        names += files or [source]
    return [pf.load_instance(name) for name in names]


def publish(header: Sequence[str], rows: Sequence[Sequence[object]], out: Path | None) -> None:
    console.table([header, *rows])
    if out:
        write_csv(out, header, rows)
