"""Running an experiment, from its description to its report."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from pfmap_deap import console
from pfmap_deap.cluster.hosts import Placement, place
from pfmap_deap.cluster.pool import Pool
from pfmap_deap.errors import InputError, RunError, warn
from pfmap_deap.experiments.design.labels import check_labels
from pfmap_deap.experiments.design.sampling import StoredDesign
from pfmap_deap.experiments.design.schedule import Schedule, read_schedule
from pfmap_deap.experiments.design.spec import Description, Experiment, read_description
from pfmap_deap.experiments.running.estimate import Estimate, estimate
from pfmap_deap.experiments.running.execute import Missing, execute, missing_runs
from pfmap_deap.experiments.statistics.sensitivity import sampling_cautions
from pfmap_deap.experiments.statistics.significance import too_few_repetitions
from pfmap_deap.experiments.storage import changes, store
from pfmap_deap.experiments.storage.manifest import Manifest, Record, Sample
from pfmap_deap.experiments.storage.results import Results, load_results, stored_manifest
from pfmap_deap.files.documents import naming

Announce = Callable[[Manifest, Missing], None]
_MOST_WARNINGS = 10


def run_experiment(
    experiment: Experiment,
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    hosts: str | Sequence[str] = (),
    ssh_command: str = "ssh",
    remote_python: str | None = None,
    report: bool = True,
    force: bool = False,
) -> Results:
    """Do what `pfmap run` does, and return what `load_results` returns.

    `experiment` is the path of a TOML file, or its keys as a dictionary, in which functions and
    instances may stand for their names. If a repetition fails, the others are finished and stored,
    and then RunError is raised.
    """
    description, folder = described(experiment, out)
    placement = place(hosts, None, workers, ssh_command, remote_python)
    results = run(description, folder, placement, force, _warn_of_infeasible)
    if report:
        make_report(results)
    if results.failures:
        raise RunError(failure_story(results))
    return results


def described(experiment: Experiment, out: str | PathLike[str] | None) -> tuple[Description, Path]:
    """The experiment and its folder. A dictionary takes the folder's name."""
    description = read_description(experiment, Path(out or "").name or "experiment")
    return description, Path(out or Path("results", description.path.stem))


def run(
    description: Description, folder: Path, placement: Placement, force: bool, announce: Announce
) -> Results:
    schedule = _schedule(description, folder, force)
    with store.locked(folder):
        schedule = reconciled(schedule, folder, force)
        missing = missing_runs(folder, schedule.manifest)
        announce(schedule.manifest, missing)
        store.begin(folder, schedule)
        try:
            with Pool(placement, folder.absolute(), console.warn) as pool:
                complete("Running", schedule, folder, missing, pool)
        except KeyboardInterrupt:
            store.write_run_tables(load_results(folder))
            console.note("Interrupted. Finished runs are kept, and the same command resumes.")
            raise
        results = load_results(folder)
        store.write_run_tables(results)
    warn_of_cautions(results)
    return results


def dry_run(
    description: Description, folder: Path, force: bool, announce: Announce
) -> tuple[Missing, Estimate]:
    schedule = reconciled(_schedule(description, folder, force), folder, force)
    missing = missing_runs(folder, schedule.manifest)
    announce(schedule.manifest, missing)
    if text := too_few_repetitions(schedule.manifest):
        warn(text)
    with console.compiling():
        return missing, estimate(schedule, missing, partial(console.track, "Timing pilot runs"))


def _schedule(description: Description, folder: Path, force: bool) -> Schedule:
    """With the user's labels. A design that an earlier release began goes on with its points."""
    spec, path = description
    schedule, stored = read_schedule(description, folder), stored_manifest(folder, lenient=True)
    update: dict[str, object] = {"labels": spec.labels}
    old = stored.samples if stored and not force else []
    if any(one.revision == 1 for one in old) and _points(old) != _points(schedule.manifest.samples):
        design = StoredDesign(**spec.design.model_dump(), stored=old)
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            kept = read_schedule(
                Description(spec.model_copy(update={"design": design}), path), folder
            )
            if _points(kept.manifest.samples) == _points(old):
                schedule, update["samples"] = kept, old
    manifest = schedule.manifest.model_copy(update=update)
    with naming(path):
        check_labels(manifest)
    return replace(schedule, manifest=manifest)


def _points(samples: list[Sample]) -> dict[str, list[str]]:
    return {one.algorithm: one.keys for one in samples}


def reconciled(schedule: Schedule, folder: Path, force: bool) -> Schedule:
    """The schedule with what the folder keeps of earlier runs. Warns of what it does not keep."""
    manifest, stored = schedule.manifest, stored_manifest(folder, lenient=force)
    changes.check_folder(folder, stored, manifest, force)
    if stored is None:
        return schedule
    old = Results(folder, stored, lenient=True)
    manifest = manifest if force else changes.with_earlier(old, manifest)
    for text in changes.losses(old, manifest):
        warn(text)
    return replace(schedule, manifest=manifest)


def complete(title: str, schedule: Schedule, folder: Path, missing: Missing, pool: Pool) -> None:
    finished = failed = 0
    with console.compiling(), console.progress(title) as show:

        def done(record: Record | None) -> None:
            nonlocal finished, failed
            if record:
                finished, failed = finished + 1, failed + (record.figures is None)
            status = f"{finished:,} of {len(missing):,} runs on {pool.size} workers"
            show(finished / len(missing), status + f", {failed:,} failed" * bool(failed))

        execute(schedule, folder, missing, pool, done)


def make_report(results: Results) -> Path:
    from pfmap_deap.reports.experiment.report import write_report  # Matplotlib is slow to load

    return write_report(results, partial(console.track, "Drawing"))


def warn_of_cautions(results: Results) -> None:
    for text in (*results.cautions(), *sampling_cautions(results)):
        warn(text)


def failure_story(results: Results) -> str:
    return f"{failure_summary(results)}\n{results.failures[0].traceback}"


def failure_summary(results: Results) -> str:
    first = results.failures[0]
    return (
        f"{len(results.failures):,} runs failed; see {results.folder / 'failures.csv'}. "
        f"The first, on {first.instance}: {first.traceback.strip().splitlines()[-1]}"
    )


def _warn_of_infeasible(manifest: Manifest, _: Missing) -> None:
    for line in manifest.infeasible_lines()[:_MOST_WARNINGS]:
        warn(line)
