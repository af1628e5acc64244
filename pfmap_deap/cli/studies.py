"""What the terminal says about experiments."""

from functools import partial

from pfmap_deap import console
from pfmap_deap.experiments.running.estimate import Estimate
from pfmap_deap.experiments.running.execute import Missing
from pfmap_deap.experiments.storage.manifest import Configuration, Manifest
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.reports.experiment.summary import opening
from pfmap_deap.workflows.running import make_report
from pfmap_deap.workflows.tuning import Tuned


def announce(manifest: Manifest, missing: Missing, most: int | None = 20) -> None:
    console.say(
        f"{manifest.name}: {manifest.runs:,} runs (instances {len(manifest.instances)}, "
        f"configurations {len(manifest.configurations):,}, repetitions {manifest.repetitions:,}), "
        f"{len(missing):,} to do."
    )
    lines = manifest.infeasible_lines() + [f"Note: {note}" for note in manifest.notes]
    lines += [f"Kept as an earlier configuration: {one.title}" for one in manifest.earlier]
    for line in lines[:most]:
        console.say(line)
    if most and len(lines) > most:
        console.say(f"... and {len(lines) - most:,} more, which --dry-run lists.")


announce_all = partial(announce, most=None)


def describe_estimate(estimate: Estimate, workers: int) -> None:
    seconds = estimate.core_seconds
    sample = f", from {estimate.timed:,} of the {estimate.cells:,} combinations"
    console.say(
        f"Expected time: about {console.duration(seconds / workers)} on {workers} workers "
        f"({console.duration(seconds)} of core time){sample * (estimate.timed < estimate.cells)}. "
        "Nothing was written."
    )


def report(results: Results) -> None:
    page, runs = make_report(results), results.current()
    for paragraph in opening(results)[:1]:
        console.say(paragraph)
    if runs:
        name = "convergence"
        if any(run.evaluations and not run.generations for run in runs):
            name = "convergence-evaluations"
        console.say(f"Convergence plot: {results.folder / 'figures' / name}.png")
    console.say(f"Report: {page}")


def describe_tuning(tuned: Tuned) -> None:
    def mean(instance: str, configuration: Configuration) -> object:
        tally = tuned.results.tally(instance, configuration)
        if tally.failed:
            return f"{tally.failed:,} failed"
        if not tally.values:
            return "infeasible"
        return round(tally.mean, 2) if tally.mean >= 1 else float(f"{tally.mean:.3g}")

    console.say(f"Best: {tuned.label}, at {tuned.score:.2%} of the defaults in tuning.")
    manifest, score = tuned.results.manifest, tuned.test_score
    default, best = manifest.configurations[0], manifest.configurations[-1]
    rows = [(e.name, mean(e.name, default), mean(e.name, best)) for e in manifest.instances]
    total = ("test score", "100.00%", "none" if score is None else f"{score:.2%}")
    console.table([("test instance", "defaults", "tuned"), *rows, total])
