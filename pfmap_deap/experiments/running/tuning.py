"""Searching `[sweep]` with Optuna on some instances, and judging the winner on others."""

import os
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from pfmap_deap import limits
from pfmap_deap.errors import InputError, RunError
from pfmap_deap.experiments.design.axes import Axis, Interval
from pfmap_deap.experiments.design.configuring import Configured, Configurer
from pfmap_deap.experiments.design.keys import is_plain
from pfmap_deap.experiments.design.sampling import Values
from pfmap_deap.experiments.design.schedule import Schedule, load_instances, make_schedule
from pfmap_deap.experiments.design.spec import VERSION, Description
from pfmap_deap.experiments.storage.manifest import Configuration
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.extras import require
from pfmap_deap.files.documents import naming
from pfmap_deap.radio.generator import BUILT_IN
from pfmap_deap.usercode.loading import UserCode


class Trial(NamedTuple):
    configured: Configured
    score: float | None  # None if it is infeasible on a tuning instance, or a run failed
    failed: int = 0


class Tuner:
    """Checks the whole description when it is made."""

    def __init__(self, description: Description, code: UserCode, out: Path) -> None:
        self.spec, self.path = spec, path = description
        with naming(path):
            if spec.tune is None:
                raise InputError("tune: is missing; add a [tune] table with test_instances")
            if len(spec.algorithms) != 1:
                raise InputError("algorithms: tuning takes exactly one")
            self._configurer = Configurer(description, code, out)
            self.settings, (self.algorithm,) = spec.tune, self._configurer.algorithms
            limits.check_count("tune.trials", spec.tune.trials, limits.MAX_CONFIGURATIONS)
            self.axes = self._configurer.tables.axes(self.algorithm)
            if not self.axes:
                raise InputError("sweep: is empty, so there is nothing to tune")
            self.default = self._configure({})
            self._check_axes()
            self.tuning = load_instances(path, "instances", spec.instances)
            self.test = load_instances(path, "tune.test_instances", spec.tune.test_instances)
            tuned_on = {instance.digest for instance in self.tuning.values()}
            for name, instance in self.test.items():
                if instance.digest in tuned_on:
                    raise InputError(f"tune.test_instances: {name} is also a tuning instance")
            for schedule in (self.tuning_schedule([]), self.test_schedule(self.default)):
                for cell in schedule.manifest.infeasible:
                    raise InputError(f"the defaults cannot run on {cell.instance}: {cell.reason}")
        self._optuna = require("optuna", "tune", "Tuning")

    def tuning_schedule(self, configured: list[Configured]) -> Schedule:
        spec = self.spec.model_copy(update={"repetitions": self.settings.repetitions})
        return make_schedule(self._configurer, spec, self.tuning, [self.default, *configured])

    def test_schedule(self, best: Configured) -> Schedule:
        return make_schedule(self._configurer, self.spec, self.test, [self.default, best])

    def search(
        self, run: Callable[[Schedule], Results], done: Callable[[int, Trial], None]
    ) -> list[Trial]:
        """The defaults and every trial. The sampler is seeded, so a rerun finds its runs stored."""
        optuna = self._optuna
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler = optuna.samplers.TPESampler(seed=self.spec.seed % 2**32)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        results = run(self.tuning_schedule([]))
        for failure in results.failures:
            raise RunError(f"a run of {failure.configuration} failed:\n{failure.traceback}")
        trials = [Trial(self.default, relative_score(results, self.default.configuration))]
        for _ in range(self.settings.trials):
            asked = study.ask()
            values = {name: _suggest(asked, name, axis) for name, axis in self.axes.items()}
            configured = self._configure(values)
            schedule = self.tuning_schedule([configured])
            trial = Trial(configured, None)
            if not schedule.manifest.infeasible:
                results = run(schedule)
                score = relative_score(results, configured.configuration)
                trial = Trial(configured, score, len(results.failures))
            study.tell(asked, trial.score or 0.0)
            trials.append(trial)
            done(len(trials) - 1, trials[-1])
        return trials

    def experiment_text(self, best: Configured, folder: Path) -> str | None:
        """An experiment file, to be stored in `folder`, that runs `best` on the test instances.

        There is none if that would have to hold Python objects.
        """

        def moved(entry: Any) -> Any:
            if not isinstance(entry, str | os.PathLike) or entry in BUILT_IN:
                return entry
            return Path(os.path.relpath(self.path.parent / entry, folder)).as_posix()

        def moved_code(name: Any) -> Any:
            if not isinstance(name, str):
                return name
            where, colon, rest = name.partition(":")
            file = where if where.endswith(".py") else f"{where}.py"
            return f"{moved(file)}:{rest}" if colon and (self.path.parent / file).exists() else name

        kept = {"objective", "repetitions", "seed", "stop", "hang_seconds"}
        document = {
            "version": VERSION,
            "instances": [moved(entry) for entry in self.settings.test_instances],
            "algorithms": [moved_code(self.spec.algorithms[0])],
            **self.spec.model_dump(include=kept, exclude_none=True),
            "parameters": {
                name: moved_code(value) if name in best.settings.operators else value
                for name, value in best.settings.given.items()
            },
        }
        writable = is_plain(document) and None not in best.settings.given.values()
        return tomli_w.dumps(document) if writable else None

    def _configure(self, values: Values) -> Configured:
        return self._configurer.configure(self.algorithm, values)

    def _check_axes(self) -> None:
        ends = {n: a if isinstance(a, list) else [a.at(0), a.at(1)] for n, a in self.axes.items()}
        first = {name: values[0] for name, values in ends.items()}
        for name, values in ends.items():
            for value in values:
                self._configure(first | {name: value})


def _suggest(trial: Any, name: str, axis: Axis) -> Any:
    if not isinstance(axis, Interval):
        return axis[trial.suggest_categorical(name, range(len(axis)))]
    if axis.whole:
        return trial.suggest_int(name, round(axis.low), round(axis.high), log=axis.log)
    return float(f"{trial.suggest_float(name, axis.low, axis.high, log=axis.log):.4g}")


def relative_score(results: Results, configuration: Configuration) -> float | None:
    """The mean over instances of a configuration's mean value, as a share of the defaults'.

    There is none unless both have all their runs.
    """
    shares = []
    for instance in results.manifest.instances:
        both = (configuration, results.manifest.configurations[0])
        ours, default = tallies = [results.tally(instance.name, one) for one in both]
        if not all(tally.values and tally.is_complete for tally in tallies):
            return None
        shares.append(ours.mean / default.mean if default.mean else 1.0 + ours.mean)
    return statistics.fmean(shares)
