"""The objective throughput: what the search gains, and whether its assignment is exact."""

import statistics
from typing import Annotated

import numpy as np
import typer
from common import Out, load_all, publish
from scipy import optimize, sparse

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.evaluator.balancing import marginal_costs
from pfmap_deap.evaluator.best_rule import find_options
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.plan import genes_of

Sources = Annotated[list[str], typer.Argument(help="Folders or files, without demands.")]


def throughput(sources: Sources, seconds: float = 10, seeds: int = 5, out: Out = None) -> None:
    """The conventional plan's throughput and the memetic search's, in Mbit/s."""
    rows = []
    for instance in console.track("Solving", load_all(sources)):
        usual = pf.conventional_plan(instance, objective="throughput").value("throughput")
        results = [
            pf.solve(instance, objective="throughput", cpu_seconds=seconds, seed=seed)
            for seed in range(1, seeds + 1)
        ]
        values = [result.value for result in results]
        shortfall = 100 * (1 - values[0] / _linear_optimum(instance, results[0].plan))
        figures = (usual, statistics.median(values), min(values))
        rounded = [float(f"{mbps:.5g}") for mbps in figures]
        rows.append((instance.name, *rounded, round(shortfall, 6) + 0.0))
    publish(["instance", "conventional", "median", "lowest", "assignment under LP, %"], rows, out)


def _linear_optimum(instance: pf.Instance, plan: pf.Plan) -> float:
    """The best throughput of the plan's powers, by a linear program that HiGHS solves.

    It has a column for each option, and for each place in a cell. Later places cost more.
    """
    evaluator = Evaluator(instance, "throughput")
    radio = evaluator.radio
    options = find_options(radio, evaluator.by_receiver, genes_of(instance, plan.power_dbm))
    places = np.bincount(options.cell, minlength=instance.loci)
    place_costs = np.concatenate([marginal_costs(count)[1:] for count in places])

    def members(rows: np.ndarray, count: int) -> sparse.coo_array:
        columns = np.arange(len(rows))
        return sparse.coo_array((np.ones(len(rows)), (rows, columns)), (count, len(rows)))

    of_places = members(np.repeat(np.arange(instance.loci), places), instance.loci)
    matrix = sparse.block_array(
        [
            [members(options.receiver, instance.receivers), None],
            [members(options.cell, instance.loci), -of_places],
        ]
    )
    limits = np.concatenate([np.ones(instance.receivers), np.zeros(instance.loci)])
    costs = np.concatenate([-radio.log_rate[options.profile_index], place_costs])
    solution = optimize.linprog(costs, matrix, limits, bounds=(0, 1))
    return float(radio.unserved_mbps * np.exp(-solution.fun / instance.receivers))
