"""Results folders with chosen values, for which no algorithm has to run."""

from pathlib import Path

import pfmap_deap as pf
from pfmap_deap.experiments.design.schedule import read_schedule
from pfmap_deap.experiments.design.spec import read_description
from pfmap_deap.experiments.storage import store
from pfmap_deap.experiments.storage.manifest import Figures, Record, run_folder
from pfmap_deap.model.plan_file import plan_text

FAILED, MISSING = "failed", "missing"
_IDLE = {"generations": 1, "evaluations": 9, "seconds": 1.0, "stopped_by": "generations"}
_IDLE |= {"status": "feasible", "bound": 1000.0, "gap": 0.0, "claimed": None, "continuous": None}


def stored(value, folder="out", **entries):
    """`value` takes an instance's name, the swept values and a repetition."""
    folder = Path(folder)
    description = read_description({"instances": ["S1"], "objective": "revenue"} | entries)
    schedule = read_schedule(description, folder)
    manifest = schedule.manifest.model_copy(update={"labels": description.spec.labels})
    store.begin(folder, schedule)
    store.write_manifest(folder, manifest)
    plans = {n: plan_text(i, pf.conventional_plan(i), {}) for n, i in schedule.instances.items()}
    for entry, one in manifest.cells():
        for repetition in range(1, manifest.repetitions + 1):
            outcome = value(entry.name, one.swept, repetition)
            if outcome == MISSING:
                continue
            figures = files = None
            if outcome != FAILED:
                figures = Figures(covered=1, revenue=float(outcome), **_IDLE)
                files = {"plan": plans[entry.name], "history": [[1, 9, 1.0, outcome, outcome]]}
                files["columns"] = ["gen", "evaluations", "seconds", "best", "mean"]
            record = Record(
                instance_digest=entry.digest,
                configuration_key=one.key,
                repetition=repetition,
                seed=manifest.seed_of(entry, repetition),
                worker="none",
                packages={},
                figures=figures,
                traceback=None if figures else "ValueError: poor run",
            )
            store.store_run(run_folder(folder, entry, one, repetition), record, files)
    return pf.load_results(folder)
