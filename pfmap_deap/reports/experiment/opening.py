"""The opening of a report: the answer, with any caveat that overturns it, and the other caveats."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pfmap_deap.engine import diagnostics
from pfmap_deap.experiments.design.labels import MARK
from pfmap_deap.experiments.design.manifest import Configuration, limits_text
from pfmap_deap.experiments.statistics.analysis import best_known_value, plan_measure, record_runs
from pfmap_deap.experiments.statistics.conditions import (
    IdleParameter,
    are_same_runs,
    conditions_of,
    idle_parameters,
    under_best_rule,
    why_same,
)
from pfmap_deap.experiments.storage.measures import Hypervolume, PlanValue
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.reports.experiment.answer import Answer, answer_of
from pfmap_deap.reports.experiment.table import entry_text
from pfmap_deap.wording import count_of, first_few

_MOST_NAMED = 5
_MOST_RECORDS = 3
_STALL_SHARE = 0.5


class Opening(NamedTuple):
    """The page and the terminal both start with these."""

    answer: str  # one or two sentences
    evidence: str
    caveats: list[str]


def opening_of(results: Results) -> Opening:
    return results.derived(_opening)


def _opening(results: Results) -> Opening:
    answer = answer_of(results)
    if not results.current():
        return Opening(answer.headline, "", [])
    idle = idle_parameters(results)
    caveats = list(filter(None, _caveats(results, answer)))
    swept = {name for one in results.manifest.configurations for name in one.swept}
    has_one_family = len({one.family for one in results.manifest.configurations}) == 1
    if idle and has_one_family and swept == {one.name for one in idle}:
        # There is nothing to compare.
        return Opening(f"The swept parameter {_idle_clauses(idle)}.", "", caveats)

    clauses = [one.clause for one in idle[:_MOST_NAMED]] + list(_overturning(results, answer))
    second = f"But {'; and '.join(clauses)}." if clauses else answer.addition
    evidence = answer.evidence
    if clauses and answer.addition:
        evidence = f"{evidence} {answer.addition}".strip()
    return Opening(f"{answer.headline} {second}".strip(), evidence, caveats)


def _idle_clauses(idle: list[IdleParameter]) -> str:
    return "; and ".join(one.clause for one in idle[:_MOST_NAMED])


def _overturning(results: Results, answer: Answer) -> Iterator[str]:
    """Yield a clause for each reason why the headline may not mean what it seems to."""
    if any(results.lacking_runs(one).missing for one in results.manifest.configurations):
        yield "the experiment is unfinished, so this is provisional"
    if failed := sum(results.lacking_runs(one).failed for one in answer.compared):
        yield f"{count_of(failed, 'run')} failed, and a failed run counts as the worst"
    inexact = results.inexactly_cut()
    if cut := [one for one in answer.compared if one in inexact]:
        yield f"the cut is not exact for {_names(results, cut)}, whose course depends on its limit"
    inequalities = conditions_of(results, answer.compared, answer.instance).inequalities
    if inequalities:
        # The caveats have the details, which stand in brackets.
        clause = inequalities[0].partition(" (")[0]
        common = under_best_rule(results)
        if common and answer.winner and answer_of(common).winner != answer.winner:
            clause += ", and under one assignment rule the result does not hold"
        yield clause


def _caveats(results: Results, answer: Answer) -> Iterator[str | None]:
    yield _describe_measure(results)
    if results.cut:
        yield f"The runs are cut at {limits_text(results.cut)}."
    if inexact := results.inexactly_cut():
        yield (
            f"For {_names(results, inexact)}, a run under that limit would return another value, "
            "since its course depends on its limit or was not recorded in full."
        )
    conditions = conditions_of(results, results.manifest.configurations)
    for clause in (*conditions.inequalities, *conditions.remarks):
        yield f"{clause[0].upper()}{clause[1:]}."
    if common := under_best_rule(results):
        yield f"With all final powers under the best rule: {answer_of(common).headline}"
    yield from _variants_without_effect(results)
    yield from _stalls(results)
    yield _describe_records(results)


def _stalls(results: Results) -> Iterator[str]:
    """Say what the diagnostics show of the last generation, as a median over all runs."""
    hashes = results.manifest.statistics
    if hashes.get("repeats") != diagnostics.REVISION:
        return
    lost, repeating = [], []
    for one in results.manifest.configurations:
        runs = results.runs_on_all_instances(one)
        histories = [run.history for run in runs if run.has_current("repeats", hashes)]
        curves = [history["loci_alive"] for history in histories]
        alive = [curve[-1] / np.nanmax(curve) for curve in curves if (curve > 0).any()]
        repeats = [history["repeats"][-1] for history in histories]
        if alive and (kept := np.median(alive)) < _STALL_SHARE:
            lost.append(f"{1 - kept:.0%} for “{results.label(one)}”")
        if repeats and (share := np.median(repeats)) > _STALL_SHARE:
            repeating.append(f"{share:.0%} for “{results.label(one)}”")
    if lost:
        shares = first_few(lost, _MOST_NAMED)
        yield f"In the end, the population has lost most of the loci that were once on ({shares})."
    if repeating:
        shares = first_few(repeating, _MOST_NAMED)
        yield f"In the end, most evaluations repeat earlier ones ({shares})."


def _variants_without_effect(results: Results) -> Iterator[str]:
    baseline = results.baseline
    for one in results.manifest.configurations:
        if one.variant and one.family != baseline.family and are_same_runs(results, one, baseline):
            changed = [name for name in one.given if one.given[name] != baseline.given.get(name)]
            text = f"{_names(results, [one])} gave the same runs as {_names(results, [baseline])}"
            if changed:
                reason = why_same(results.runs_on_all_instances(one), changed)
                text += f": {' and '.join(changed)} had no effect, because {reason}"
            yield f"{text}."


def _names(results: Results, configurations: list[Configuration]) -> str:
    return first_few([f"“{results.label(one)}”" for one in configurations], _MOST_NAMED)


def lost_runs_warning(results: Results) -> str | None:
    """Return a warning that names the configurations with failed or missing runs, if any."""
    incomplete = [one for one in results.manifest.configurations if not results.is_complete(one)]
    if not incomplete:
        return None
    parts = [_describe_lost_runs(results, one) for one in incomplete[:_MOST_NAMED]]
    if len(incomplete) > len(parts):
        parts.append(f"and {len(incomplete) - len(parts):,} more")
    return (
        f"{MARK} marks configurations that lack runs: {', '.join(parts)}. "
        f"{results.measure.failure_rule} In rankings, so does a missing one that others have run."
    )


def _describe_lost_runs(results: Results, configuration: Configuration) -> str:
    lost = results.lacking_runs(configuration)
    counts = []
    if lost.failed:
        counts.append(f"{lost.failed:,} failed")
    if lost.missing:
        counts.append(f"{lost.missing:,} missing")
    return f"{results.label(configuration)} ({', '.join(counts)})"


def _describe_measure(results: Results) -> str | None:
    """Name the measure, unless it is the objective and that is what the runs optimised."""
    measure = results.measure
    has_own_fitness = any(run.fitness for run in results.current())
    if isinstance(measure, PlanValue) and measure.has_progression:
        if not has_own_fitness:
            return None
        return f"Runs are ranked on their {measure.name}, though not all of them optimised that."
    text = f"Runs are ranked on their {measure.name}, of which {measure.direction}."
    if isinstance(measure, Hypervolume) and len(measure.reference_points) == 1:
        (point,) = measure.reference_points.values()
        text += f" Its reference point is ({', '.join(map(entry_text, point.tolist()))})."
    return text


def _describe_records(results: Results) -> str | None:
    """Say which runs beat the best known plans, and where their plans are."""
    measure = plan_measure(results)
    records = record_runs(results)
    sentences = []
    for run in records[:_MOST_RECORDS]:
        known = best_known_value(results, run.instance, measure.objective)
        sentences.append(
            f"A run on {run.instance} beats the best known {measure.name}, with "
            f"{entry_text(measure.value(run))} against {entry_text(known)}; its plan is in "
            f"{run.folder.relative_to(results.folder).as_posix()}."
        )
    if len(records) > _MOST_RECORDS:
        sentences.append(
            f"So do runs on {count_of(len(records) - _MOST_RECORDS, 'more instance')}."
        )
    return " ".join(sentences) or None
