"""One repetition, as a worker runs it: plain data in, plain data out."""

import math
import platform
import sys
from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from pfmap_deap.algorithms import find_algorithm
from pfmap_deap.api import warm_up
from pfmap_deap.cluster.isolation import isolated
from pfmap_deap.engine.budget import Progress
from pfmap_deap.engine.checkpoint import Checkpoints
from pfmap_deap.engine.job import Job, find_statistics
from pfmap_deap.engine.result import Result
from pfmap_deap.engine.runner import run_job
from pfmap_deap.engine.seeding import globals_kept, seed_globals
from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import RunError, SolverError, StorageError
from pfmap_deap.experiments.storage.manifest import Figures
from pfmap_deap.experiments.storage.population_file import save_population
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.instance_file import read_instance
from pfmap_deap.model.plan_file import plan_text
from pfmap_deap.usercode.loading import UserCode
from pfmap_deap.usercode.outline import Root, outline
from pfmap_deap.usercode.serialisation import unpack
from pfmap_deap.usercode.snapshot import snapshot

Task = dict[str, Any]
_PACKAGES = ("pfmap-deap", "deap", "scoop", "numpy", "numba", "scipy", "pyscipopt", "highspy")
_EVEN_ROWS = 200
# How long a user's code may be silent: past a time limit, and where there is none.
_GRACE_SECONDS = 30.0
_SILENT_SECONDS = 3600.0
_OWN_GENERATOR = (
    "Your code keeps a random generator of its own, which no repetition's seed reaches. Draw from "
    "toolbox.rng, random or numpy.random."
)


def run_repetition(task: Task) -> dict[str, Any]:
    return repeat(task, _instance(task["instance_file"], task["digest"]))


def repeat(task: Task, instance: Instance) -> dict[str, Any]:
    """A user's code gets a process of its own, so each repetition finds it as it was written."""
    if "roots" not in task:
        return _reply(task, instance, None)
    warm_up(task["warm_up"])
    package_versions()
    return isolated(partial(_reply, task, instance), _patience(task, 0.0))


def _patience(task: Task, seconds: float) -> float:
    left = max(task["stop"].get("seconds", math.inf) - seconds, 0)
    usual = _SILENT_SECONDS if left == math.inf else left + _GRACE_SECONDS
    return float(task["hang_seconds"] or usual)


def _reply(task: Task, instance: Instance, alive: Callable[[float], None] | None) -> dict[str, Any]:
    def progress(state: Progress) -> None:
        if alive:
            alive(_patience(task, state.seconds))

    if "path" in task:
        sys.path[:] = dict.fromkeys([*task["path"][0], *sys.path, *task["path"][1]])
    with UserCode(Path(task["folder"])) as code, globals_kept():
        seed_globals(task["seed"])  # a user's file may draw as it is loaded
        job = _job(task, instance, code)
        notes = [_OWN_GENERATOR] * snapshot(job.own_code, into_files=True).holds_generator
        try:
            result = run_job(job, None, progress)
            if task["population_file"] and result.population:
                save_population(Path(task["population_file"]), instance, result.population)
        except StorageError as error:
            return {"storage_error": str(error)}
        except SolverError as error:
            if error.code > 0:
                raise  # it has a traceback to be stored, like any other exception
            return {"crashed": error.code}
        roots = [Root(*root) for root in task.get("roots", ())]
        if roots and outline(roots).digest != task["outline"]:
            if job.checkpoints:
                job.checkpoints.path.unlink(missing_ok=True)
            raise RunError("a file of your own code has changed since the experiment started")
    return {"value": _value(instance, result, notes)}


def _job(task: Task, instance: Instance, code: UserCode) -> Job:
    contents = task["contents"]
    if "parcel" in task:
        code.watch_imports()
        contents = unpack(task["parcel"])
    settings = find_algorithm(contents["algorithm"], code, task["name"]).settle(contents["given"])
    statistics = find_statistics(contents["statistics"], code)
    checkpoints = None
    if task["checkpoint"]:
        checkpoints = Checkpoints(Path(task["checkpoint"]), task["checkpoint_seconds"])
    limits = task["objective"], Stop(**task["stop"]), task["seed"]
    return Job(instance, settings, *limits, None, statistics, checkpoints)


def _value(instance: Instance, result: Result, notes: list[str]) -> dict[str, Any]:
    plan, columns = result.plan, result.logbook.header
    figures = {
        name: getattr(plan if hasattr(plan, name) else result, name)
        for name in Figures.model_fields
    }
    return {
        "figures": figures,
        "plan": plan_text(instance, plan, {"algorithm": result.algorithm, "seed": result.seed}),
        "columns": columns,
        "history": [[row[column] for column in columns] for row in _thinned(result.logbook)],
        "notes": [*notes, *result.notes],
        "packages": package_versions(),
    }


@lru_cache(maxsize=2)
def _instance(file: str, digest: str) -> Instance:
    instance = read_instance(Path(file))
    if instance.digest != digest:
        raise RunError(f"{file}: is not the instance that the experiment started with")
    return instance


def _thinned(logbook: list[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Every improvement, the last row, and an even sample of the others."""
    step = max(1, len(logbook) // _EVEN_ROWS)
    return [
        row
        for index, row in enumerate(logbook)
        if index % step == 0 or row is logbook[-1] or row["best"] != logbook[index - 1]["best"]
    ]


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    return versions
