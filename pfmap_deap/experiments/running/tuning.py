"""Searching `[sweep]` with Optuna on some instances, and scheduling the winner on others."""

import statistics
from collections.abc import Callable
from typing import NamedTuple

from pfmap_deap import limits
from pfmap_deap.errors import InputError, RunError
from pfmap_deap.experiments.design.configuring import ConfiguredAlgorithm, Configurer
from pfmap_deap.experiments.design.manifest import Configuration, Manifest, ParameterValues
from pfmap_deap.experiments.design.schedule import (
    Schedule,
    load_instances,
    make_schedule,
    with_objective,
)
from pfmap_deap.experiments.design.spec import Experiment
from pfmap_deap.experiments.running.proposals import PointProposer
from pfmap_deap.experiments.storage.measures import Hypervolume
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.extras import require
from pfmap_deap.files.documents import naming
from pfmap_deap.signatures import keyword_parameters
from pfmap_deap.usercode.loading import UserCode

# Runs what is missing of a schedule, and returns its results.
RunSchedule = Callable[[Schedule], Results]


class Trial(NamedTuple):
    """A configuration that was tried, and its `relative_score`."""

    configured: ConfiguredAlgorithm
    score: float | None  # None if it is infeasible on a tuning instance, or a run failed
    failed: int = 0  # how many runs failed


class Tuner:
    """Proposes configurations of one algorithm, and makes the schedules that run them."""

    def __init__(self, experiment: Experiment, code: UserCode, stored: Manifest | None) -> None:
        """Check the whole experiment. `stored` is the manifest of earlier trials, if any."""
        self.measure = experiment.spec.measure  # if none is given, the defaults' runs decide it
        self._reference_points: dict[str, list[float]] = {}
        spec, path = experiment
        with naming(path):
            if spec.tune is None:
                raise InputError("tune: is missing; add a [tune] table with test_instances")
            if spec.variants:
                raise InputError("variants: tuning takes one entry of algorithms in their place")
            if len(spec.algorithms) != 1:
                raise InputError("algorithms: tuning takes exactly one")
            self.tuning_spec = spec.tune
            self._tuning_instances = load_instances(path, "instances", spec.instances)
            self._test_instances = load_instances(
                path, "tune.test_instances", spec.tune.test_instances
            )
            instances = [*self._tuning_instances.values(), *self._test_instances.values()]
            self.experiment = with_objective(experiment, instances)
            self._configurer = Configurer(self.experiment, code, stored)
            (self._algorithm,) = self._configurer.families
            limits.check_count("tune.trials", spec.tune.trials, limits.MAX_CONFIGURATIONS)
            self.axes = self._configurer.tables.axes(self._algorithm)
            if not self.axes:
                raise InputError("sweep: is empty, so there is nothing to tune")
            self.default = self._configure({})
            self._check_axes()
            self._check_instances()
        self._optuna = require("optuna", "tune", "Tuning")

    def tuning_schedule(self, configured: list[ConfiguredAlgorithm]) -> Schedule:
        """Schedule the defaults and these configurations on the tuning instances."""
        spec = self.experiment.spec.model_copy(update={"repetitions": self.tuning_spec.repetitions})
        with_default = [self.default, *configured]
        schedule = make_schedule(self._configurer, spec, self._tuning_instances, with_default)
        points = schedule.manifest.reference_points | self._reference_points
        return schedule.with_manifest(measure=self.measure, reference_points=points)

    def test_schedule(self, best: ConfiguredAlgorithm) -> Schedule:
        """Schedule the defaults and the winner on the test instances."""
        spec = self.experiment.spec
        schedule = make_schedule(self._configurer, spec, self._test_instances, [self.default, best])
        return schedule.with_manifest(measure=self.measure)

    def search(self, run: RunSchedule, on_trial: Callable[[int, Trial], None]) -> list[Trial]:
        """Return the trial of the defaults, and then every other. No point is tried twice.

        The sampler is seeded, so a second search proposes the same trials and finds their runs.
        """
        proposer = PointProposer(self._optuna, self.axes, self.experiment.spec.seed, self._key_of)
        trials = [self._try_defaults(run)]
        proposer.exclude(self.default.configuration.key, trials[0].score)
        for number in range(1, self.tuning_spec.trials + 1):
            values = proposer.propose()
            if values is None:
                break
            trial = self._try(self._configure(values), run)
            proposer.report(trial.score)
            trials.append(trial)
            on_trial(number, trial)
        return trials

    def _key_of(self, values: ParameterValues) -> str:
        return self._configure(values).configuration.key

    def _try_defaults(self, run: RunSchedule) -> Trial:
        """Run the defaults, and fix the measure by them, so that all trials are scored alike."""
        results = run(self.tuning_schedule([]))
        if results.failures:
            failure = results.failures[0]
            raise RunError(f"a run of {failure.configuration} failed:\n{failure.traceback}")
        if results.measure_fault:
            raise InputError(results.measure_fault)
        spec = self.experiment.spec
        if spec.measure is not None:
            self.measure = spec.measure
        elif self._sweeps_fitness():
            self.measure = spec.objective  # values of different functions cannot be compared
        else:
            self.measure = results.measure.name
        if isinstance(results.measure, Hypervolume):
            points = results.measure.reference_points
            self._reference_points = {name: point.tolist() for name, point in points.items()}
        return Trial(self.default, relative_score(results, self.default.configuration))

    def _sweeps_fitness(self) -> bool:
        fitness = self.default.settings.operators.get("evaluate")
        parameters = keyword_parameters(fitness.function) if fitness else {}
        return any(name in ("evaluate", "weights", *parameters) for name in self.axes)

    def _try(self, configured: ConfiguredAlgorithm, run: RunSchedule) -> Trial:
        schedule = self.tuning_schedule([configured])
        if schedule.manifest.infeasible:
            return Trial(configured, score=None)
        results = run(schedule)
        score = relative_score(results, configured.configuration)
        return Trial(configured, score, failed=len(results.failures))

    def _configure(self, values: ParameterValues) -> ConfiguredAlgorithm:
        return self._configurer.configure(self._algorithm, values)

    def _check_axes(self) -> None:
        """Configure each listed value and each end of a range, so that a bad one fails at once."""
        candidates = {
            name: axis if isinstance(axis, list) else [axis.at(0), axis.at(1)]
            for name, axis in self.axes.items()
        }
        first_values = {name: values[0] for name, values in candidates.items()}
        for name, values in candidates.items():
            for value in values:
                self._configure(first_values | {name: value})

    def _check_instances(self) -> None:
        tuning_digests = {instance.digest for instance in self._tuning_instances.values()}
        for name, instance in self._test_instances.items():
            if instance.digest in tuning_digests:
                raise InputError(f"tune.test_instances: {name} is also a tuning instance")
        for schedule in (self.tuning_schedule([]), self.test_schedule(self.default)):
            if schedule.manifest.infeasible:
                first = schedule.manifest.infeasible[0]
                raise InputError(f"the defaults cannot run on {first.instance}: {first.reason}")


def relative_score(results: Results, configuration: Configuration) -> float | None:
    """Return a configuration's mean as a share of the defaults', averaged over instances.

    More is better, also for a measure that is minimised.
    The defaults are the manifest's first configuration. Unless both have all their runs, there is
    no score.
    """
    shares = []
    for instance in results.manifest.instances:
        tried = results.run_counts(instance.name, configuration)
        default = results.run_counts(instance.name, results.manifest.configurations[0])
        if not all(counts.values and counts.is_complete for counts in (tried, default)):
            return None
        shares.append(_share_of_default(tried.mean, default.mean, results.measure.sign))
    return statistics.fmean(shares)


def _share_of_default(tried: float, default: float, sign: int) -> float:
    """1, plus the gain as a share of the defaults' value. Half the cost gives 1.5."""
    if sign > 0 and default > 0:
        return tried / default
    return 1 + sign * (tried - default) / (abs(default) or 1)
