"""BM-PFMAP, the paper's big-M model."""

from typing import Literal

from pfmap_deap.engine.algorithm import Setup, algorithm
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.exact.process import prepare_solver, run_solver
from pfmap_deap.exact.sizes import check_model_size


def _check(setup: Setup) -> None:
    if setup.parameters["powers"] == "continuous":
        setup.notes.append(
            "Continuous powers are no plan; the plan rounds them, and keeps the links that hold."
        )
    prepare_solver(setup, "bigm", "highspy")
    check_model_size(setup.instance, "bigm")


@algorithm(operators=None, prepare=_check, revision=2)
def bigm(toolbox: Toolbox, run: Run, *, powers: Literal["levels", "continuous"] = "levels") -> None:
    """Solve the model with HiGHS. The paper's powers are continuous."""
    continuous = powers == "continuous"
    run.findings.claimed = 0.0
    run.findings.continuous = 0.0 if continuous else None
    run_solver("bigm", toolbox, run.seconds_left, continuous=continuous)
