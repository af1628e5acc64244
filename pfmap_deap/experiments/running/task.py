"""What a worker is asked to run, and what it replies. Both travel between processes as JSON."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter

from pfmap_deap.experiments.design.manifest import Combination, Configuration, Limits
from pfmap_deap.experiments.design.recipes import AlgorithmRecipe
from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.storage.run_files import RunFigures, RunFiles, run_folder
from pfmap_deap.model.objectives import Objective

_FIGURES = TypeAdapter(RunFigures)


@dataclass(frozen=True, kw_only=True)
class TaskStorage:
    """Where a repetition belongs in a results folder. Paths are absolute."""

    instance_file: str
    instance_digest: str
    configuration_key: str
    repetition: int
    run_folder: str
    checkpoint_seconds: float
    keep_population: bool
    is_extendable: bool


@dataclass(frozen=True, kw_only=True)
class RepetitionTask:
    """All that a process needs to run one repetition."""

    recipe: AlgorithmRecipe
    objective: Objective
    stop: Limits
    seed: int
    code_folder: str  # where the files of named functions are
    warm_up_algorithm: str
    hang_seconds: float | None
    has_diagnostics: bool
    storage: TaskStorage | None  # None for a pilot run, which stores nothing

    def to_message(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_message(cls, message: Mapping[str, Any]) -> Self:
        fields = dict(message)
        fields["recipe"] = AlgorithmRecipe.from_message(fields["recipe"])
        if fields["storage"] is not None:
            fields["storage"] = TaskStorage(**fields["storage"])
        return cls(**fields)


@dataclass(frozen=True, kw_only=True)
class RepetitionOutput:
    """What a finished repetition gives the supervisor to store."""

    figures: RunFigures
    files: RunFiles
    notes: list[str]
    warnings: list[str]
    packages: dict[str, str]  # their versions on the worker
    projected_seconds: float | None = None  # of a pilot run that was cut short

    def to_message(self) -> dict[str, Any]:
        return vars(self) | {"figures": asdict(self.figures), "files": self.files._asdict()}

    @classmethod
    def from_message(cls, message: Mapping[str, Any]) -> Self:
        fields = dict(message)
        fields["figures"] = _FIGURES.validate_python(fields["figures"])
        fields["files"] = RunFiles(**fields["files"])
        return cls(**fields)


@dataclass(frozen=True, kw_only=True)
class RepetitionReply:
    """How a repetition ended. Exactly one of the first four fields is set.

    `traceback`, `crashed` and `worker` are keys of the pool's protocol: `cluster` also writes them,
    and it runs a task again if the reply has the key `crashed`.
    """

    output: RepetitionOutput | None = None
    traceback: str | None = None
    storage_error: str | None = None  # why a checkpoint or the population could not be written
    crashed: int | None = None  # the exit code of a process that died
    worker: str = ""

    def to_message(self) -> dict[str, Any]:
        """Return only the field that is set. The pool adds the worker's name."""
        if self.output is not None:
            return {"output": self.output.to_message()}
        if self.storage_error is not None:
            return {"storage_error": self.storage_error}
        if self.crashed is not None:
            return {"crashed": self.crashed}
        return {"traceback": self.traceback}

    @classmethod
    def from_message(cls, message: Mapping[str, Any]) -> Self:
        output = message.get("output")
        return cls(
            output=None if output is None else RepetitionOutput.from_message(output),
            traceback=message.get("traceback"),
            storage_error=message.get("storage_error"),
            crashed=message.get("crashed"),
            worker=message.get("worker", ""),
        )


def stored_task(
    schedule: Schedule, folder: Path, combination: Combination, repetition: int
) -> RepetitionTask:
    """Return the task of a repetition that belongs in the results folder `folder`."""
    instance, configuration = combination
    storage = TaskStorage(
        instance_file=str(instance.file(folder)),
        instance_digest=instance.digest,
        configuration_key=configuration.key,
        repetition=repetition,
        run_folder=str(run_folder(folder, instance, configuration, repetition)),
        checkpoint_seconds=schedule.spec.checkpoint_seconds,
        keep_population=schedule.spec.keep_populations,
        is_extendable=schedule.spec.extendable,
    )
    seed = schedule.manifest.seed_of(instance, repetition)
    return _task(schedule, configuration, seed, storage)


def pilot_task(schedule: Schedule, configuration: Configuration) -> RepetitionTask:
    """Return the task of a run that stores nothing, and ends as soon as its speed is known."""
    return _task(schedule, configuration, seed=0, storage=None)


def _task(
    schedule: Schedule,
    configuration: Configuration,
    seed: int,
    storage: TaskStorage | None,
) -> RepetitionTask:
    configured = schedule.configured[configuration.key]
    return RepetitionTask(
        recipe=configured.recipe,
        objective=schedule.spec.objective,
        stop=configuration.stop,
        seed=seed,
        code_folder=str(schedule.code_folder),
        warm_up_algorithm=configured.settings.warm_up_algorithm,
        hang_seconds=schedule.spec.hang_seconds,
        has_diagnostics=schedule.spec.diagnostics,
        storage=storage,
    )
