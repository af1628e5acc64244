"""How the effort to reach a known optimum grows with the size of a planted instance."""

import math
import statistics
from typing import Annotated

import typer
from common import Out, publish

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.radio.generator import BUILT_IN
from pfmap_deap.radio.planted import generate_planted

Sizes = Annotated[list[int] | None, typer.Argument(help="Numbers of receivers.")]
_SIZES = (400, 1000, 2000, 5000, 20_000)


def planted(sizes: Sizes = None, seconds: float = 30, seeds: int = 3, out: Out = None) -> None:
    """`memetic` on planted instances with R1's density, each seed on an instance of its own."""
    base = BUILT_IN["R1"]
    rows = []
    for receivers in console.track("Solving", sizes or _SIZES):
        transmitters = math.ceil(receivers * base.transmitters / base.receivers)
        shape = base._replace(receivers=receivers, transmitters=transmitters)
        usual, results = [], []
        for seed in range(1, seeds + 1):
            instance = generate_planted(shape, seed, "planted").instance
            usual.append(pf.conventional_plan(instance).covered)
            results.append(pf.solve(instance, cpu_seconds=seconds, target=receivers, seed=seed))
        rows.append(
            (
                receivers,
                transmitters,
                statistics.median(usual),
                min(result.value for result in results),
                sum(result.value == receivers for result in results),
                statistics.median(result.evaluations for result in results),
                round(statistics.median(result.cpu_seconds for result in results), 2),
            )
        )
    header = ["receivers", "transmitters", "conventional", "lowest", "optimal runs"]
    publish([*header, "evaluations", "CPU seconds"], rows, out)
