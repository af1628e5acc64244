"""From an experiment's algorithms and a point's swept values to a configuration."""

from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

from pfmap_deap.algorithms import BUILT_IN
from pfmap_deap.engine import diagnostics
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.keys import CodeHasher, make_key
from pfmap_deap.experiments.design.manifest import (
    Configuration,
    Manifest,
    ParameterValues,
    as_plain,
    label_of,
)
from pfmap_deap.experiments.design.recipes import AlgorithmRecipe, RecipeMaker
from pfmap_deap.experiments.design.spec import Experiment, ExperimentSpec, VariantSpec, as_limits
from pfmap_deap.experiments.design.sweeps import ParameterTables
from pfmap_deap.files.documents import naming
from pfmap_deap.migrations.keys_v1 import InheritedKeys
from pfmap_deap.parameters import AlgorithmSettings, Parameters, find_algorithm, find_statistics
from pfmap_deap.usercode.loading import UserCode
from pfmap_deap.usercode.source_digest import source_digest


class ConfiguredAlgorithm(NamedTuple):
    """One configuration in its three forms."""

    configuration: Configuration  # for the manifest
    settings: AlgorithmSettings  # for this process, with the functions loaded
    recipe: AlgorithmRecipe  # for a worker


class Configurer:
    """Loads an experiment's algorithms and statistics, and makes configurations of them."""

    def __init__(self, experiment: Experiment, code: UserCode, stored: Manifest | None) -> None:
        """`stored` is the results folder's manifest, whose keys the configurations keep."""
        self.experiment = experiment
        spec = experiment.spec
        self._inherited_keys = InheritedKeys(_resumable_configurations(stored, spec), source_digest)
        self._hasher = CodeHasher()
        if spec.variants:
            self._entries = {name: variant.algorithm for name, variant in spec.variants.items()}
        else:
            names = _distinct_names(spec.algorithms, code)
            self._entries = dict(zip(names, spec.algorithms, strict=True))
        self.families: dict[str, Parameters] = {}  # by the name of the variant or algorithm
        for name, entry in self._entries.items():
            if spec.variants:  # a variant's name is no part of its key, so that it can change
                with naming(f"variants.{name}"):
                    self.families[name] = find_algorithm(entry, code)
            else:
                self.families[name] = find_algorithm(entry, code, name)
        self.tables = ParameterTables(spec, self.families)
        self.statistics = find_statistics(spec.statistics, code)
        self.statistic_hashes = {
            name: self._hasher.of_function(bound.named) for name, bound in self.statistics.items()
        }
        if spec.diagnostics:
            self.statistic_hashes |= dict.fromkeys(diagnostics.MEANINGS, diagnostics.REVISION)
        self._recipes = RecipeMaker(spec.statistics, list(self.statistics.values()), self._hasher)

    def configure(self, family: str, swept: ParameterValues) -> ConfiguredAlgorithm:
        """Combine the family's fixed values with those of one design point."""
        parameters = self.families[family]
        given = self.tables.fixed(family) | swept
        # Values of operators that this point does not use are left out.
        applicable = parameters.possible(given.items())
        given = {name: value for name, value in given.items() if name in applicable}
        swept = {name: value for name, value in swept.items() if name in applicable}
        with naming(f"variants.{family}") if self.experiment.spec.variants else nullcontext():
            settings = parameters.resolve(dict(given))
        configuration = self._describe(family, settings, given, swept)
        recipe = self._recipes.make(settings.name, self._entries[family], settings)
        return ConfiguredAlgorithm(configuration, settings, recipe)

    def _describe(
        self,
        family: str,
        settings: AlgorithmSettings,
        given: ParameterValues,
        swept: ParameterValues,
    ) -> Configuration:
        spec = self.experiment.spec
        variant = spec.variants.get(family, VariantSpec())
        variant_name = family if spec.variants else None
        limits = as_limits(variant.stop or spec.stop)
        labels = {name: self.tables.label(family, name, value) for name, value in swept.items()}
        shown = settings.values.keys() - settings.hashed_with_code
        values = {name: as_plain(value) for name, value in settings.values.items() if name in shown}
        values |= {name: label for name, label in labels.items() if callable(swept[name])}
        sources = self._hasher.of_settings(settings)
        key_with = partial(make_key, spec, limits, settings)
        configuration = Configuration(
            algorithm=settings.name,
            label=label_of(labels, variant_name),
            swept=labels,
            given={name: as_plain(given[name]) for name in settings.typed},
            parameters=values,
            sources=sources,
            key=key_with(sources),
            stop=limits,
            revision=settings.revision,
            variant=variant_name,
            repetitions=variant.repetitions,
            fitness_name=self._fitness_name(settings),
        )
        key = self._inherited_keys.key_of(configuration, settings.operators, key_with)
        return configuration.model_copy(update={"key": key})

    def _fitness_name(self, settings: AlgorithmSettings) -> str | None:
        fitness = settings.operators.get("evaluate")
        if fitness is None:
            return None
        return self._hasher.of_fitness(partial(fitness.function, **fitness.arguments))


def _resumable_configurations(stored: Manifest | None, spec: ExperimentSpec) -> list[Configuration]:
    """Return the stored configurations, if their runs can belong to this experiment."""
    if stored is None or stored.merged_seeds:
        return []
    if stored.objective != spec.objective or stored.seed != spec.seed:
        return []
    return stored.listed


def _distinct_names(entries: Sequence[Any], code: UserCode) -> list[str]:
    """Name each algorithm after its function.

    Where functions share a name, one that was given as text is called by that whole text, and one
    that was given as an object is numbered.
    """
    if len(set(map(repr, entries))) < len(entries):
        raise InputError("algorithms: one is listed twice")
    function_names = [find_algorithm(entry, code).name for entry in entries]
    uses = Counter(entry for entry in entries if isinstance(entry, str) and entry in BUILT_IN)
    names = []
    for entry, name in zip(entries, function_names, strict=True):
        if isinstance(entry, str):
            names.append(entry if function_names.count(name) > 1 else name)
        else:
            uses[name] += 1
            names.append(name if uses[name] == 1 else f"{name}-{uses[name]}")
    return names
