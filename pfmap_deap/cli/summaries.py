"""What the terminal says about a plan, the search for it, and the plan that it replaces."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pfmap_deap import console
from pfmap_deap.engine.observers import Progress
from pfmap_deap.engine.result import Result, shown_value
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.objectives import OBJECTIVES, Objective
from pfmap_deap.model.plan import Plan
from pfmap_deap.planning.comparison import changes_between, compare, rate_caution
from pfmap_deap.planning.diagnosis import ERROR_DB, Diagnosis, estimate_robustness, explain_unserved
from pfmap_deap.planning.tables import comparison_rows
from pfmap_deap.reports.plan.plan_folder import PAGE_FILE, PLAN_FILE, write_details
from pfmap_deap.wording import count_of

_MOST_PRINTED_CHANGES = 10


def describe_plan(diagnosis: Diagnosis) -> None:
    """Print how many receivers a verified plan serves, and why it does not serve the others."""
    plan, receivers = diagnosis.plan, diagnosis.instance.receivers
    console.say(
        f"Served {plan.covered:,} of {count_of(receivers, 'receiver')} "
        f"({plan.covered / receivers:.1%}), revenue {plan.revenue:,.10g}. Verified."
    )
    if plan.throughput_mbps is not None:
        console.say(f"Throughput: {plan.throughput_mbps:.4g} Mbit/s, the rates' geometric mean.")
    if plan.covered < receivers:
        console.say(f"Unserved: {explain_unserved(diagnosis)}.")


def describe_search(result: Result) -> None:
    """Print a search's effort, why it ended, how far it may be from the optimum, and its notes."""
    facts = [result.algorithm, f"seed {result.seed}"]
    if result.evaluations:
        if result.workers > 1:
            facts.append(f"{result.workers} islands")
        facts += [
            count_of(result.generations, "generation"),
            count_of(result.evaluations, "evaluation"),
        ]
    ending = "finished" if result.stopped_by == "finished" else f"stopped by {result.stopped_by}"
    console.say(f"Search: {', '.join(facts)}, {result.seconds:.2f} s, {ending}.")

    gap = "under 0.1%" if result.status != "optimal" and result.gap < 0.001 else f"{result.gap:.1%}"
    bound = (
        f"{result.bound:,.10g}" if OBJECTIVES[result.objective].is_sum else f"{result.bound:.4g}"
    )
    console.say(f"Status: {result.status}; upper bound {bound}, gap {gap}.")
    if result.claimed is not None:
        verified = shown_value(result.value, result.continuous)
        console.say(f"Verified (claimed by the solver): {verified:,.10g} ({result.claimed:,.10g}).")
    if result.starved and result.stopped_by == "seconds":
        console.say(f"Note: it was paused or shared its core, and got {result.cpu_seconds:.2f} s.")
    for text in result.notes:
        console.say(f"Note: {text}")


def describe_robustness(diagnosis: Diagnosis) -> None:
    if not diagnosis.plan.covered:
        return
    robustness = estimate_robustness(diagnosis)
    console.say(
        f"With a random error of {ERROR_DB:g} dB in every gain, about "
        f"{count_of(round(robustness.links_hold), 'receiver stays', 'receivers stay')} "
        f"served as listed, and {robustness.served:,.0f} if receivers choose their links again."
    )


def explain_switching_off(instance: Instance, plan: Plan) -> None:
    """Print why most transmitters are off, if the cause is that the instance has no demands."""
    rules_by_id = zip(instance.transmitter_ids, instance.rules, strict=True)
    adjustable = [name for name, rules in rules_by_id if not rules.fixed_dbm]
    off = [name for name in adjustable if all(dbm is None for dbm in plan.power_dbm[name])]
    if plan.covered and len(off) > len(adjustable) / 2 and not instance.demand_mbps.any():
        console.say(
            f"Note: {len(off):,} of {len(adjustable):,} transmitters are off. Without demands one "
            "cell can serve any number of receivers, so the others only interfere. To prevent "
            "that, solve with --objective throughput, or import with --technology, --demand-mbps, "
            "--always-on or --min-signal-dbm."
        )


@contextmanager
def search_progress() -> Iterator[Callable[[Progress], None]]:
    """Yield a `progress` callback for a search, which shows its state on the terminal."""
    with console.progress("Searching") as show:

        def show_state(state: Progress) -> None:
            status = f"best {state.best:,.7g}" if state.best else "working on a first plan"
            if state.generation:
                status += f", generation {state.generation:,}"
            show(state.fraction, status)

        yield show_state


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
