"""The best plan known for each built-in instance and objective.

Each is a compressed plan file, whose further keys say how it was made and for which instance.
"""

import json
from functools import cache
from pathlib import Path

from pfmap_deap.errors import InputError
from pfmap_deap.files.text import read_text
from pfmap_deap.model.objectives import Objective
from pfmap_deap.model.plan import Plan
from pfmap_deap.model.plan_file import load_plan
from pfmap_deap.model.verifier import require_valid
from pfmap_deap.radio.catalogue import NAMES_TEXT, SHAPES, Source, as_instance
from pfmap_deap.radio.planted import PLANTED

FOLDER = Path(__file__).parent / "best_known_plans"


def plan_file(name: str, objective: Objective) -> Path:
    if name in PLANTED and objective != "throughput":  # its plan is optimal for either sum
        return FOLDER / f"{name}.json.gz"
    return FOLDER / f"{name}-{objective}.json.gz"


def best_known(instance: Source, *, objective: Objective = "coverage") -> Plan:
    """Load the best plan that is known for a built-in instance.

    For a planted instance, it is the hidden plan, which is optimal.

    Args:
        instance: A built-in instance, or its name.
        objective: `"coverage"` or `"revenue"`.

    Returns:
        The `Plan`, after it has passed the verifier.

    Raises:
        InputError: The instance is not an unchanged built-in one.
    """
    loaded = as_instance(instance)
    loaded.chosen_objective(objective)  # it refuses one that is not possible
    plan = best_known_by_digest(loaded.digest, objective)
    if plan is None:
        raise InputError(
            f"{loaded.name}: plans are known only for the unchanged built-in instances "
            f"({NAMES_TEXT})"
        )
    require_valid(loaded, plan)
    return plan


def best_known_by_digest(digest: str, objective: Objective) -> Plan | None:
    file = _files_by_digest(objective).get(digest)
    return None if file is None else load_plan(file)


@cache
def _files_by_digest(objective: Objective) -> dict[str, Path]:
    files = [plan_file(name, objective) for name in SHAPES]
    return {json.loads(read_text(file))["instance_digest"]: file for file in files if file.exists()}
