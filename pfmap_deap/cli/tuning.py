"""The steps of `pfmap tune`."""

from pathlib import Path

from pfmap_deap.cli import console, running
from pfmap_deap.cluster.hosts import Placement
from pfmap_deap.cluster.pool import Pool
from pfmap_deap.experiments import store
from pfmap_deap.experiments.analysis import mean_value
from pfmap_deap.experiments.execute import missing_runs
from pfmap_deap.experiments.manifest import MANIFEST_FILE, Configuration
from pfmap_deap.experiments.results import Results, load_results
from pfmap_deap.experiments.schedule import Schedule
from pfmap_deap.experiments.tuning import Trial, Tuner, relative_score
from pfmap_deap.files.output import check_output_file, write_text
from pfmap_deap.files.spreadsheet import write_csv


def tune(path: Path, folder: Path, placement: Placement, force: bool) -> None:
    tuner = Tuner(path)
    with store.locked(folder), Pool(placement, folder.absolute(), console.warn) as pool:
        resuming = (folder / "tuning" / MANIFEST_FILE).exists()
        for name in ("best.toml", "trials.csv"):
            check_output_file(folder / name, force or resuming)
        store.check_folder(folder / "tuning", tuner.tuning_schedule([]).manifest, force)
        store.check_folder(folder / "test", tuner.test_schedule(tuner.default).manifest, force)

        def complete(schedule: Schedule, part: str) -> Results:
            store.begin(folder / part, schedule)
            missing = missing_runs(folder / part, schedule.manifest)
            with console.progress(f"Running on the {part} instances") as show:
                running.complete(schedule, folder / part, missing, pool, show)
            return load_results(folder / part)

        def announce(number: int, trial: Trial) -> None:
            score = "infeasible" if trial.score is None else f"{trial.score:.2%} of the defaults"
            console.note(
                f"Trial {number}/{tuner.settings.trials}: {trial.configuration.label}: {score}"
            )

        trials = tuner.search(lambda schedule: complete(schedule, "tuning"), announce)
        write_csv(
            folder / "trials.csv",
            ["trial", "score", *tuner.axes],
            (
                [
                    number,
                    trial.score,
                    *(trial.configuration.parameters[name] for name in tuner.axes),
                ]
                for number, trial in enumerate(trials)
            ),
        )
        best = max(trials, key=lambda trial: trial.score or 0.0)
        write_text(folder / "best.toml", tuner.experiment_text(best.configuration, folder))
        tried = tuner.tuning_schedule([trial.configuration for trial in trials])
        store.begin(folder / "tuning", tried)
        results = complete(tuner.test_schedule(best.configuration), "test")
        store.write_run_tables(results)
    console.say(f"Best: {best.configuration.label}, at {best.score:.2%} of the defaults in tuning.")
    _describe_test(results, tuner.default, best.configuration)
    console.say(f"Wrote {folder / 'best.toml'} and {folder / 'trials.csv'}")
    running.report(results)


def _describe_test(results: Results, default: Configuration, best: Configuration) -> None:
    def mean(instance: str, configuration: Configuration) -> object:
        runs = results.cell(instance, configuration)
        return round(mean_value(runs), 2) if runs else "infeasible"

    score = relative_score(results, best)
    names = [entry.name for entry in results.manifest.instances]
    rows = [(name, mean(name, default), mean(name, best)) for name in names]
    total = ("test score", "100.00%", "none" if score is None else f"{score:.2%}")
    console.table([("test instance", "defaults", "tuned"), *rows, total])
