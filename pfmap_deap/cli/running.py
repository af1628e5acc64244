"""The steps of `pfmap run`, with what the terminal says about each."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from pfmap_deap.algorithms.runner import warm_up
from pfmap_deap.cli import console
from pfmap_deap.cluster.hosts import Placement, find_hosts
from pfmap_deap.cluster.pool import Pool
from pfmap_deap.errors import InputError
from pfmap_deap.experiments import store
from pfmap_deap.experiments.execute import Missing, execute, expected_seconds, missing_runs
from pfmap_deap.experiments.manifest import Manifest, Record
from pfmap_deap.experiments.results import Results, load_results
from pfmap_deap.experiments.schedule import Schedule, read_schedule

_MOST_LINES = 20


def place(
    hosts: list[str] | None,
    more_hosts: list[str] | None,
    host_file: Path | None,
    workers: int | None,
    ssh_command: str,
    remote_python: str | None,
) -> Placement:
    if more_hosts and not hosts:
        raise InputError(f"{more_hosts[0]}: unexpected argument; give one experiment file")
    found = find_hosts([*(hosts or ()), *(more_hosts or ())], host_file, workers)
    return Placement(found, ssh_command, remote_python)


def dry_run(path: Path, folder: Path, placement: Placement, force: bool) -> None:
    schedule = read_schedule(path)
    store.check_folder(folder, schedule.manifest, force)
    missing = missing_runs(folder, schedule.manifest)
    _announce(schedule.manifest, missing, most=None)
    with console.compiling(), console.progress("Timing short pilot runs") as show:
        seconds = expected_seconds(schedule, missing, lambda share: show(share, ""))
    workers = min(placement.expected_workers, max(len(missing), 1))
    console.say(
        f"Expected time: about {console.duration(seconds / workers)} on {workers} workers "
        f"({console.duration(seconds)} of core time). Nothing was written."
    )


def run(path: Path, folder: Path, placement: Placement, force: bool, reporting: bool) -> bool:
    """Whether every repetition succeeded."""
    schedule = read_schedule(path)
    with store.locked(folder):
        store.check_folder(folder, schedule.manifest, force)
        missing = missing_runs(folder, schedule.manifest)
        _announce(schedule.manifest, missing, _MOST_LINES)
        store.begin(folder, schedule)
        try:
            with (
                Pool(placement, folder.absolute(), console.warn) as pool,
                console.progress("Running") as show,
            ):
                complete(schedule, folder, missing, pool, show)
        except KeyboardInterrupt:
            store.write_run_tables(load_results(folder))
            console.note("Interrupted. Finished runs are kept, and the same command resumes.")
            raise
        results = load_results(folder)
        store.write_run_tables(results)
        console.say(f"{len(results.runs):,} runs are finished: {folder / 'runs.csv'}")
        if reporting:
            report(results)
    if results.failures:
        first = results.failures[0]
        console.note(
            f"error: {len(results.failures):,} runs failed; see {folder / 'failures.csv'}. "
            f"The first, on {first.instance}: {first.traceback.strip().splitlines()[-1]}"
        )
    return not results.failures


def complete(
    schedule: Schedule,
    folder: Path,
    missing: Missing,
    pool: Pool,
    show: Callable[[float, str], None],
) -> None:
    """Run what is missing. Kernels are compiled first, so that the workers need not each do it."""
    finished = failed = 0

    def done(record: Record | None) -> None:
        nonlocal finished, failed
        if record:
            finished, failed = finished + 1, failed + (record.figures is None)
        status = f"{finished:,} of {len(missing):,} runs on {pool.size} workers"
        show(finished / len(missing), status + f", {failed:,} failed" * bool(failed))

    with console.compiling():
        for algorithm in schedule.spec.algorithms if missing else ():
            warm_up(algorithm)
    execute(schedule, folder, missing, pool, done)


def report(results: Results) -> None:
    from pfmap_deap.reports.report import write_report

    page = write_report(results, partial(console.track, "Drawing"))
    if results.runs:
        console.say(f"Convergence plot: {results.folder / 'figures' / 'convergence.png'}")
    console.say(f"Report: {page}")


def _announce(manifest: Manifest, missing: Missing, most: int | None) -> None:
    console.say(
        f"{manifest.name}: {manifest.runs:,} runs (instances {len(manifest.instances)}, "
        f"configurations {len(manifest.configurations):,}, repetitions {manifest.repetitions:,}), "
        f"{len(missing):,} to do."
    )
    titles = {configuration.key: configuration.title for configuration in manifest.configurations}
    lines = [
        f"Infeasible, and left out: {titles[cell.configuration]} on {cell.instance}: {cell.reason}"
        for cell in manifest.infeasible
    ] + [f"Note: {note}" for note in manifest.notes]
    for line in lines[:most]:
        console.say(line)
    if most and len(lines) > most:
        console.say(f"... and {len(lines) - most:,} more, which --dry-run lists.")
