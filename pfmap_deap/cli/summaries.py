"""What the terminal says about a plan."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pfmap_deap import console
from pfmap_deap.api import conventional_plan
from pfmap_deap.engine.budget import Progress
from pfmap_deap.engine.result import Result, shown_value
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.instance import Instance, Objective
from pfmap_deap.model.plan import Plan, rule_faults
from pfmap_deap.planning.diagnosis import Diagnosis, diagnose, explain
from pfmap_deap.planning.robustness import ERROR_DB, robustness
from pfmap_deap.planning.tables import change_rows, comparison_rows
from pfmap_deap.reports.plan.plan_folder import CONVENTIONAL, write_details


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
    work = f"{result.workers} islands, " * (result.workers > 1) + work
    ending = "finished" if result.stopped_by == "finished" else f"stopped by {result.stopped_by}"
    console.say(
        f"Search: {result.algorithm}, seed {result.seed}, {work if result.evaluations else ''}"
        f"{result.seconds:.2f} s, {ending}."
    )
    gap = "under 0.1%" if result.status != "optimal" and result.gap < 0.001 else f"{result.gap:.1%}"
    console.say(f"Status: {result.status}; upper bound {result.bound:,.10g}, gap {gap}.")
    if result.claimed is not None:
        verified = shown_value(result.value, result.continuous)
        console.say(f"Verified (claimed by the solver): {verified:,.10g} ({result.claimed:,.10g}).")
    if result.starved and result.stopped_by == "seconds":
        console.say(f"Note: it was paused or shared its core, and got {result.cpu_seconds:.2f} s.")
    for text in result.notes:
        console.say(f"Note: {text}")


def describe_robustness(diagnosis: Diagnosis) -> None:
    if diagnosis.plan.covered:
        links_hold, served = robustness(diagnosis)
        console.say(
            f"With every gain off by a random {ERROR_DB:g} dB, about {links_hold:,.0f} stay served "
            f"as listed, and {served:,.0f} if receivers choose their links again."
        )


def explain_switching_off(instance: Instance, plan: Plan) -> None:
    free = [
        b for b, r in zip(instance.transmitter_ids, instance.rules, strict=True) if not r.fixed_dbm
    ]
    off = sum(set(plan.power_dbm[b]) == {None} for b in free)
    if plan.covered and off > len(free) / 2 and not instance.demand_mbps.any():
        console.say(
            f"Note: {off:,} of {len(free):,} transmitters are off. Without demands one cell can "
            "serve any number of receivers, so the others only interfere. To prevent that, import "
            "with --demand-mbps, --always-on or --min-signal-dbm."
        )


@contextmanager
def searching() -> Iterator[Callable[[Progress], None]]:
    with console.progress("Searching") as show:

        def report(state: Progress) -> None:
            status = f"best {state.best:,.10g}" if state.best else "working on a first plan"
            generation = f", generation {state.generation:,}" * bool(state.generation)
            show(state.fraction, status + generation)

        yield report


def baseline(instance: Instance, existing: Plan | None, objective: Objective) -> Plan:
    """The existing powers as they are, or else the conventional plan, with the best assignment."""
    if existing is None:
        return conventional_plan(instance, objective=objective)
    if rule_faults(instance, existing.power_dbm):  # only who may serve still counts
        rows = [list(existing.power_dbm[b]) for b in instance.transmitter_ids]
        pairs = zip(instance.rules, rows, strict=True)
        instance = instance.replace(
            rules=[{"foreign": r.foreign, "fixed_dbm": p} for r, p in pairs]
        )
    evaluator = Evaluator(instance, objective)
    return evaluator.plan(*evaluator.complete(existing))


def compare_and_write(
    after: Diagnosis,
    existing: Plan | None,
    objective: Objective,
    folder: Path | None,
    result: Result | None,
) -> None:
    title = CONVENTIONAL if existing is None else "existing"
    start = result.start if result else None
    if not (start and existing and start.power_dbm == existing.power_dbm):
        start = baseline(after.instance, existing, objective)
    before = diagnose(after.instance, start)
    console.table([("", title, "this plan"), *comparison_rows(before, after)])
    if existing:
        changed = {row[0] for row in change_rows(existing, after.plan)}
        console.say(f"Changed: {len(changed):,} of {after.instance.transmitters:,} transmitters.")
    if folder:
        names = ["plan.json"] * bool(result) + write_details(folder, before, after, title, result)
        console.say(f"Wrote to {folder}: {', '.join(names)}")
