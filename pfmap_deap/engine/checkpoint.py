"""The whole state of an evolution between two generations, stored without pickle.

A run that holds something that cannot be stored writes no checkpoint. If it is broken off, it
starts again, and so still ends as an unbroken one does.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pfmap_deap.engine.stored_values import Encoder, UnstorableError, decode, refill
from pfmap_deap.errors import InputError
from pfmap_deap.files.archive import read_archive, write_archive
from pfmap_deap.operators.individual import Individual, own_attributes, view
from pfmap_deap.usercode.snapshot import snapshot

if TYPE_CHECKING:
    from pfmap_deap.engine.run import Run

FORMAT = "pfmap-checkpoint"
VERSION = 2
_COUNTERS = ("generation", "evaluations", "improved_at", "best")
_FIRST_COLUMNS = ("gen", "evaluations", "seconds", "best", "mean")


@dataclass(frozen=True)
class Checkpoints:
    path: Path
    every_seconds: float


class Checkpointer:
    def __init__(self, checkpoints: Checkpoints, own_code: Sequence[object]) -> None:
        self._path, self._every_seconds = checkpoints.path, checkpoints.every_seconds
        self._saved_at = 0.0
        self._own_code = tuple(own_code)
        self._fresh_code = snapshot(self._own_code, into_files=True).digest

    def save_if_due(self, run: "Run") -> None:
        if run.seconds - self._saved_at < self._every_seconds:
            return
        try:
            if snapshot(self._own_code, into_files=True).digest != self._fresh_code:
                raise UnstorableError("a global variable or a closure that has changed")
            write_archive(self._path, *_contents(run))
        except UnstorableError as error:
            self._every_seconds = math.inf
            run.note(
                f"A checkpoint cannot hold {error}, so no more were written. Keep what changes in "
                "run.state or on the individuals, as numbers, text, arrays and containers of them."
            )
        self._saved_at = run.seconds

    def load(self, run: "Run", n: int | None) -> list[Individual] | None:
        """Put the run back as it was, and return its population."""
        if not self._path.exists():
            return None
        try:
            header, arrays = read_archive(self._path, FORMAT, VERSION)
        except InputError:
            return None  # a damaged checkpoint costs only its own run's progress
        if header["version"] == 1:
            if self._own_code:
                return None  # it may lack what that code kept
            header = _from_version_1(header, arrays)
        # No file names a class: the start operator shows which ones to use.
        like = run.fresh(n)[0]
        blank = [Individual.__new__(type(like), genes) for genes in arrays["genes"]]
        self._stored = partial(_restore, run, header, arrays, blank, type(like.fitness))
        return self._stored()

    def load_again(self, run: "Run", population: Sequence[Any]) -> None:
        """What a loop does between `begin` and `continues` was meant for a start, and is undone."""
        restored = self._stored()
        if isinstance(population, list):
            population[:] = restored
        run._is_reregistered, self._saved_at = False, run.seconds


def _contents(run: "Run") -> tuple[dict[str, Any], dict[str, Any]]:
    monitor, history, encode = run._monitor, run._history, Encoder()
    individuals: list[Any] = [run.fittest, *run.population]
    if {(type(one), type(getattr(one, "fitness", None))) for one in individuals} != {run._classes}:
        raise UnstorableError("individuals of other classes than those of the start population")
    if run._is_reregistered:
        raise UnstorableError("an operator that was registered after the start")
    if run.findings.solution is not run._start_solution:
        raise UnstorableError("a solution that was offered")
    # An individual that is there twice is stored once, so that it is one again.
    places: dict[int, int] = {}
    order = [places.setdefault(id(one), len(places)) for one in individuals]
    individuals = list({id(one): one for one in individuals}.values())
    # Stock DEAP operators draw from `random`, and a user's may draw from `numpy.random`.
    legacy: Any = np.random.get_state()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "seconds": monitor.clock.seconds,
        "cpu_seconds": monitor.clock.cpu_seconds,
        **{name: getattr(monitor, name) for name in _COUNTERS},
        "state": encode(run.state),
        "notes": list(run._notes),
        "own_fitness": encode(history.fitness),
        "logbook": encode(tuple(history.logbook)),
        "order": order,
        "extras": [encode((own_attributes(one), vars(one.fitness))) for one in individuals],
        "generator": dict(run._toolbox.rng.bit_generator.state),
        "random": random.getstate(),
        "numpy_random": [legacy[0], legacy[1].tolist(), *legacy[2:]],
    }
    hinted = [i for i, individual in enumerate(individuals) if individual.links is not None]
    arrays = {
        "genes": np.array(individuals, np.int16),
        "hinted": np.array(hinted, np.int64),
        "links": np.array([individuals[i].links for i in hinted], np.int32),
    }
    return header, arrays


def _restore(
    run: "Run",
    header: dict[str, Any],
    arrays: dict[str, Any],
    individuals: list[Individual],
    fitness_type: type,
) -> list[Individual]:
    """Fills the individuals in place, and returns the population."""
    for individual, genes, extras in zip(
        individuals, arrays["genes"], header["extras"], strict=True
    ):
        view(individual)[:], individual.fitness, individual.links = genes, fitness_type(), None
        attributes, fitness = decode(extras)
        vars(individual).clear()
        for name, value in attributes.items():
            setattr(individual, name, value)
        individual.fitness.__dict__.update(fitness)
    for index, links in zip(arrays["hinted"], arrays["links"], strict=True):
        individuals[index].links = links
    fittest, *population = (individuals[index] for index in header["order"])
    monitor, history = run._monitor, run._history
    for name in _COUNTERS:
        setattr(monitor, name, header[name])
    if run._meter:
        run._meter.restore(fittest)
    history.fitness = decode(header["own_fitness"])
    history.logbook.clear()
    for row in decode(header["logbook"]):
        history.append(row)
    refill(run.state, decode(header["state"]))
    for text in header["notes"]:
        run.note(text)
    run._toolbox.rng.bit_generator.state = header["generator"]
    version, words, gauss = header["random"]
    random.setstate((version, tuple(words), gauss))
    np.random.set_state(tuple(header["numpy_random"]))
    monitor.clock.set(header["seconds"], header["cpu_seconds"])
    return population


def _from_version_1(header: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
    encode = Encoder()
    rows = [dict(zip(_FIRST_COLUMNS, row, strict=True)) for row in arrays["logbook"].tolist()]
    for row in rows:
        row.update(gen=int(row["gen"]), evaluations=int(row["evaluations"]))
    return header | {
        "cpu_seconds": header["seconds"],
        "state": encode(header["memory"]),
        "notes": [],
        "own_fitness": encode(()),
        "logbook": encode(rows),
        "order": range(len(arrays["genes"])),
        "extras": [encode(({}, {"wvalues": tuple(row)})) for row in arrays["fitness"].tolist()],
    }
