"""Results folders with chosen values, for which no algorithm has to run."""

from pathlib import Path

import pfmap_deap as pf
from pfmap_deap.experiments.design.schedule import read_schedule
from pfmap_deap.experiments.design.spec import read_experiment
from pfmap_deap.experiments.storage.loading import stored_manifest
from pfmap_deap.experiments.storage.run_files import (
    RunFigures,
    RunFiles,
    RunRecord,
    run_folder,
    store_run,
)
from pfmap_deap.experiments.storage.store import write_schedule
from pfmap_deap.model.plan_file import plan_text

FAILED = "failed"
MISSING = "missing"


def stored(value, folder="out", **entries):
    """Write the results of an experiment with these keys, and return them.

    `value` takes an instance's name, the swept values and a repetition. It returns that run's
    revenue, or FAILED, or MISSING.
    """
    folder = Path(folder)
    experiment = read_experiment({"instances": ["S1"], "objective": "revenue"} | entries)
    schedule = read_schedule(experiment, stored_manifest(folder, lenient=True))
    schedule = schedule.with_manifest(labels=experiment.spec.labels)
    write_schedule(folder, schedule)
    manifest = schedule.manifest
    plans = {
        name: plan_text(instance, pf.conventional_plan(instance), {})
        for name, instance in schedule.instances.items()
    }
    for entry, configuration in manifest.combinations():
        for repetition in range(1, manifest.repetitions_of(configuration) + 1):
            outcome = value(entry.name, configuration.swept, repetition)
            if outcome == MISSING:
                continue
            has_failed = outcome == FAILED
            record = RunRecord(
                instance_digest=entry.digest,
                configuration_key=configuration.key,
                repetition=repetition,
                seed=manifest.seed_of(entry, repetition),
                worker="none",
                packages={},
                figures=None if has_failed else _figures(outcome),
                traceback="ValueError: poor run" if has_failed else None,
            )
            files = None if has_failed else _files(plans[entry.name], outcome)
            store_run(run_folder(folder, entry, configuration, repetition), record, files)
    return pf.load_results(folder)


def _figures(revenue):
    return RunFigures(
        covered=1,
        revenue=float(revenue),
        generations=1,
        evaluations=9,
        seconds=1.0,
        stopped_by="generations",
        status="feasible",
        bound=1000.0,
        gap=0.0,
        claimed=None,
        continuous=None,
    )


def _files(plan, revenue):
    row = {"gen": 1, "evaluations": 9, "seconds": 1.0, "best": revenue, "mean": revenue}
    return RunFiles(plan, list(row), [list(row.values())])
