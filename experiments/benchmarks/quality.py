"""Coverage reached in equal time on one core."""

import itertools
import math
import statistics
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

import baselines
import numpy as np
import typer
from common import Out, Sources, load_all, publish

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.extras import require
from pfmap_deap.planning.diagnosis import diagnose

Contender = Callable[[pf.Instance, int, float], float]
Only = Annotated[list[str] | None, typer.Option(help="Run only this one; may be repeated.")]


def _ours(algorithm: str, instance: pf.Instance, seed: int, seconds: float, **given: Any) -> float:
    return pf.solve(instance, algorithm, seconds=seconds, seed=seed, parameters=given).value


def _pymoo(instance: pf.Instance, seed: int, seconds: float) -> float:
    """pymoo's GA as its manual sets it up for integers, on our evaluator of the paper's rule."""
    require("pymoo", "benchmark", "This contender")
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    evaluator = pf.make_toolbox(instance).evaluator

    class Coverage(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = [-evaluator.score(genes) for genes in x.astype(np.int16)]

    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    ga = GA(sampling=IntegerRandomSampling(), crossover=SBX(**rounded), mutation=PM(**rounded))
    problem = Coverage(n_var=instance.loci, xl=0, xu=instance.levels, vtype=int)
    ga.setup(problem, seed=seed, termination=("n_gen", 10**9))
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline and ga.has_next():
        ga.next()
    return -float(ga.opt[0].F[0])


_memetic = partial(_ours, "memetic")
CONTENDERS: dict[str, Contender] = {
    "memetic": _memetic,
    # One founder that cools for the whole time is plain annealing, on the same kernel.
    "annealing": partial(_memetic, founder_moves=10**9),
    "pymoo": _pymoo,
    "conventional": lambda instance, *_: pf.conventional_plan(instance).covered,
    "paper": partial(_ours, "paper"),
    "paper-numpy": partial(baselines.numpy_ga, generations=math.inf),
}
ABLATIONS: dict[str, Contender] = {
    "whole": _memetic,
    "no-local-search": partial(_memetic, improve="none"),
    "no-crossover": partial(_memetic, mate="none"),
    "no-restarts": partial(_memetic, restarts=False, founder_share=0),
    "short-founders": partial(_memetic, founder_share=0),
    "no-population": CONTENDERS["annealing"],
}


def contenders(
    sources: Sources = None, seconds: float = 10, seeds: int = 5, only: Only = None, out: Out = None
) -> None:
    """The median coverage of each algorithm."""
    _race(CONTENDERS, statistics.median, sources, seconds, seeds, only, out)


def ablation(
    sources: Sources = None, seconds: float = 10, seeds: int = 5, only: Only = None, out: Out = None
) -> None:
    """The mean coverage of the memetic algorithm with one part switched off at a time."""
    _race(ABLATIONS, statistics.fmean, sources, seconds, seeds, only, out)


def _race(
    runners: Mapping[str, Contender],
    average: Callable[[list[float]], float],
    sources: list[str] | None,
    seconds: float,
    seeds: int,
    only: list[str] | None,
    out: Out,
) -> None:
    if unknown := set(only or ()) - set(runners):
        raise typer.BadParameter(f"{unknown.pop()} is none of {', '.join(runners)}")
    names, instances = only or list(runners), load_all(sources)
    values = np.zeros((len(instances), seeds, len(names)))
    # Contenders take turns, so that a busy minute on the machine hits them alike.
    for i, seed, k in console.track("Racing", list(itertools.product(*map(range, values.shape)))):
        values[i, seed, k] = runners[names[k]](instances[i], seed + 1, seconds)
    table = np.apply_along_axis(average, 1, values)
    rows = [(one.name, *row) for one, row in zip(instances, table.round(1).tolist(), strict=True)]
    publish(["instance", *names], [*rows, ("total", *table.sum(axis=0).round(1).tolist())], out)


def hardness(sources: Sources = None, seconds: float = 2, out: Out = None) -> None:
    """The conventional plan and the best of ten greedy passes, beside a memetic plan."""
    rows = []
    for instance in console.track("Solving", load_all(sources)):
        usual = pf.conventional_plan(instance)
        toolbox = pf.make_toolbox(
            instance, seed=1, parameters={"population": "greedy", "assignment": "best"}
        )
        greedy = max(toolbox.evaluate(one)[0] for one in toolbox.population(10))
        plan = pf.solve(instance, seconds=seconds, seed=1).plan
        turned_away = diagnose(instance, plan).count("capacity")
        rows.append((instance.name, usual.covered, int(greedy), plan.covered, turned_away))
    rows.append(("total", *map(sum, list(zip(*rows, strict=True))[1:])))
    publish(["instance", "conventional", "greedy", "memetic", "unserved for capacity"], rows, out)
