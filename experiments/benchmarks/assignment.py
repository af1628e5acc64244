"""The gap of the two assignment rules to the exact assignment, for fixed powers."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from common import Out, Sources, load_all, publish, random_pair

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.arrays import Genes
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.exact.program import Program, load_highs, shared_rows
from pfmap_deap.exact.space import Space, make_problem
from pfmap_deap.model.plan import genes_of


class _Values(NamedTuple):
    """The value of one power vector under each assignment."""

    paper: float
    best: float
    exact: float  # only an upper bound, unless it is proven
    is_proven: bool


def assignment(sources: Sources = None, seconds: float = 20, out: Out = None) -> None:
    """On each instance, one memetic plan's powers and two random vectors with 40% of loci on."""
    groups: dict[tuple[str, str], list[_Values]] = defaultdict(list)
    rng = np.random.default_rng(1)
    for instance in console.track("Solving", load_all(sources)):
        for objective in ("coverage", "revenue"):
            evaluator = Evaluator(instance, objective)
            plan = pf.solve(instance, objective=objective, generations=50, seed=1).plan
            optimised = genes_of(instance, plan.power_dbm)
            groups[objective, "optimised"].append(_values(evaluator, optimised, seconds))
            for genes in map(evaluator.genes, random_pair(instance, rng)):
                groups[objective, "random"].append(_values(evaluator, genes, seconds))
    rows = [(*key, *_summary(values)) for key, values in groups.items()]
    header = ["objective", "powers", "vectors", "proven"]
    publish([*header, "paper gap %", "best gap %", "best, worst %"], rows, out)


def _values(evaluator: Evaluator, genes: Genes, seconds: float) -> _Values:
    paper = evaluator.value(evaluator.links(genes, "paper"))
    best = evaluator.value(evaluator.links(genes, "best"))
    problem = make_problem(evaluator.instance, evaluator.objective)
    space = Space(problem, problem.only_levels(genes))
    if space.link_count == 0:
        return _Values(paper, best, exact=0.0, is_proven=True)
    highs = load_highs(Program(space, shared_rows(space)))
    highs.setOptionValue("time_limit", seconds)
    highs.run()
    info = highs.getInfo()
    return _Values(paper, best, round(info.mip_dual_bound, 6), is_proven=info.mip_gap < 1e-9)


def _summary(values: list[_Values]) -> list[float]:
    """The numbers of vectors and of proofs, each rule's total gap, and the worst gap of `best`."""
    paper, best, exact, is_proven = np.array(values).T
    paper_gap = 1 - paper.sum() / exact.sum()
    best_gap = 1 - best.sum() / exact.sum()
    worst_gap = np.max(1 - best / np.maximum(exact, 1e-9), where=exact > 0, initial=0)
    percentages = [round(100 * float(gap), 2) for gap in (paper_gap, best_gap, worst_gap)]
    return [len(values), int(is_proven.sum()), *percentages]
