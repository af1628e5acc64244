"""A plan beside the one that it is to replace: what changes, and which rates it lowers."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from pfmap_deap.api import conventional_plan, current_plan
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.objectives import OBJECTIVES, Objective
from pfmap_deap.model.plan import Plan, rule_faults
from pfmap_deap.planning.diagnosis import Diagnosis, Rates, diagnose

Baseline = Literal["existing", "current", "conventional"]

_Row = Sequence[float | None]

_NOTICEABLE_SHARE = 0.01


class Comparison(NamedTuple):
    before: Diagnosis
    after: Diagnosis
    baseline: Baseline  # what `before` is
    objective: Objective


def compare(
    after: Diagnosis, existing: Plan | None, objective: Objective, assigned: Plan | None = None
) -> Comparison:
    """Compare with the existing powers, or else the current ones, or else the conventional plan.

    `assigned` is a search's start plan, which spares assigning the same powers again.
    """
    instance = after.instance
    baseline: Baseline = "existing"
    if existing is None and instance.current_dbm:
        existing = current_plan(instance)
    if existing is None:
        baseline, plan = "conventional", conventional_plan(instance, objective=objective)
    elif assigned and assigned.power_dbm == existing.power_dbm:
        plan = assigned
    else:
        plan = _with_best_assignment(instance, existing, objective)
    if existing and existing.power_dbm == instance.current_dbm:
        baseline = "current"
    return Comparison(diagnose(instance, plan), after, baseline, objective)


def _with_best_assignment(instance: Instance, existing: Plan, objective: Objective) -> Plan:
    if rule_faults(instance, existing.power_dbm):
        # The network is compared as it is, so its powers must not be repaired to keep the rules.
        instance = _with_fixed_powers(instance, existing)
    evaluator = Evaluator(instance, objective)
    genes, links = evaluator.complete(existing)
    return evaluator.plan(genes, links)


def _with_fixed_powers(instance: Instance, plan: Plan) -> Instance:
    """Replace the rules with ones that fix the plan's powers. Foreign transmitters stay foreign."""
    fixed_rules = [
        {"foreign": rules.foreign, "fixed_dbm": list(plan.power_dbm[name])}
        for name, rules in zip(instance.transmitter_ids, instance.rules, strict=True)
    ]
    return instance.replace(rules=fixed_rules)


class Change(NamedTuple):
    transmitter: str
    text: str  # such as "channel 11 to 6, 20 to 17 dBm"

    def __str__(self) -> str:
        return f"{self.transmitter}: {self.text}"


def changes_between(instance: Instance, before: Plan, after: Plan) -> list[Change]:
    """Say what differs, in the words of an engineer who is to apply it."""
    return [
        Change(name, _described(instance, before.power_dbm[name], row))
        for name, row in after.power_dbm.items()
        if tuple(row) != tuple(before.power_dbm[name])
    ]


def _described(instance: Instance, before: _Row, after: _Row) -> str:
    was_on, is_on = ([f for f, dbm in enumerate(row) if dbm is not None] for row in (before, after))
    if not is_on:
        return "switch off"
    if len(was_on) != 1 or len(is_on) != 1:
        return "; ".join(_by_frequency(instance, before, after))
    (old,), (new,) = was_on, is_on
    parts = []
    if old != new:
        label = instance.channels[new] if instance.channels else new + 1
        parts.append(f"{instance.frequency_name(old)} to {label}")
    if before[old] != after[new]:
        parts.append(f"{before[old]:g} to {after[new]:g} dBm")
    return ", ".join(parts)


def _by_frequency(instance: Instance, before: _Row, after: _Row) -> Iterator[str]:
    for index, (old_dbm, new_dbm) in enumerate(zip(before, after, strict=True)):
        name = instance.frequency_name(index)
        if old_dbm is None and new_dbm is not None:
            yield f"switch on {name} at {new_dbm:g} dBm"
        elif old_dbm is not None and new_dbm is None:
            yield f"switch off {name}"
        elif old_dbm != new_dbm:
            yield f"{name} from {old_dbm:g} to {new_dbm:g} dBm"


def rate_caution(before: Diagnosis, after: Diagnosis, objective: Objective) -> str | None:
    """A warning if the plan lowers rates, as planned or for devices that take their best signal."""
    if not (before.rates and after.rates and before.best_signal_rates and after.best_signal_rates):
        return None
    ignores_rates = OBJECTIVES[objective].is_sum
    losses = []
    if planned := _losses(before.rates, after.rates, ignores_rates):
        losses.append(planned)
    if attached := _losses(before.best_signal_rates, after.best_signal_rates, ignores_rates):
        losses.append(f"{attached} for receivers that attach to their best signal")
    if not losses:
        return None
    text = f"This plan lowers {'; and '.join(losses)}."
    if ignores_rates:
        text += f" The objective {objective} ignores rates; --objective throughput plans for them."
    return text


def _losses(before: Rates, after: Rates, with_total: bool) -> str:
    figures = {
        "the median rate": (before.median, after.median),
        "the 5th percentile": (before.fifth_percentile, after.fifth_percentile),
    }
    if with_total:  # A fair plan gives up some of the total on purpose.
        figures["the total rate"] = (before.total, after.total)
    return ", ".join(
        f"{name} by {1 - new / old:.0%}"
        for name, (old, new) in figures.items()
        if new < old * (1 - _NOTICEABLE_SHARE)
    )
