"""Tuning an algorithm, from the experiment's file to the report on the winner.

The output folder holds two results folders: `tuning`, with every trial on the tuning instances, and
`test`, with the defaults and the winner on the test instances.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from pfmap_deap import console
from pfmap_deap.cluster.hosts import Placement, place
from pfmap_deap.cluster.pool import Pool
from pfmap_deap.errors import RunError, warn
from pfmap_deap.experiments.design.configuring import ConfiguredAlgorithm
from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.design.spec import Experiment, PathOrMapping
from pfmap_deap.experiments.running.execute import missing_runs
from pfmap_deap.experiments.running.tuning import Trial, Tuner, relative_score
from pfmap_deap.experiments.running.winner_file import winner_toml
from pfmap_deap.experiments.storage import changes, store
from pfmap_deap.experiments.storage.loading import stored_manifest
from pfmap_deap.experiments.storage.lock import locked
from pfmap_deap.experiments.storage.results import Results, load_results
from pfmap_deap.experiments.storage.runs_table import column_name
from pfmap_deap.files.output import check_output_file, write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.usercode.loading import UserCode
from pfmap_deap.wording import count_of
from pfmap_deap.workflows import running

_TUNING_FOLDER = "tuning"
_TEST_FOLDER = "test"
_WINNER_FILE = "best.toml"
_TRIALS_FILE = "trials.csv"


@dataclass(frozen=True, kw_only=True)
class Tuned:
    """The winner of a tuning.

    A score is the mean over instances of the winner's mean as a share of the defaults' mean. More
    is better: where the measure is minimised, a saving of 20% scores 1.2.

    Attributes:
        parameters: The winner's parameters, in the form that `solve` takes.
        label: The winner's name.
        measure: The name of what was optimised.
        score: Its score on the tuning instances.
        test_score: Its score on the test instances. It is None if the winner is infeasible on one
            of them, or a run failed.
        trials: The rows of `trials.csv`.
        results: The `Results` of the defaults and the winner on the test instances.
        failure: A summary of the failed runs, or None if there were none.
    """

    parameters: Mapping[str, Any]
    label: str
    measure: str
    score: float
    test_score: float | None
    trials: list[dict[str, Any]] = field(repr=False)
    results: Results = field(repr=False)
    failure: str | None = field(default=None, repr=False)


def tune(
    experiment: PathOrMapping,
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    hosts: str | Sequence[str] = (),
    ssh_command: str = "ssh",
    remote_python: str | None = None,
    report: bool = True,
    force: bool = False,
) -> Tuned:
    """Search an experiment's sweep for the best parameters, as `pfmap tune` does.

    The experiment needs a `tune` table, and the package needs the extra `tune`.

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
        A `Tuned` with the winner and its test.

    Raises:
        InputError: The experiment is wrong, or the folder holds another one.
        RunError: A repetition failed, or a host cannot take part. After a failed repetition, all
            others are finished and stored first.
    """
    placement = place(hosts, None, workers, ssh_command, remote_python)
    loaded, folder = running.experiment_and_folder(experiment, out)
    tuned = run(loaded, folder, placement, force)
    if report:
        running.make_report(tuned.results)
    if tuned.failure:
        raise RunError(tuned.failure)
    return tuned


def run(experiment: Experiment, folder: Path, placement: Placement, force: bool) -> Tuned:
    """Search for the best configuration, test it, and write all but the report."""
    with UserCode(experiment.path.parent) as code:
        tuner = Tuner(experiment, code, stored_manifest(folder / _TUNING_FOLDER, lenient=True))
        with locked(folder), Pool(placement, folder.absolute(), console.warn) as pool:
            return _search_and_test(tuner, folder, pool, force)


def _search_and_test(tuner: Tuner, folder: Path, pool: Pool, force: bool) -> Tuned:
    tuning_folder = folder / _TUNING_FOLDER
    old_trials = _check_folders(tuner, folder, force)

    run_trial = partial(_run_schedule, folder=tuning_folder, pool=pool)
    trials = tuner.search(run_trial, partial(_announce_trial, tuner.tuning_spec.trials))
    if len(trials) <= tuner.tuning_spec.trials:
        console.note(
            f"Every point of the sweep has been tried, in {count_of(len(trials) - 1, 'trial')}."
        )
    best = max(trials, key=lambda trial: -math.inf if trial.score is None else trial.score)
    rows = [_trial_row(number, trial, tuner.axes) for number, trial in enumerate(trials)]
    write_csv(folder / _TRIALS_FILE, list(rows[0]), (row.values() for row in rows))
    _write_winner(tuner, best.configured, folder)
    _list_all_trials(tuner, trials, tuning_folder, old_trials)

    test_folder = folder / _TEST_FOLDER
    schedule = _labelled_test_schedule(tuner, best.configured)
    schedule = running.reconcile_with_folder(schedule, test_folder, force)
    test_results = _run_schedule(schedule, test_folder, pool)

    both_results = [load_results(tuning_folder), test_results]
    for results in both_results:
        store.write_run_tables(results)
    for text in dict.fromkeys(text for results in both_results for text in results.cautions()):
        warn(text)
    with_failures = [results for results in both_results if results.failures]
    return Tuned(
        parameters=best.configured.settings.typed,
        label=best.configured.configuration.label,
        measure=tuner.measure or test_results.measure.name,
        score=best.score or 0.0,
        test_score=relative_score(test_results, best.configured.configuration),
        trials=rows,
        results=test_results,
        failure=running.failure_details(with_failures[0]) if with_failures else None,
    )


def _check_folders(tuner: Tuner, folder: Path, force: bool) -> Results | None:
    """Refuse to overwrite other work, and return the runs of an earlier search, if any."""
    tuning_folder = folder / _TUNING_FOLDER
    stored = stored_manifest(tuning_folder, lenient=force)
    for name in (_WINNER_FILE, _TRIALS_FILE):
        check_output_file(folder / name, force or stored is not None)
    changes.check_folder(tuning_folder, stored, tuner.tuning_schedule([]).manifest, force)

    test_folder = folder / _TEST_FOLDER
    defaults = tuner.test_schedule(tuner.default).manifest
    changes.check_folder(test_folder, stored_manifest(test_folder, lenient=force), defaults, force)
    return Results(tuning_folder, stored) if stored else None


def _run_schedule(schedule: Schedule, folder: Path, pool: Pool) -> Results:
    store.write_schedule(folder, schedule)
    missing = missing_runs(folder, schedule.manifest)
    title = f"Running on the {folder.name} instances"
    running.execute_with_progress(title, schedule, folder, missing, pool)
    return load_results(folder)


def _announce_trial(trial_count: int, number: int, trial: Trial) -> None:
    if trial.failed:
        outcome = f"no score, since {trial.failed:,} of its runs failed"
    elif trial.score is None:
        outcome = "infeasible"
    else:
        outcome = f"{trial.score:.2%} of the defaults"
    console.note(f"Trial {number}/{trial_count}: {trial.configured.configuration.label}: {outcome}")


def _trial_row(number: int, trial: Trial, swept: Iterable[str]) -> dict[str, Any]:
    values = trial.configured.configuration.parameters
    own_columns = ("trial", "score", "failed")
    parameters = {column_name(name, own_columns): values.get(name) for name in swept}
    return {"trial": number, "score": trial.score, **parameters, "failed": trial.failed}


def _write_winner(tuner: Tuner, winner: ConfiguredAlgorithm, folder: Path) -> None:
    """Write the winner's experiment file, or remove an outdated one if TOML cannot express it."""
    if text := winner_toml(tuner.experiment, winner.settings, folder):
        write_text(folder / _WINNER_FILE, text)
    else:
        (folder / _WINNER_FILE).unlink(missing_ok=True)


def _list_all_trials(
    tuner: Tuner, trials: list[Trial], folder: Path, old_trials: Results | None
) -> None:
    """Write a manifest of all trials. During the search it lists only one, and the defaults."""
    schedule = tuner.tuning_schedule([trial.configured for trial in trials])
    if old_trials:
        for text in changes.loss_warnings(old_trials, schedule.manifest):
            warn(f"{folder}: {text}")
    store.write_schedule(folder, schedule)


def _labelled_test_schedule(tuner: Tuner, winner: ConfiguredAlgorithm) -> Schedule:
    """Call the two configurations "tuned" and "defaults", unless `[labels]` renames these words."""
    user_labels = tuner.experiment.spec.labels
    labels = {
        winner.configuration.title: user_labels.get("tuned", "tuned"),
        tuner.default.configuration.title: user_labels.get("defaults", "defaults"),
    }
    return tuner.test_schedule(winner).with_manifest(labels=labels)
