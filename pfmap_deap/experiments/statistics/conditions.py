"""Whether configurations ran under equal conditions, and in plain words how they did not.

Where their assignment rules differ, `under_best_rule` values all final powers under one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol, get_args

import numpy as np

from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.experiments.design.manifest import Configuration, Limits, limits_text, swept_names
from pfmap_deap.experiments.statistics.analysis import plan_measure
from pfmap_deap.experiments.storage.finished_run import EffortAxis, FinishedRun
from pfmap_deap.experiments.storage.measures import PlanValue
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.model.instance_file import read_instance
from pfmap_deap.model.objectives import Objective
from pfmap_deap.model.plan import genes_of
from pfmap_deap.wording import first_few

_MOST_NAMED = 4
# A run that ends by itself with this share of a limit used has spent its budget.
_SPENT_SHARE = 0.99
# Under a limit on generations, evaluations that differ by more than this factor are pointed out.
_UNLIKE_EFFORT = 1.25
_LIMITS = ("seconds", "cpu_seconds", "generations", "evaluations", "stagnation")

_Track = Callable[[Sequence[FinishedRun]], Iterable[FinishedRun]]


class Usage(Protocol):
    """What a finished run, or a pilot run, says of its conditions."""

    @property
    def assignment(self) -> str | None: ...
    @property
    def generations(self) -> int: ...
    @property
    def evaluations(self) -> int: ...
    @property
    def seconds(self) -> float: ...
    @property
    def cpu_seconds(self) -> float | None: ...
    @property
    def moves(self) -> int | None: ...
    @property
    def uncounted_scorings(self) -> int | None: ...
    @property
    def stopped_by(self) -> str: ...
    @property
    def status(self) -> str: ...
    @property
    def fitness_name(self) -> str | None: ...
    @property
    def weights(self) -> Sequence[float]: ...


# The runs of each configuration, by its label.
Groups = Mapping[str, Sequence[Usage]]


class Conditions(NamedTuple):
    """Each item is a clause, without a capital or a full stop."""

    inequalities: list[str]  # A comparison under these says little about the algorithms.
    remarks: list[str]  # These leave it valid, but a reader should know them.


def conditions_of(
    results: Results, configurations: Iterable[Configuration], instance: str | None = None
) -> Conditions:
    """Compare the conditions of these configurations, on one instance or on all."""
    groups, stops = {}, {}
    for one in configurations:
        stops[results.label(one)] = one.stop
        runs = results.runs_of(instance, one) if instance else results.runs_on_all_instances(one)
        groups[results.label(one)] = runs or []
    return compare_conditions(groups, stops)


def compare_conditions(groups: Groups, stops: Mapping[str, Limits]) -> Conditions:
    """`stops` has the limits of each group."""
    groups = {label: runs for label, runs in groups.items() if runs}
    inequalities = [_unspent_budget(groups, stops)]
    remarks = []
    if len(groups) > 1:
        inequalities += [
            _unequal_limits(groups, stops) or _different_limits(groups),
            _different_rules(groups),
            _different_fitness(groups),
        ]
        if all("evaluations" in stops[label] for label in groups):
            inequalities.append(_moves_beside_evaluations(groups))
            remarks.append(_uncounted_work(groups))
        else:
            remarks += [_moves_beside_evaluations(groups), _unlike_generations(groups)]
    return Conditions(list(filter(None, inequalities)), list(filter(None, remarks)))


def _rules_differ(runs: Iterable[Usage]) -> bool:
    return len({run.assignment for run in runs}) > 1


def _different_rules(groups: Groups) -> str | None:
    if not _rules_differ(run for runs in groups.values() for run in runs):
        return None
    by_rule = _labels_by(groups, lambda runs: runs[0].assignment or "not recorded")
    return f"runs are scored by different assignment rules ({_listing(by_rule)})"


def _unspent_budget(groups: Groups, stops: Mapping[str, Limits]) -> str | None:
    """A run that has proved its plan optimal needs no more budget."""
    parts = []
    for label, runs in groups.items():
        shares = [
            _spent(run, stops[label])
            for run in runs
            if run.stopped_by in ("finished", "idle") and run.status != "optimal"
        ]
        if early := [share for share in shares if share < _SPENT_SHARE]:
            mean = 100 * sum(early) / len(early)
            count = "" if len(early) == len(runs) else f" in {len(early):,} of {len(runs):,} runs"
            parts.append(f"“{label}” ended by itself{count} after {mean:.2g}% of its budget")
    return f"budget is left unspent ({first_few(parts, _MOST_NAMED)})" if parts else None


def _spent(run: Usage, stop: Limits) -> float:
    limited = [name for name in get_args(EffortAxis) if stop.get(name)]
    return float(max(((getattr(run, name) or 0) / stop[name] for name in limited), default=1.0))


def _usual_limit(runs: Sequence[Usage]) -> str | None:
    counts = Counter(run.stopped_by for run in runs if run.stopped_by in _LIMITS)
    return counts.most_common(1)[0][0] if counts else None


def _unequal_limits(groups: Groups, stops: Mapping[str, Limits]) -> str | None:
    by_limits = defaultdict(list)
    for label in groups:
        by_limits[limits_text(dict(sorted(stops[label].items())))].append(label)
    return f"the limits are unequal ({_listing(by_limits)})" if len(by_limits) > 1 else None


def _different_limits(groups: Groups) -> str | None:
    by_limit = _labels_by(groups, _usual_limit)
    if len(by_limit) < 2:
        return None
    return f"runs are ended by different limits ({_listing(by_limit)})"


def _different_fitness(groups: Groups) -> str | None:
    def optimised(runs: Sequence[Usage]) -> str | None:
        named = next((run.fitness_name for run in runs if run.fitness_name), None)
        if named:
            directions = ", ".join("max" if weight > 0 else "min" for weight in runs[0].weights)
            return f"{named} [{directions}]"
        # Earlier releases did not record which function it was.
        return None if any(run.weights for run in runs) else "the objective"

    by_function = _labels_by(groups, optimised)
    if len(by_function) < 2:
        return None
    return f"runs optimise different fitness functions ({_listing(by_function)})"


def _moves_beside_evaluations(groups: Groups) -> str | None:
    evaluating = {label: runs for label, runs in groups.items() if any(r.evaluations for r in runs)}
    with_moves = [label for label, runs in evaluating.items() if any(run.moves for run in runs)]
    if not with_moves or len(with_moves) == len(evaluating):
        return None
    return (
        f"the evaluations of {_quoted(with_moves)} include moves of a local search, which cost far "
        "less than the whole evaluations of the others"
    )


def _uncounted_work(groups: Groups) -> str | None:
    parts = []
    for label, runs in groups.items():
        scorings = sum(run.uncounted_scorings or 0 for run in runs)
        evaluations = sum(run.evaluations for run in runs)
        if evaluations and scorings > (1 - _SPENT_SHARE) * evaluations:
            parts.append(f"{scorings / evaluations:.2g} per evaluation for “{label}”")
    if not parts or len(parts) == len(groups):
        return None
    return f"some candidates are scored without being counted ({first_few(parts, _MOST_NAMED)})"


def _unlike_generations(groups: Groups) -> str | None:
    means = {
        label: sum(run.evaluations for run in runs) / len(runs)
        for label, runs in groups.items()
        if _usual_limit(runs) in ("generations", "stagnation")
    }
    if len(means) < 2 or max(means.values()) <= _UNLIKE_EFFORT * min(means.values()):
        return None
    least, most = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
    return (
        f"the limit counts generations, which gives “{least}” {means[least]:,.0f} evaluations and "
        f"“{most}” {means[most]:,.0f}"
    )


def _labels_by(
    groups: Groups, key: Callable[[Sequence[Usage]], str | None]
) -> dict[str, list[str]]:
    """Sort the labels by a property of their runs. Those for which it is None are left out."""
    labels = defaultdict(list)
    for label, runs in groups.items():
        if (found := key(runs)) is not None:
            labels[found].append(label)
    return labels


def _listing(labels: Mapping[str, Sequence[str]]) -> str:
    parts = [f"{name} for {_quoted(own)}" for name, own in labels.items()]
    return first_few(parts, _MOST_NAMED, separator="; ")


def _quoted(labels: Sequence[str]) -> str:
    return first_few([f"“{label}”" for label in labels], _MOST_NAMED)


class _Reassigned(PlanValue):
    """The value of a run's powers when the `best` rule assigns the receivers afresh."""

    def __init__(self, objective: Objective, values: dict[Path, float]) -> None:
        super().__init__(objective, objective)
        self.has_progression = False
        self._values = values  # by the run's folder

    def value(self, run: FinishedRun) -> float:
        return self._values.get(run.folder, super().value(run))


def under_best_rule(results: Results, track: _Track = iter) -> Results | None:
    """The same runs, valued under the `best` rule, or None if all had the same rule anyway.

    The work is done once, as `track` yields the runs.
    """
    if results.cut or not _rules_differ(results.current()):  # a cut run has no powers
        return None
    return results.derived(partial(_reassign, track=track), key=under_best_rule)


def _reassign(results: Results, track: _Track) -> Results:
    objective = plan_measure(results).objective
    values = {}
    evaluator = None
    instance_name = None
    value_of_genes: dict[bytes, float] = {}
    for run in track(results.current()):  # They come sorted by instance.
        if evaluator is None or run.instance != instance_name:
            instance_name = run.instance
            instance = read_instance(results.entry(instance_name).file(results.folder))
            evaluator = Evaluator(instance, objective)
            value_of_genes.clear()
        genes = genes_of(evaluator.instance, run.plan.power_dbm)
        key = genes.tobytes()
        if key not in value_of_genes:
            # A run's own links are no hint, so equal powers get equal values.
            value_of_genes[key] = evaluator.value(evaluator.links(genes, "best"))
        values[run.folder] = value_of_genes[key]
    return results.with_measure(_Reassigned(objective, values))


class IdleParameter(NamedTuple):
    """A parameter whose values gave the same runs, or went to an operator that was replaced."""

    name: str
    clause: str  # says so, and why


def idle_parameters(results: Results) -> list[IdleParameter]:
    """Find the swept parameters that had no effect."""
    families: dict[str, list[Configuration]] = defaultdict(list)
    for one in results.ranked:
        families[one.family].append(one)
    found = []
    for family, points in families.items():
        for name in swept_names(points):
            groups = _differing_only_in(name, points)
            runs = [run for group in groups for run in results.runs_on_all_instances(group[0])]
            subject = name if len(families) == 1 else f"{name} of “{family}”"
            if groups and all(
                are_same_runs(results, one, group[0]) for group in groups for one in group[1:]
            ):
                clause = f"{subject} had no effect, because {why_same(runs, [name])}"
            elif any(run.stopped_by.endswith("seconds") for run in runs) and _replaced(
                runs, [name]
            ):
                # Under a time limit, no two runs are the same.
                clause = f"{subject} may have had no effect, because {why_same(runs, [name])}"
            else:
                continue
            found.append(IdleParameter(name, clause))
    return found


def _differing_only_in(name: str, points: Sequence[Configuration]) -> list[list[Configuration]]:
    """The groups of several points that agree in all other parameters."""
    groups = defaultdict(list)
    for one in points:
        others = {key: value for key, value in one.parameters.items() if key != name}
        groups[repr(sorted(others.items()))].append(one)
    return [group for group in groups.values() if len(group) > 1]


def are_same_runs(results: Results, first: Configuration, second: Configuration) -> bool:
    """Whether there are pairs of runs, and both runs of each pair took the same course."""
    if results.lacking_runs(first).failed != results.lacking_runs(second).failed:
        return False
    others = {(run.instance, run.seed): run for run in results.runs_on_all_instances(second)}
    runs = results.runs_on_all_instances(first)
    pairs = [
        (run, others[run.instance, run.seed]) for run in runs if (run.instance, run.seed) in others
    ]
    return bool(pairs) and all(_is_same_run(*pair) for pair in pairs)


def _is_same_run(first: FinishedRun, second: FinishedRun) -> bool:
    if (first.value, first.fitness, first.power_w) != (
        second.value,
        second.fitness,
        second.power_w,
    ):
        return False
    columns = ("evaluations", "best", "mean")
    return all(np.array_equal(first.history[c], second.history[c], equal_nan=True) for c in columns)


def why_same(runs: Sequence[FinishedRun], parameters: Iterable[str]) -> str:
    """Say why these parameters made no difference to the runs."""
    if slots := _replaced(runs, parameters):
        return f"the algorithm registers its own {' and '.join(slots)}"
    replaced = _replaced(runs, runs[0].replaced_operators)
    hint = f" (it registers its own {' and '.join(replaced)})" if replaced else ""
    return f"the algorithm does not use it{hint}, or ends before it matters"


def _replaced(runs: Sequence[FinishedRun], slots: Iterable[str]) -> list[str]:
    return [slot for slot in slots if all(slot in run.replaced_operators for run in runs)]
