"""The gap of the two assignment rules to the exact assignment, for fixed powers."""

import numpy as np
from common import Out, Sources, load_all, publish

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.arrays import Genes
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import linear
from pfmap_deap.exact.program import Program, load_highs, shared_rows
from pfmap_deap.exact.space import Problem, Space
from pfmap_deap.model.plan import genes_of


def _exact(evaluator: Evaluator, genes: Genes, seconds: float) -> tuple[float, bool]:
    """The optimum, or else an upper bound, and which of them it is."""
    problem = Problem(evaluator.radio, linear(evaluator.instance.gain_db), evaluator.gene_bounds)
    space = Space(problem, problem.only(genes))
    if space.links == 0:
        return 0.0, True
    highs = load_highs(Program(space, shared_rows(space)))
    highs.setOptionValue("time_limit", seconds)
    highs.run()
    return round(highs.getInfo().mip_dual_bound, 6), highs.getInfo().mip_gap < 1e-9


def assignment(sources: Sources = None, seconds: float = 20, out: Out = None) -> None:
    """On each instance, one memetic plan's powers and two random vectors with 40% of loci on."""
    found: dict[tuple[str, str], list[tuple[float, ...]]] = {}
    rng = np.random.default_rng(1)
    for instance in console.track("Solving", load_all(sources)):
        for objective in ("coverage", "revenue"):
            evaluator, shape = Evaluator(instance, objective), (2, instance.loci)
            plan = pf.solve(instance, objective=objective, generations=50, seed=1).plan
            drawn = rng.integers(1, instance.levels + 1, shape) * (rng.random(shape) < 0.4)
            vectors = {"optimised": [genes_of(instance, plan.power_dbm)], "random": drawn}
            for kind, own in vectors.items():
                for genes in map(evaluator.genes, own):
                    rules = (evaluator.value(evaluator.links(genes, r)) for r in ("paper", "best"))
                    figures = (*rules, *_exact(evaluator, genes, seconds))
                    found.setdefault((objective, kind), []).append(figures)
    rows = []
    for key, figures in found.items():
        paper, best, exact, proven = np.array(figures).T
        gaps = (1 - paper.sum() / exact.sum(), 1 - best.sum() / exact.sum())
        worst = np.max(1 - best / np.maximum(exact, 1e-9), where=exact > 0, initial=0)
        percent = (round(100 * float(gap), 2) for gap in (*gaps, worst))
        rows.append((*key, len(figures), int(proven.sum()), *percent))
    header = [
        "objective",
        "powers",
        "vectors",
        "proven",
        "paper gap %",
        "best gap %",
        "best, worst %",
    ]
    publish(header, rows, out)
