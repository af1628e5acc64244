"""Memetic search, exact neighbourhoods, and then bounds."""

from typing import Any

from pfmap_deap.algorithms.memetic import memetic, start_small
from pfmap_deap.engine.algorithm import Setup, algorithm
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import InputError
from pfmap_deap.exact.process import best_solution, prepare_solver, run_solver
from pfmap_deap.exact.regions import bound_by_regions
from pfmap_deap.exact.sizes import check_model_size
from pfmap_deap.model.instance import TOLERANCE, Instance
from pfmap_deap.operators.ranges import Count, PositiveShare

# Of the time that is left when each phase begins.
_NEIGHBOURHOOD_SHARE = 0.25
_REGION_SHARE = 0.8


def _why_too_large(instance: Instance) -> str | None:
    """Why the whole model does not fit into memory, if it does not."""
    try:
        check_model_size(instance, "power-indexed")
    except InputError as error:
        return str(error)
    return None


def _check(setup: Setup) -> None:
    start_small(setup)
    if reason := _why_too_large(setup.instance):
        setup.notes.append(f"The whole model is left out. {reason}")
    prepare_solver(setup, "hybrid", "pyscipopt", "highspy")


@algorithm(extends=memetic, prepare=_check, revision=2)
def hybrid(
    toolbox: Toolbox,
    run: Run,
    *,
    search_share: PositiveShare = 0.3,
    free_transmitters: Count = 3,
    **memetic_parameters: Any,
) -> None:
    """Limits on generations, evaluations and stagnation end only the memetic phase."""
    with run.phase(search_share * run.seconds_left):
        memetic(toolbox, run, **memetic_parameters)
    if _next_phase_is_due(run):
        seconds = _NEIGHBOURHOOD_SHARE * run.seconds_left
        run_solver("neighbourhoods", toolbox, seconds, free=free_transmitters)
    if _next_phase_is_due(run):
        with run.phase(_REGION_SHARE * run.seconds_left):
            links = best_solution(toolbox).links
            run.findings.bound, genes = bound_by_regions(
                toolbox.evaluator, links, lambda: not run.has_time()
            )
        if genes is not None:
            run.offer(genes)
    if _next_phase_is_due(run) and not _why_too_large(toolbox.instance):
        run_solver("whole_model", toolbox, run.seconds_left)


def _next_phase_is_due(run: Run) -> bool:
    """Log the phase that has ended. Another follows while there is time and a gap to the bound."""
    run.log()
    run.ends_by(None)
    is_optimal = run.offered_value >= run.findings.bound * (1 - TOLERANCE)
    return run.has_time() and not is_optimal
