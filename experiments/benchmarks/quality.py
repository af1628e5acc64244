"""Coverage reached in equal processor time on one core."""

import itertools
import math
import multiprocessing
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
from pfmap_deap.api import warm_up
from pfmap_deap.evaluator.evaluator import Rule
from pfmap_deap.experiments.inference import signed_rank
from pfmap_deap.extras import require
from pfmap_deap.planning.diagnosis import diagnose

Contender = Callable[[pf.Instance, int, float], float]
Only = Annotated[list[str] | None, typer.Option(help="Run only this one; may be repeated.")]
Cores = Annotated[int, typer.Option(help="Runs at once, each on one core.")]


def _ours(algorithm: str, instance: pf.Instance, seed: int, seconds: float, **given: Any) -> float:
    return pf.solve(instance, algorithm, cpu_seconds=seconds, seed=seed, parameters=given).value


def _paper_rescored(instance: pf.Instance, seed: int, seconds: float) -> float:
    plan = pf.solve(instance, "paper", cpu_seconds=seconds, seed=seed).plan
    return pf.evaluate(instance, plan.power_dbm, assignment="best").covered


def _pymoo(instance: pf.Instance, seed: int, seconds: float, rule: Rule, final_rule: Rule) -> float:
    """pymoo's GA as its manual sets it up for integers, on our evaluator of the `rule`."""
    require("pymoo", "benchmark", "This contender")
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    toolbox = pf.make_toolbox(instance, parameters={"assignment": rule})
    evaluator = toolbox.evaluator
    score = evaluator.score if rule == "paper" else toolbox.value

    class Coverage(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = [-score(genes) for genes in x.astype(np.int16)]

    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    ga = GA(sampling=IntegerRandomSampling(), crossover=SBX(**rounded), mutation=PM(**rounded))
    problem = Coverage(n_var=instance.loci, xl=0, xu=instance.levels, vtype=int)
    ga.setup(problem, seed=seed, termination=("n_gen", 10**9))
    deadline = time.process_time() + seconds
    while time.process_time() < deadline and ga.has_next():
        ga.next()
    return evaluator.value(evaluator.links(ga.opt[0].X.astype(np.int16), final_rule))


_memetic = partial(_ours, "memetic")
CONTENDERS: dict[str, Contender] = {
    "memetic": _memetic,
    # One restart that cools for the whole time is plain annealing, on the same kernel.
    "annealing": partial(_memetic, founder_moves=10**9, founder_share=1.0),
    # Those that end in -best search under that rule. Those that end in -rescored search under the
    # paper's, which is faster, and get the best assignment for their final powers.
    "pymoo-best": partial(_pymoo, rule="best", final_rule="best"),
    "pymoo-rescored": partial(_pymoo, rule="paper", final_rule="best"),
    "pymoo": partial(_pymoo, rule="paper", final_rule="paper"),
    "paper-best": partial(_ours, "paper", assignment="best"),
    "paper-rescored": _paper_rescored,
    "paper": partial(_ours, "paper"),
    "conventional": lambda instance, *_: pf.conventional_plan(instance).covered,
    "paper-numpy": partial(baselines.numpy_ga, generations=math.inf),
}
ABLATIONS: dict[str, Contender] = {
    "whole": _memetic,
    "no-population": CONTENDERS["annealing"],
    "no-crossover": partial(_memetic, mate="none"),
    "ruin": partial(_memetic, mutate="ruin"),
    "no-exchanges": partial(_memetic, exchanges=0),
    "no-bonus": partial(_memetic, unserved_bonus=0),
    "hot-children": partial(_memetic, child_moves=100, child_temperature=1.0),
    "partition": partial(_memetic, mate="partition"),
    "regions": partial(_memetic, mate="region"),
    "classes": partial(_memetic, mate="classes"),
    "no-crowding": partial(_memetic, die="worst"),
}


def contenders(
    sources: Sources = None,
    seconds: float = 10,
    seeds: int = 5,
    only: Only = None,
    cores: Cores = 1,
    out: Out = None,
) -> None:
    """The median coverage of each algorithm, and the lowest of the first."""
    names, instances, values = _compare(CONTENDERS, sources, seconds, seeds, only, cores)
    table = np.column_stack([np.median(values, axis=1), values[:, :, 0].min(axis=1)])
    rows = [(one.name, *row) for one, row in zip(instances, table.tolist(), strict=True)]
    header = ["instance", *names, f"lowest {names[0]}"]
    publish(header, [*rows, ("total", *table.sum(axis=0).tolist())], out)


def ablation(
    sources: Sources = None,
    seconds: float = 10,
    seeds: int = 5,
    only: Only = None,
    cores: Cores = 1,
    out: Out = None,
) -> None:
    """The memetic algorithm's mean coverage with a part changed, and a paired test of each."""
    names, instances, values = _compare(ABLATIONS, sources, seconds, seeds, only, cores)
    rows = []
    for instance, own in zip(instances, values, strict=True):
        tests = [round(signed_rank(own[:, 0] - other)[1], 4) for other in own.T[1:]]
        rows.append((instance.name, *own.mean(axis=0).round(1).tolist(), *tests))
    publish(["instance", *names, *(f"p, {name}" for name in names[1:])], rows, out)


def _compare(
    runners: Mapping[str, Contender],
    sources: list[str] | None,
    seconds: float,
    seeds: int,
    only: list[str] | None,
    cores: int,
) -> tuple[list[str], list[pf.Instance], np.ndarray]:
    """Run the contenders. The values are indexed by instance, seed and contender."""
    if unknown := set(only or ()) - set(runners):
        raise typer.BadParameter(f"{unknown.pop()} is none of {', '.join(runners)}")
    names = only or list(runners)
    instances = load_all(sources)
    warm_up("memetic")
    # Contenders take turns, so that a busy minute on the machine hits them alike.
    for instance, seed, name in itertools.product(instances, range(1, seeds + 1), names):
        _runs.append(partial(runners[name], instance, seed, seconds))
    with multiprocessing.get_context("fork").Pool(cores) as pool:
        finished = pool.imap(_do_run, range(len(_runs)))
        values = [next(finished) for _ in console.track("Racing", _runs)]
    return names, instances, np.reshape(values, (len(instances), seeds, len(names)))


_runs: list[Callable[[], float]] = []  # forked workers inherit these, so none is pickled


def _do_run(number: int) -> float:
    return _runs[number]()


def front(source: str = "R4", seconds: float = 30, single: float = 10, out: Out = None) -> None:
    """Each point of a front against changes, beside a search for that number of changes alone."""
    instance = pf.load_instance(source)
    rows = []
    points = pf.tradeoff(instance, "changes", seconds=seconds, seed=1).points
    for point in console.track("Solving", points[1:]):
        limit = {"start": "conventional", "max_changes": int(point.cost)}
        alone = pf.solve(instance, seconds=single, seed=1, **limit).value
        rows.append((int(point.cost), point.value, alone, round(100 * point.value / alone, 1)))
    publish(["changes", "front", "alone", "%"], rows, out)


def hardness(sources: Sources = None, seconds: float = 2, out: Out = None) -> None:
    """The conventional plan and the best of ten greedy passes, beside a memetic plan."""
    rows = []
    for instance in console.track("Solving", load_all(sources)):
        usual = pf.conventional_plan(instance)
        toolbox = pf.make_toolbox(
            instance, seed=1, parameters={"population": "greedy", "assignment": "best"}
        )
        greedy = max(toolbox.evaluate(one)[0] for one in toolbox.population(10))
        plan = pf.solve(instance, cpu_seconds=seconds, seed=1).plan
        turned_away = diagnose(instance, plan).count("capacity")
        rows.append((instance.name, usual.covered, int(greedy), plan.covered, turned_away))
    _names, *columns = zip(*rows, strict=True)
    rows.append(("total", *map(sum, columns)))
    publish(["instance", "conventional", "greedy", "memetic", "unserved for capacity"], rows, out)
