"""One repetition, as a worker runs it: plain data in, plain data out."""

import platform
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from pfmap_deap.algorithms.checkpoint import Checkpoints
from pfmap_deap.algorithms.job import Job
from pfmap_deap.algorithms.runner import run_job
from pfmap_deap.algorithms.stop import Stop
from pfmap_deap.errors import RunError, StorageError
from pfmap_deap.experiments.manifest import HISTORY_COLUMNS, Figures
from pfmap_deap.experiments.schedule import operator_sources
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.instance_file import read_instance
from pfmap_deap.model.plan_file import plan_text

_PACKAGES = ("pfmap-deap", "deap", "scoop", "numpy", "numba", "scipy", "pyscipopt", "highspy")
_EVEN_ROWS = 200


def run_repetition(task: dict[str, Any]) -> dict[str, Any]:
    instance, folder = _instance(task["instance_file"], task["digest"]), Path(task["folder"])
    if operator_sources(task["algorithm"], task["parameters"], folder) != task["sources"]:
        raise RunError("an operator's file has changed since the experiment started")
    job = Job(
        instance,
        task["algorithm"],
        task["objective"],
        Stop(**task["stop"]),
        task["seed"],
        task["given"],
        folder=folder,
        checkpoints=Checkpoints(Path(task["checkpoint"]), task["checkpoint_seconds"]),
    )
    try:
        result = run_job(job)
    except StorageError as error:
        return {"storage_error": str(error)}
    plan = result.plan
    figures = {
        name: getattr(plan if hasattr(plan, name) else result, name)
        for name in Figures.model_fields
    }
    return {
        "figures": figures,
        "plan": plan_text(instance, plan, {"algorithm": job.algorithm, "seed": job.seed}),
        "history": _thinned(result.logbook),
        "packages": package_versions(),
    }


@lru_cache(maxsize=2)
def _instance(file: str, digest: str) -> Instance:
    instance = read_instance(Path(file))
    if instance.digest != digest:
        raise RunError(f"{file}: is not the instance that the experiment started with")
    return instance


def _thinned(logbook: list[dict[str, Any]]) -> list[list[Any]]:
    """Every improvement, the last row, and an even sample of the others."""
    step = max(1, len(logbook) // _EVEN_ROWS)
    return [
        [row[column] for column in HISTORY_COLUMNS]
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
