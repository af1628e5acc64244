"""Searching `[sweep]` with Optuna on some instances, and judging the winner on others."""

import os
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from pfmap_deap import limits
from pfmap_deap.errors import InputError, RunError
from pfmap_deap.experiments.design import Axis, Values, axes_for, is_whole
from pfmap_deap.experiments.manifest import Configuration
from pfmap_deap.experiments.results import Results
from pfmap_deap.experiments.schedule import Schedule, configure, load_instances, make_schedule
from pfmap_deap.experiments.spec import VERSION, read_spec
from pfmap_deap.extras import require
from pfmap_deap.files.documents import naming
from pfmap_deap.radio.generator import BUILT_IN


@dataclass(frozen=True)
class Trial:
    configuration: Configuration
    score: float | None  # None if it is infeasible on a tuning instance


class Tuner:
    """Checks the whole file when it is made."""

    def __init__(self, path: Path) -> None:
        self.path, self.spec = path, read_spec(path)
        spec = self.spec
        with naming(path):
            if spec.tune is None:
                raise InputError("tune: is missing; add a [tune] table with test_instances")
            if len(spec.algorithms) != 1:
                raise InputError("algorithms: tuning takes exactly one")
            self.settings, self.algorithm = spec.tune, spec.algorithms[0]
            limits.check_count("tune.trials", spec.tune.trials, limits.MAX_CONFIGURATIONS)
            self.axes = axes_for(spec, self.algorithm)
            if not self.axes:
                raise InputError("sweep: is empty, so there is nothing to tune")
            self._check_axes()
            self.default = self._configure({})
            self.tuning = load_instances(path, "instances", spec.instances)
            self.test = load_instances(path, "tune.test_instances", spec.tune.test_instances)
            tuned_on = {instance.digest for instance in self.tuning.values()}
            for name, instance in self.test.items():
                if instance.digest in tuned_on:
                    raise InputError(f"tune.test_instances: {name} is also a tuning instance")
            for schedule in (self.tuning_schedule([]), self.test_schedule(self.default)):
                for cell in schedule.manifest.infeasible:
                    raise InputError(f"the defaults cannot run on {cell.instance}: {cell.reason}")
        self._optuna = require("optuna", "tune", "pfmap tune")

    def tuning_schedule(self, configurations: list[Configuration]) -> Schedule:
        spec = self.spec.model_copy(update={"repetitions": self.settings.repetitions})
        return make_schedule(self.path, spec, self.tuning, [self.default, *configurations])

    def test_schedule(self, best: Configuration) -> Schedule:
        return make_schedule(self.path, self.spec, self.test, [self.default, best])

    def search(
        self, run: Callable[[Schedule], Results], done: Callable[[int, Trial], None]
    ) -> list[Trial]:
        """The defaults and every trial. The sampler is seeded, so a rerun finds its runs stored."""
        optuna = self._optuna
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler = optuna.samplers.TPESampler(seed=self.spec.seed % 2**32)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        trials = [Trial(self.default, relative_score(run(self.tuning_schedule([])), self.default))]
        for _ in range(self.settings.trials):
            asked = study.ask()
            values = {name: self._suggest(asked, name, axis) for name, axis in self.axes.items()}
            configuration = self._configure(values)
            schedule = self.tuning_schedule([configuration])
            feasible = not schedule.manifest.infeasible
            score = relative_score(run(schedule), configuration) if feasible else None
            study.tell(asked, score or 0.0)
            trials.append(Trial(configuration, score))
            done(len(trials) - 1, trials[-1])
        return trials

    def experiment_text(self, best: Configuration, folder: Path) -> str:
        """An experiment file, to be stored in `folder`, that runs `best` on the test instances."""

        def moved(entry: str) -> str:
            return Path(os.path.relpath(self.path.parent / entry, folder)).as_posix()

        parameters = dict(best.given)
        for slot in best.sources:
            where, _, rest = parameters[slot].partition(":")
            file = where if where.endswith(".py") else f"{where}.py"
            if (self.path.parent / file).exists():
                parameters[slot] = f"{moved(file)}:{rest}"
        kept = {"algorithms", "objective", "repetitions", "seed", "stop"}
        return tomli_w.dumps(
            {
                "version": VERSION,
                "instances": [
                    e if e in BUILT_IN else moved(e) for e in self.settings.test_instances
                ],
                **self.spec.model_dump(include=kept, exclude_none=True),
                "parameters": parameters,
            }
        )

    def _configure(self, values: Values) -> Configuration:
        return configure(self.path, self.spec, self.algorithm, values)

    def _check_axes(self) -> None:
        for name, axis in self.axes.items():
            kind = round if is_whole(self.algorithm, name) else float
            for value in axis if isinstance(axis, list) else (kind(axis.low), kind(axis.high)):
                self._configure({name: value})

    def _suggest(self, trial: Any, name: str, axis: Axis) -> Any:
        if isinstance(axis, list):
            return trial.suggest_categorical(name, axis)
        if is_whole(self.algorithm, name):
            return trial.suggest_int(name, round(axis.low), round(axis.high), log=axis.log)
        return float(f"{trial.suggest_float(name, axis.low, axis.high, log=axis.log):.4g}")


def relative_score(results: Results, configuration: Configuration) -> float | None:
    """The mean over instances of a configuration's mean value, as a share of the defaults'."""
    for failure in results.failures:
        raise RunError(f"a run of {failure.configuration} failed:\n{failure.traceback}")
    shares = []
    for instance in results.manifest.instances:
        cells = [
            results.cell(instance.name, c)
            for c in (configuration, results.manifest.configurations[0])
        ]
        if not all(cells):
            return None
        ours, default = (statistics.fmean(run.value for run in runs or ()) for runs in cells)
        shares.append(ours / default if default else 1.0 + ours)
    return statistics.fmean(shares)
