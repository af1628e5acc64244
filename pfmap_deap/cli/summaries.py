"""What the terminal says about a plan."""

from pathlib import Path

from pfmap_deap.algorithms.api import evaluate
from pfmap_deap.algorithms.result import Result
from pfmap_deap.cli import console
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.instance import Instance, Objective
from pfmap_deap.model.plan import Plan, genes_of, links_of, make_plan
from pfmap_deap.model.verifier import require_valid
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
        verified = result.value if result.continuous is None else result.continuous
        console.say(f"Verified (claimed by the solver): {verified:,.10g} ({result.claimed:,.10g}).")
    for text in result.notes:
        console.say(f"Note: {text}")


def baseline(instance: Instance, existing: Plan | None, objective: Objective) -> Plan:
    """The existing powers, or else full power everywhere, with the best assignment."""
    if existing is None:
        highest = [instance.power_levels_dbm[-1]] * instance.frequencies
        powers = dict.fromkeys(instance.transmitter_ids, highest)
        return evaluate(instance, powers, assignment="best", objective=objective)
    genes = genes_of(instance, existing.power_dbm)
    links = Evaluator(instance, objective).links(genes, "best", links_of(instance, existing))
    plan = make_plan(instance, genes, links)
    require_valid(instance, plan)
    return plan


def compare_and_write(
    after: Diagnosis,
    existing: Plan | None,
    objective: Objective,
    folder: Path | None,
    result: Result | None,
) -> None:
    title = "full power" if existing is None else "existing"
    before = diagnose(after.instance, baseline(after.instance, existing, objective))
    console.table([("", title, "this plan"), *comparison_rows(before, after)])
    if folder:
        names = ["plan.json"] * bool(result) + write_details(folder, before, after, title, result)
        console.say(f"Wrote to {folder}: {', '.join(names)}")
