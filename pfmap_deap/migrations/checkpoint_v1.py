"""Checkpoints of version 1, which kept the logbook and the fitness as arrays."""

from typing import Any

from pfmap_deap.files.stored_values import Encoder

_LOGBOOK_COLUMNS = ("gen", "evaluations", "seconds", "best", "mean")


def upgrade_checkpoint_header(header: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
    """The header with the keys of version 2. Its `version` stays 1."""
    encode = Encoder()
    rows = [dict(zip(_LOGBOOK_COLUMNS, row, strict=True)) for row in arrays["logbook"].tolist()]
    for row in rows:
        row.update(gen=int(row["gen"]), evaluations=int(row["evaluations"]))
    return header | {
        "cpu_seconds": header["seconds"],
        "state": encode(header["memory"]),
        "notes": [],
        "own_fitness": encode(()),
        "logbook": encode(rows),
        "order": list(range(len(arrays["genes"]))),
        "extras": [encode(({}, {"wvalues": tuple(row)})) for row in arrays["fitness"].tolist()],
    }


def holds_users_state(version: int) -> bool:
    """Version 1 stored nothing that a user's code had kept, so such a run cannot resume from it."""
    return version > 1
