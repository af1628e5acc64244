"""The paper's crossover and mutation for a whole generation at once.

Each gives the results of copying the individuals and calling its operator on each, without the cost
of those calls. An operator is found by its identity, so a user's wrapper around one is not skipped.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.crossover import children_of, delta_cov_crossover
from pfmap_deap.operators.individual import Individual, are_built_in, clone, offspring
from pfmap_deap.operators.mutation import level_down_mutation, lower_levels


def _cross_all(
    parents: Sequence[Individual], *, evaluator: Evaluator
) -> Iterator[list[Individual]]:
    """Yield the children of the first two parents, then those of the next two, and so on."""
    for first, second in zip(parents[::2], parents[1::2], strict=True):
        genes = children_of(evaluator, first.tobytes(), second.tobytes())
        yield [offspring(genes[0], first), offspring(genes[1], second)]


def _mutate_all(
    parents: Sequence[Individual],
    *,
    instance: Instance,
    rng: np.random.Generator,
    mutation_loci: Literal["on", "all"] = "on",
) -> Iterator[list[Individual]]:
    genes = bytearray().join(parents)
    rows = np.frombuffer(genes, np.int16).reshape(len(parents), instance.loci)
    lower_levels(rows, rng.random((len(parents), instance.frequencies)), mutation_loci == "all")
    mutated = bytes(genes)
    size = rows.strides[0]
    yield [offspring(mutated[i * size : (i + 1) * size], one) for i, one in enumerate(parents)]


_BATCHED: list[tuple[object, Callable[..., Iterator[list[Individual]]]]] = [
    (delta_cov_crossover, _cross_all),
    (level_down_mutation, _mutate_all),
]


def in_batches(
    operator: Any, cloner: Any, parents: Sequence[Any], loci: int
) -> Iterator[list[Individual]] | None:
    """The offspring, in parts between which time can be checked, or None if that takes calls."""
    if type(operator) is not partial or getattr(cloner, "func", None) is not clone:
        return None
    for function, batched in _BATCHED:
        if (
            operator.func is function
            and are_built_in(parents, loci)
            and not any(map(vars, parents))
        ):
            return batched(parents, **operator.keywords)
    return None
