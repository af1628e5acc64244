"""Checkpoints of earlier versions.

Version 1 kept the logbook and the fitness as arrays. Version 2 held no curve, no non-dominated set
and no kinds of work.
"""

from typing import Any

from pfmap_deap.files.stored_values import Encoder

_LOGBOOK_COLUMNS = ("gen", "evaluations", "seconds", "best", "mean")
_NOTE = (
    "It resumed from a checkpoint of an earlier release. Its improvements within generations, its "
    "non-dominated set and its uncounted work are known only from there on."
)


def upgraded(header: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
    """The header with the keys of the present version. Its `version` stays as it is."""
    if header["version"] == 1:
        header = _with_version_2_keys(header, arrays)
    if header["version"] <= 2:
        header = _with_version_3_keys(header)
    return header


def _with_version_2_keys(header: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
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


def _with_version_3_keys(header: dict[str, Any]) -> dict[str, Any]:
    return header | {
        "moves": 0,
        "uncounted_scorings": 0,
        "improvements": Encoder()([]),
        "pareto_set": None,
        "notes": [*header["notes"], _NOTE],
    }
