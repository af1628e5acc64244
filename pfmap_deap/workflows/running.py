"""Running an experiment, from its file to its report."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path

from pfmap_deap import console
from pfmap_deap.cluster.hosts import Placement, place
from pfmap_deap.cluster.pool import Pool
from pfmap_deap.errors import InputError, RunError, warn
from pfmap_deap.experiments.design.labels import check_labels
from pfmap_deap.experiments.design.manifest import Manifest
from pfmap_deap.experiments.design.schedule import Schedule, read_schedule
from pfmap_deap.experiments.design.spec import Experiment, PathOrMapping, read_experiment
from pfmap_deap.experiments.running.estimate import Estimate, estimate
from pfmap_deap.experiments.running.execute import (
    Missing,
    execute,
    missing_runs,
    set_outdated_runs_aside,
)
from pfmap_deap.experiments.running.extending import Extension, plan_extension
from pfmap_deap.experiments.statistics.conditions import Usage, compare_conditions, under_best_rule
from pfmap_deap.experiments.statistics.sensitivity import sampling_cautions
from pfmap_deap.experiments.statistics.significance import too_few_instances, too_few_repetitions
from pfmap_deap.experiments.storage import changes, store
from pfmap_deap.experiments.storage.loading import stored_manifest
from pfmap_deap.experiments.storage.lock import locked
from pfmap_deap.experiments.storage.results import Results, load_results
from pfmap_deap.experiments.storage.run_files import RunRecord
from pfmap_deap.files.documents import naming
from pfmap_deap.migrations import samples_v1
from pfmap_deap.wording import count_of

# Tells the user what is about to run.
Announce = Callable[[Manifest, Missing], None]
_MOST_WARNINGS = 10


def run_experiment(
    experiment: PathOrMapping,
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    hosts: str | Sequence[str] = (),
    ssh_command: str = "ssh",
    remote_python: str | None = None,
    report: bool = True,
    force: bool = False,
) -> Results:
    """Run an experiment on SCOOP workers, as `pfmap run` does.

    Repetitions that the folder holds already are not run again.

    Args:
        experiment: The path of a TOML file, or a dictionary with the same keys. In a dictionary,
            functions and instances may stand in place of their names.
        out: The results folder. The default is a folder in `results/` that is named after the
            experiment.
        workers: The number of workers on each host. The default is one for each core.
        hosts: The hosts to use, as in `["node1", "node2:16"]`. The default is this machine, or the
            whole allocation inside a scheduler's job.
        ssh_command: The command that reaches a host, with any options.
        remote_python: The path of Python on the hosts, if it differs from this one's.
        report: Whether to write the report at the end.
        force: Whether to replace stored results that do not fit the experiment.

    Returns:
        The `Results`.

    Raises:
        InputError: The experiment is wrong, or the folder holds another one.
        RunError: A repetition failed, or a host cannot take part. After a failed repetition, all
            others are finished and stored first.
    """
    loaded, folder = experiment_and_folder(experiment, out)
    placement = place(hosts, None, workers, ssh_command, remote_python)
    results = run(loaded, folder, placement, force, _warn_of_infeasible)
    if report:
        make_report(results)
    if results.failures:
        raise RunError(failure_details(results))
    return results


def experiment_and_folder(
    source: PathOrMapping, out: str | PathLike[str] | None
) -> tuple[Experiment, Path]:
    """Read an experiment and choose its results folder. A dictionary takes the folder's name."""
    if sys.platform == "win32":
        raise InputError(
            "experiments need a Unix system. On Windows, run pfmap inside WSL (the Windows "
            "Subsystem for Linux). Nothing was written."
        )
    experiment = read_experiment(source, Path(out or "").name or "experiment")
    return experiment, Path(out or Path("results", experiment.path.stem))


def run(
    experiment: Experiment, folder: Path, placement: Placement, force: bool, announce: Announce
) -> Results:
    """Run the repetitions that the folder lacks, and write its tables."""
    schedule = _checked_schedule(experiment, folder, force)
    with locked(folder):
        schedule = reconcile_with_folder(schedule, folder, force)
        missing = missing_runs(folder, schedule.manifest)
        announce(schedule.manifest, missing)
        store.write_schedule(folder, schedule)
        _announce_extension(schedule, folder, missing).start()
        try:
            with Pool(placement, folder.absolute(), console.warn) as pool:
                set_outdated_runs_aside(folder, schedule.manifest)  # they are among the missing
                execute_with_progress("Running", schedule, folder, missing, pool)
                if outdated := set_outdated_runs_aside(folder, schedule.manifest):
                    title = "Repeating runs whose start population an earlier release got wrong"
                    warn(f"{title}: {len(outdated):,}. Their folders now end in -outdated.")
                    execute_with_progress("Repeating", schedule, folder, outdated, pool)
        except KeyboardInterrupt:
            store.write_run_tables(load_results(folder))
            console.note("Interrupted. Finished runs are kept, and the same command resumes.")
            raise
        results = Results(folder, schedule.manifest)
        store.write_run_tables(results)
    warn_of_cautions(results)
    return results


def dry_run(
    experiment: Experiment, folder: Path, force: bool, announce: Announce
) -> tuple[Missing, Estimate]:
    """Check the experiment, and return its missing runs and their cost. Nothing is written."""
    schedule = reconcile_with_folder(_checked_schedule(experiment, folder, force), folder, force)
    missing = missing_runs(folder, schedule.manifest)
    announce(schedule.manifest, missing)
    _announce_extension(schedule, folder, missing)
    manifest = schedule.manifest
    for text in filter(None, [too_few_repetitions(manifest), too_few_instances(manifest)]):
        warn(text)
    with console.compiling():
        cost = estimate(schedule, missing, partial(console.track, "Timing pilot runs"))
    _warn_of_unequal_conditions(folder, manifest, cost)
    return missing, cost


def _announce_extension(schedule: Schedule, folder: Path, missing: Missing) -> Extension:
    extension = plan_extension(schedule, folder, missing)
    if extension.copies:
        runs = count_of(len(extension.copies), "run continues from its", "runs continue from their")
        console.note(f"{runs} last checkpoint.")
    for text in extension.warnings():
        warn(text)
    return extension


def _warn_of_unequal_conditions(folder: Path, manifest: Manifest, cost: Estimate) -> None:
    """Judge each configuration by its finished runs if it has any, and else by its pilot runs."""
    results = Results(folder, manifest)
    groups: dict[str, Sequence[Usage]] = {}
    for one in manifest.configurations:
        groups[results.label(one)] = results.runs_on_all_instances(one) or cost.pilots.get(
            one.key, []
        )
    stops = {results.label(one): one.stop for one in manifest.configurations}
    conditions = compare_conditions(groups, stops)
    for clause in conditions.inequalities:
        warn(f"The conditions will not be equal: {clause}.")
    for clause in conditions.remarks:
        warn(f"Note that {clause}.")


def _checked_schedule(experiment: Experiment, folder: Path, force: bool) -> Schedule:
    """Return the experiment's schedule, with the user's labels."""
    stored = stored_manifest(folder, lenient=True)
    schedule = read_schedule(experiment, stored)
    if stored and not force:
        reschedule = partial(read_schedule, experiment, stored)
        schedule = samples_v1.resume(schedule, stored.samples, reschedule)
    schedule = schedule.with_manifest(labels=experiment.spec.labels)
    with naming(experiment.path):
        check_labels(schedule.manifest)
    return schedule


def reconcile_with_folder(schedule: Schedule, folder: Path, force: bool) -> Schedule:
    """Add the folder's earlier configurations to the schedule, and warn of runs that are dropped.

    Without `force`, a folder that holds another experiment is refused.
    """
    stored = stored_manifest(folder, lenient=force)
    changes.check_folder(folder, stored, schedule.manifest, force)
    if stored is None:
        return schedule
    old = Results(folder, stored)
    for text in old.damage:
        warn(f"{text}. That run is repeated.")
    if not force:
        earlier = changes.earlier_configurations(old, schedule.manifest)
        schedule = schedule.with_manifest(earlier=earlier)
    for text in changes.loss_warnings(old, schedule.manifest):
        warn(text)
    if schedule.spec.keep_populations and (
        lacking := changes.population_warning(old, schedule.manifest)
    ):
        warn(lacking)
    return schedule


def execute_with_progress(
    title: str, schedule: Schedule, folder: Path, missing: Missing, pool: Pool
) -> None:
    """Run the missing repetitions under a progress bar."""
    ended = 0
    failed = 0
    with console.compiling(), console.progress(title) as show:

        def on_progress(record: RunRecord | None) -> None:
            nonlocal ended, failed
            if record:
                ended += 1
                if record.figures is None:
                    failed += 1
            status = (
                f"{ended:,} of {count_of(len(missing), 'run')} on {count_of(pool.size, 'worker')}"
            )
            if failed:
                status += f", {failed:,} failed"
            show(ended / len(missing), status)

        execute(schedule, folder, missing, pool, on_progress)


def make_report(results: Results, folder: Path | None = None) -> Path:
    """Write the report under a progress bar, and return the path of its page."""
    from pfmap_deap.reports.experiment.report import write_report  # Matplotlib is slow to load

    with console.compiling():
        under_best_rule(results, partial(console.track, "Scoring all plans by one rule"))
    return write_report(results, partial(console.track, "Drawing"), folder)


def warn_of_cautions(results: Results) -> None:
    for text in (*results.cautions(), *sampling_cautions(results)):
        warn(text)


def failure_summary(results: Results) -> str:
    """Say in one line how many runs failed, and why the first did."""
    first = results.failures[0]
    return (
        f"{count_of(len(results.failures), 'run')} failed; see {results.folder / 'failures.csv'}. "
        f"The first, on {first.instance}: {first.traceback.strip().splitlines()[-1]}"
    )


def failure_details(results: Results) -> str:
    """Return the summary, followed by the first traceback."""
    return f"{failure_summary(results)}\n{results.failures[0].traceback}"


def _warn_of_infeasible(manifest: Manifest, _: Missing) -> None:
    for line in manifest.infeasible_lines()[:_MOST_WARNINGS]:
        warn(line)
