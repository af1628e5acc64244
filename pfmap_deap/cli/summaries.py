"""What the terminal says about a plan."""

from pathlib import Path

import numpy as np

from pfmap_deap import console
from pfmap_deap.engine.result import Result, shown_value
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.instance import Instance, Objective
from pfmap_deap.model.plan import Plan
from pfmap_deap.planning.diagnosis import Diagnosis, diagnose, explain
from pfmap_deap.planning.tables import comparison_rows
from pfmap_deap.reports.plan_folder import write_details


def describe_plan(instance: Instance, plan: Plan) -> Diagnosis:
    diagnosis = diagnose(instance, plan)
    console.say(
        f"Served {plan.covered:,} of {instance.receivers:,} receivers "
        f"({plan.covered / instance.receivers:.1%}), revenue {plan.revenue:,.10g}. Verified."
    )
    if plan.covered < instance.receivers:
        console.say(f"Unserved: {explain(diagnosis)}.")
    return diagnosis


def describe_search(result: Result) -> None:
    work = f"{result.generations:,} generations, {result.evaluations:,} evaluations, "
    ending = "finished" if result.stopped_by == "finished" else f"stopped by {result.stopped_by}"
    console.say(
        f"Search: {result.algorithm}, seed {result.seed}, {work if result.evaluations else ''}"
        f"{result.seconds:.2f} s, {ending}."
    )
    console.say(f"Status: {result.status}; upper bound {result.bound:,.10g}, gap {result.gap:.1%}.")
    if result.claimed is not None:
        verified = shown_value(result.value, result.continuous)
        console.say(f"Verified (claimed by the solver): {verified:,.10g} ({result.claimed:,.10g}).")
    if result.starved and result.stopped_by == "seconds":
        console.say(f"Note: it was paused or shared its core, and got {result.cpu_seconds:.2f} s.")
    for text in result.notes:
        console.say(f"Note: {text}")


def baseline(instance: Instance, existing: Plan | None, objective: Objective) -> Plan:
    """The existing powers, or else full power everywhere, with the best assignment."""
    evaluator = Evaluator(instance, objective)
    if existing is None:
        genes = np.full(instance.loci, instance.levels, np.int16)
        return evaluator.plan(genes, evaluator.links(genes, "best"))
    return evaluator.plan(*evaluator.complete(existing))


def compare_and_write(
    after: Diagnosis,
    existing: Plan | None,
    objective: Objective,
    folder: Path | None,
    result: Result | None,
) -> None:
    title = "full power" if existing is None else "existing"
    start = result.start if result else None
    before = diagnose(after.instance, start or baseline(after.instance, existing, objective))
    console.table([("", title, "this plan"), *comparison_rows(before, after)])
    if folder:
        names = ["plan.json"] * bool(result) + write_details(folder, before, after, title, result)
        console.say(f"Wrote to {folder}: {', '.join(names)}")
