"""Showing a plan beside the existing network or the conventional plan, and writing its files."""

from pathlib import Path

from pfmap_deap import console
from pfmap_deap.engine.result import Result
from pfmap_deap.model.objectives import Objective
from pfmap_deap.model.plan import Plan
from pfmap_deap.planning.comparison import changes_between, compare, rate_caution
from pfmap_deap.planning.diagnosis import Diagnosis
from pfmap_deap.planning.tables import comparison_rows
from pfmap_deap.reports.plan.plan_folder import PAGE_FILE, PLAN_FILE, write_details
from pfmap_deap.wording import count_of

_MOST_PRINTED_CHANGES = 10


def compare_and_write(
    after: Diagnosis,
    existing: Plan | None,
    objective: Objective,
    folder: Path | None,
    result: Result | None = None,
) -> None:
    """Print a plan beside its baseline, and write its tables and figures if there is a `folder`.

    `result` is the search that found the plan, in which case plan.json is written already.
    """
    instance = after.instance
    comparison = compare(after, existing, objective, result.start if result else None)
    before = comparison.before
    console.table([("", comparison.baseline, "this plan"), *comparison_rows(before, after)])
    if comparison.baseline != "conventional":
        changes = changes_between(instance, before.plan, after.plan)
        console.say(
            f"Changed: {len(changes):,} of {count_of(instance.transmitters, 'transmitter')}."
        )
        for change in changes if len(changes) <= _MOST_PRINTED_CHANGES else ():
            console.say(f"  {change}")
    if caution := rate_caution(before, after, objective):
        console.warn(caution)
    if folder:
        names = write_details(folder, comparison, result)
        if result:
            names.insert(0, PLAN_FILE)
        console.say(f"Wrote to {folder}: {', '.join(names)}")
        console.say(f"Open {folder / PAGE_FILE} for the improvements, the changes and the maps.")
