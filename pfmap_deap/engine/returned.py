"""What an algorithm returns. It is its evaluations and offers that decide the plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.engine.state import RunState
from pfmap_deap.model.instance import Instance

_IGNORED_NOTE = (
    "The solution that the algorithm returned is not the plan, which is that of the fittest "
    "individual that it evaluated. To make it the plan, call run.offer(genes). To keep a "
    "constraint when a limit ends the run, put it into your fitness."
)


def take_returned(state: RunState, returned: Any) -> None:
    """Keep a returned population, and say so if a returned solution is not the run's."""
    # DEAP's loops return their population and a logbook.
    first = returned[0] if isinstance(returned, tuple) and returned else returned
    if isinstance(first, Sequence) and first and hasattr(first[0], "fitness"):
        state.population = first
        return
    evaluator = state.toolbox.evaluator
    # SciPy's results have their solution in `x`, and pymoo's in `X`.
    candidates = (returned, first, getattr(returned, "x", None), getattr(returned, "X", None))
    vectors = (_as_vector(candidate, evaluator.instance) for candidate in candidates)
    vector = next((one for one in vectors if one is not None), None)
    if vector is None:
        return
    state.offer_incumbent()
    if state.findings.solution is None:
        state.offer(vector)
    elif not np.array_equal(vector.round(), state.findings.solution.genes):
        state.note(_IGNORED_NOTE)


def _as_vector(candidate: Any, instance: Instance) -> Floats | None:
    """Numbers with the shape of genes, whole or not."""
    try:
        numbers = np.asarray(candidate, float)
    except (TypeError, ValueError):
        return None
    shapes = ((instance.loci,), (instance.transmitters, instance.frequencies))
    return numbers.ravel() if numbers.shape in shapes else None
