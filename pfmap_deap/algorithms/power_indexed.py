"""The power-indexed model, after WPLAN (D'Andreagiovanni, Mannino and Sassano, 2013)."""

from pfmap_deap.engine.algorithm import Setup, algorithm
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.exact.process import prepare_solver, run_solver
from pfmap_deap.exact.sizes import check_model_size


def _check(setup: Setup) -> None:
    prepare_solver(setup, "power-indexed", "pyscipopt", "highspy")
    check_model_size(setup.instance, "power-indexed")


@algorithm(operators=None, prepare=_check, revision=2)
def power_indexed(toolbox: Toolbox, run: Run, *, growing_levels: bool = True) -> None:
    """Solve the model with SCIP, on more and more power levels or on all at once."""
    run_solver("growing_levels" if growing_levels else "whole_model", toolbox, run.seconds_left)
