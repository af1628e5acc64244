"""A run's final population, as an archive of genes and fitness."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.errors import InputError
from pfmap_deap.files.archive import read_archive, write_archive
from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.individual import Fitness, Individual, fitness_class

FORMAT = "pfmap-population"
VERSION = 1


def holds_levels(instance: Instance, population: Sequence[Any]) -> bool:
    """Whether the individuals are genes, and not real vectors or another encoding."""
    try:
        genes = np.array(population, float).reshape(len(population), instance.loci)
    except (TypeError, ValueError):
        return False
    return bool(np.isin(genes, np.arange(instance.levels + 1)).all())


def save_population(path: Path, instance: Instance, population: Sequence[Any]) -> None:
    """Write a population. An individual that has not been evaluated gets a fitness of NaN."""
    fitnesses: list[Any] = [getattr(individual, "fitness", Fitness()) for individual in population]
    weights = [float(weight) for weight in fitnesses[0].weights]
    not_evaluated = [np.nan] * len(weights)
    arrays = {
        "genes": np.array(population, np.int16).reshape(len(population), instance.loci),
        "fitness": np.array([fitness.values or not_evaluated for fitness in fitnesses], float),
    }
    write_archive(path, {"format": FORMAT, "version": VERSION, "weights": weights}, arrays)


def load_population(path: Path) -> list[Individual]:
    """Read a population. A fitness that was stored as NaN is invalid, in DEAP's sense."""
    if not path.exists():
        raise InputError(
            f"{path.parent}: holds no population. Only runs that are made while keep_populations "
            "is true store one; earlier runs are not repeated for it"
        )
    header, arrays = read_archive(path, FORMAT, VERSION)
    population = [Individual(genes) for genes in arrays["genes"]]
    for individual, values in zip(population, arrays["fitness"], strict=True):
        known = () if np.isnan(values).any() else tuple(values.tolist())
        individual.fitness = fitness_class(tuple(header["weights"]))(known)
    return population
