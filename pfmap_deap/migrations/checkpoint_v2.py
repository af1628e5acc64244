"""Checkpoints of version 2, which held no curve, no non-dominated set and no kinds of work."""

from typing import Any

from pfmap_deap.files.stored_values import Encoder

_NOTE = (
    "It resumed from a checkpoint of an earlier release. Its improvements within generations, its "
    "non-dominated set and its uncounted work are known only from there on."
)


def add_version_3_keys(header: dict[str, Any]) -> dict[str, Any]:
    """The header with the keys of version 3. Its `version` stays as it is."""
    return header | {
        "moves": 0,
        "uncounted_scorings": 0,
        "improvements": Encoder()([]),
        "pareto_set": None,
        "notes": [*header["notes"], _NOTE],
    }
