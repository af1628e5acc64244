"""The manifests and runs of results folders that earlier releases wrote.

Runs of versions 1 and 2 lack the assignment rule, the power and the fitness. All three can be
recovered, from the configuration, the plan and the history.
"""

import csv
import json
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

_ALWAYS_BEST = ("memetic", "hybrid", "bigm", "power-indexed")
_FITNESS_NAME_OF_VERSION_3 = re.compile(r".*#[0-9a-f]{6}")


def upgrade_manifest(document: dict[str, Any], path: Path) -> None:
    """Add to a parsed manifest, in place, the keys that earlier releases did not write.

    The document has not been validated yet. Malformed parts are left for the schema to report.
    """
    if document["version"] == 1:
        for configuration in _objects_in(document.get("configurations")):
            # Version 1 has one set of limits for the whole experiment.
            configuration["stop"] = document.get("stop")
            # Its `sources` are hashes of whole files. `keys_v1` needs to know when they were taken.
            has_user_code = bool(configuration.get("sources"))
            configuration["files_hashed_at"] = path.stat().st_mtime if has_user_code else None
    # Some manifests of version 2 also hold samples that state no revision.
    for sample in _objects_in(document.get("samples")):
        sample.setdefault("revision", 1)


def _objects_in(value: object) -> list[dict[str, Any]]:
    if not isinstance(value, list):
        return []
    return [item for item in value if isinstance(item, dict)]


def fitness_name(stored: str, source_hash: str, of_combination: Sequence[str | None]) -> str:
    """The best name for a run's fitness. That of version 3 missed its constants and helpers.

    The runs of one combination have the same code, so a later one's name holds for this one too.
    Without such a run, the hash of the source tells apart what the stored name does not.
    """
    if not _FITNESS_NAME_OF_VERSION_3.fullmatch(stored):
        return stored
    later = (one for one in of_combination if one and not _FITNESS_NAME_OF_VERSION_3.fullmatch(one))
    return next(later, stored + source_hash[:4])


def is_exact_at_every_limit(
    algorithm: str, parameters: Mapping[str, Any], sources: Mapping[str, str], rule: str | None
) -> bool:
    """Whether a run's history is known to give what lower limits would have.

    Version 3 did not record whether a run asked for its limits, and versions 1 and 2, which have
    no rule, recorded nothing within a generation.
    """
    is_papers = algorithm == "paper" and not sources and "crowded" not in str(parameters.get("die"))
    return is_papers and rule is not None


def recovered_figures(
    folder: Path, algorithm: str, parameters: Mapping[str, Any], evaluations: int
) -> dict[str, Any]:
    """The figures of version 3 that the run in this folder lacks, as far as they can be told."""
    # A user's algorithm that fixes its own rule has no such parameter, and its rule is unknown.
    rule = "best" if algorithm in _ALWAYS_BEST else parameters.get("assignment")
    figures: dict[str, Any] = {"assignment": rule if rule in ("paper", "best") else None}
    if "improve" in parameters:  # Their number is unknown, but nearly all evaluations were moves.
        figures["moves"] = evaluations
    # A damaged file is reported when somebody reads it as a plan or a history.
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        figures["power_w"] = _power_w(folder / "plan.json")
    with suppress(OSError, ValueError, KeyError, TypeError, csv.Error):
        figures |= _fitness(folder / "history.csv", parameters.get("weights"))
    return figures


def _power_w(plan: Path) -> float:
    rows = json.loads(plan.read_bytes())["power_dbm"].values()
    return math.fsum(10 ** (dbm / 10) for row in rows for dbm in row if dbm is not None) / 1000


def _fitness(history: Path, given_weights: Any) -> dict[str, Any]:
    with history.open(encoding="utf-8", newline="") as file:
        reader = csv.DictReader(file)
        names = [name for name in reader.fieldnames or () if name.partition("_")[0] == "fitness"]
        rows = [row for row in reader if row["fitness"]] if "fitness" in names else []
    if not rows:
        return {}
    names = [name for name in names if name == "fitness" or name[len("fitness_") :].isdigit()]
    fitness = [float(rows[-1][name]) for name in names]
    weights = given_weights if isinstance(given_weights, list) else [given_weights]
    if given_weights is None:
        # The direction was in a class of the user's. The best so far can only have moved that way.
        first = float(rows[0]["fitness"])
        if len(fitness) > 1 or first == fitness[0]:
            return {"fitness": fitness}
        weights = [1.0 if fitness[0] > first else -1.0]
    return {"fitness": fitness, "weights": [float(weight) for weight in weights]}
