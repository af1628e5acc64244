"""The whole state of an evolution between two generations, stored without pickle."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.algorithms.monitor import Monitor
from pfmap_deap.files.archive import read_archive, write_archive
from pfmap_deap.operators.individual import Individual

FORMAT = "pfmap-checkpoint"
VERSION = 1
_COUNTERS = ("generation", "evaluations", "improved_at", "best")


@dataclass(frozen=True)
class Checkpoints:
    path: Path
    every_seconds: float


def save_checkpoint(
    path: Path,
    individuals: Sequence[Individual],
    monitor: Monitor,
    rng: np.random.Generator,
    memory: dict[str, Any],
) -> None:
    # Stock DEAP operators draw from `random`, and a user's may draw from `numpy.random`.
    legacy: Any = np.random.get_state()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "seconds": monitor.seconds,
        **{name: getattr(monitor, name) for name in _COUNTERS},
        "memory": memory,
        "generator": dict(rng.bit_generator.state),
        "random": random.getstate(),
        "numpy_random": [legacy[0], legacy[1].tolist(), *legacy[2:]],
    }
    hinted = [i for i, individual in enumerate(individuals) if individual.links is not None]
    columns = monitor.logbook.header
    arrays = {
        "genes": np.array(individuals, np.int16),
        "fitness": np.array([individual.fitness.values for individual in individuals]),
        "hinted": np.array(hinted, np.int64),
        "links": np.array([individuals[i].links for i in hinted], np.int32),
        "logbook": np.array([[row[key] for key in columns] for row in monitor.logbook], float),
    }
    write_archive(path, header, arrays)


def load_checkpoint(
    path: Path, monitor: Monitor, rng: np.random.Generator, memory: dict[str, Any]
) -> list[Individual]:
    """Put the monitor, the generators and `memory` back, and return the individuals."""
    header, arrays = read_archive(path, FORMAT, VERSION)
    individuals = [Individual(genes) for genes in arrays["genes"]]
    for individual, values in zip(individuals, arrays["fitness"].tolist(), strict=True):
        individual.fitness.values = tuple(values)
    for index, links in zip(arrays["hinted"], arrays["links"], strict=True):
        individuals[index].links = links
    for name in _COUNTERS:
        setattr(monitor, name, header[name])
    for generation, evaluations, seconds, best, mean in arrays["logbook"].tolist():
        monitor.logbook.record(
            gen=int(generation),
            evaluations=int(evaluations),
            seconds=seconds,
            best=best,
            mean=None if math.isnan(mean) else mean,
        )
    memory.update(header["memory"])
    rng.bit_generator.state = header["generator"]
    version, words, gauss = header["random"]
    random.setstate((version, tuple(words), gauss))
    np.random.set_state(tuple(header["numpy_random"]))
    monitor.set_clock(header["seconds"])
    return individuals
