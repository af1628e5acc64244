"""Tuning an algorithm, from its description to the report on the winner."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from pfmap_deap import console
from pfmap_deap.cluster.hosts import Placement, place
from pfmap_deap.cluster.pool import Pool
from pfmap_deap.errors import RunError, warn
from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.design.spec import Description, Experiment
from pfmap_deap.experiments.running.execute import missing_runs
from pfmap_deap.experiments.running.tuning import Trial, Tuner, relative_score
from pfmap_deap.experiments.storage import changes, store
from pfmap_deap.experiments.storage.results import (
    Results,
    column_name,
    load_results,
    stored_manifest,
)
from pfmap_deap.files.output import check_output_file, write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.usercode.loading import UserCode
from pfmap_deap.workflows import running


@dataclass(frozen=True, kw_only=True)
class Tuned:
    """The winner of a tuning. A score is its mean value as a share of the defaults'."""

    parameters: Mapping[str, Any]  # ready for `solve`
    label: str
    score: float
    test_score: float | None  # None if it is infeasible on a test instance, or a run failed
    trials: list[dict[str, Any]] = field(repr=False)  # the rows of trials.csv
    results: Results = field(repr=False)  # of the defaults and the winner, on the test instances
    failure: str | None = field(default=None, repr=False)  # a summary, if any run failed


def tune(
    experiment: Experiment,
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    hosts: str | Sequence[str] = (),
    ssh_command: str = "ssh",
    remote_python: str | None = None,
    report: bool = True,
    force: bool = False,
) -> Tuned:
    """Do what `pfmap tune` does. The arguments are those of `run_experiment`."""
    placement = place(hosts, None, workers, ssh_command, remote_python)
    tuned = run(*running.described(experiment, out), placement, force)
    if report:
        running.make_report(tuned.results)
    if tuned.failure:
        raise RunError(tuned.failure)
    return tuned


def run(description: Description, folder: Path, placement: Placement, force: bool) -> Tuned:
    with UserCode(description.path.parent) as code:
        tuner = Tuner(description, code, folder / "tuning")
        with store.locked(folder), Pool(placement, folder.absolute(), console.warn) as pool:
            return _search_and_test(tuner, folder, pool, force)


def _search_and_test(tuner: Tuner, folder: Path, pool: Pool, force: bool) -> Tuned:
    tuning, test = folder / "tuning", folder / "test"
    stored = stored_manifest(tuning, lenient=force)
    for name in ("best.toml", "trials.csv"):
        check_output_file(folder / name, force or stored is not None)
    changes.check_folder(tuning, stored, tuner.tuning_schedule([]).manifest, force)
    defaults = tuner.test_schedule(tuner.default).manifest
    changes.check_folder(test, stored_manifest(test, lenient=force), defaults, force)
    before = Results(tuning, stored, lenient=True) if stored else None

    def complete(schedule: Schedule, part: Path) -> Results:
        store.begin(part, schedule)
        missing = missing_runs(part, schedule.manifest)
        running.complete(f"Running on the {part.name} instances", schedule, part, missing, pool)
        return load_results(part)

    def announce(number: int, trial: Trial) -> None:
        score = "infeasible" if trial.score is None else f"{trial.score:.2%} of the defaults"
        if trial.failed:
            score = f"no score, since {trial.failed:,} of its runs failed"
        label = trial.configured.configuration.label
        console.note(f"Trial {number}/{tuner.settings.trials}: {label}: {score}")

    trials = tuner.search(lambda schedule: complete(schedule, tuning), announce)
    rows = [
        {"trial": number, "score": score}
        | {
            column_name(n, ("trial", "score", "failed")): one.configuration.parameters.get(n)
            for n in tuner.axes
        }
        | {"failed": failed}
        for number, (one, score, failed) in enumerate(trials)
    ]
    write_csv(folder / "trials.csv", list(rows[0]), (row.values() for row in rows))
    best, score, _ = max(trials, key=lambda trial: trial.score or 0.0)
    if text := tuner.experiment_text(best, folder):
        write_text(folder / "best.toml", text)
    else:
        (folder / "best.toml").unlink(missing_ok=True)
    tried = tuner.tuning_schedule([trial.configured for trial in trials])
    for loss in changes.losses(before, tried.manifest) if before else ():
        warn(f"{tuning}: {loss}")
    store.begin(tuning, tried)
    schedule = tuner.test_schedule(best)
    labels = {best.configuration.title: "tuned", tuner.default.configuration.title: "defaults"}
    named = {title: tuner.spec.labels.get(label, label) for title, label in labels.items()}
    schedule = replace(schedule, manifest=schedule.manifest.model_copy(update={"labels": named}))
    results = complete(running.reconciled(schedule, test, force), test)
    parts = load_results(tuning), results
    for part in parts:
        store.write_run_tables(part)
    for text in dict.fromkeys(text for part in parts for text in part.cautions()):
        warn(text)
    failing = next((part for part in parts if part.failures), None)
    return Tuned(
        parameters=best.settings.given,
        label=best.configuration.label,
        score=score or 0.0,
        test_score=relative_score(results, best.configuration),
        trials=rows,
        results=results,
        failure=running.failure_story(failing) if failing else None,
    )
