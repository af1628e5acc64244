"""The sequences of power-indexed models that a solver's process works through.

Each public function is a task, which `run_solver` selects by its name.
"""

from pathlib import Path

import numpy as np

from pfmap_deap.arrays import Flags, Genes
from pfmap_deap.evaluator.links import TRANSMITTER
from pfmap_deap.exact.branch_and_cut import branch_and_cut
from pfmap_deap.exact.incumbent import SolverIncumbent
from pfmap_deap.exact.space import Problem, Space

# The numbers of levels in the models that come before the whole one.
_LEVEL_COUNTS = (1, 3, 6)
# Those models give no bound anyway, so they keep only so many servers for each receiver.
_EARLY_SERVERS = 3
# A free locus may take so many levels from the whole range, and so many on each side of its own.
_SPREAD_LEVELS = 3
_NEAR_LEVELS = 2
_MOST_NEIGHBOURHOOD_SECONDS = 20.0


def growing_levels(problem: Problem, incumbent: SolverIncumbent, seed: int, folder: Path) -> None:
    """Solve models with more and more levels. Each gets an equal share of the time left."""
    counts = [count for count in _LEVEL_COUNTS if count < problem.levels]
    for done, count in enumerate(counts):
        allowed = problem.only_levels(incumbent.genes)
        allowed[:, _spread_levels(problem, count)] = True
        models_left = len(counts) - done + 1
        seconds = incumbent.seconds_left / models_left
        space = Space(problem, allowed, _EARLY_SERVERS)
        branch_and_cut(space, incumbent, seconds, seed, folder, whole=False)
    whole_model(problem, incumbent, seed, folder)


def whole_model(problem: Problem, incumbent: SolverIncumbent, seed: int, folder: Path) -> None:
    """Solve the model with all levels and servers, which is the only one that gives a bound."""
    space = Space(problem, problem.all_levels())
    branch_and_cut(space, incumbent, incumbent.seconds_left, seed, folder, whole=True)


def neighbourhoods(
    problem: Problem, incumbent: SolverIncumbent, seed: int, folder: Path, free: int
) -> None:
    """Large neighbourhood search around the incumbent.

    It takes the unserved receivers in random order. For each, it solves the model in which only
    the `free` transmitters with the highest gains to that receiver may change their powers.
    """
    seconds_each = min(incumbent.seconds_left / 3, _MOST_NEIGHBOURHOOD_SECONDS)
    _optimise_assignment(problem, incumbent, seed, folder)
    receivers = np.flatnonzero(problem.radio.weight * problem.gain.max(axis=1))
    tried = set()
    for t in np.random.default_rng(seed).permutation(receivers):
        transmitters = frozenset(np.argsort(-problem.gain[t], kind="stable")[:free].tolist())
        if incumbent.links[t, TRANSMITTER] >= 0 or transmitters in tried:
            continue
        if not incumbent.seconds_left:
            return
        tried.add(transmitters)
        allowed = _neighbourhood_levels(problem, incumbent.genes, transmitters)
        seconds = min(seconds_each, incumbent.seconds_left)
        branch_and_cut(Space(problem, allowed), incumbent, seconds, seed, folder, whole=False)


def _optimise_assignment(
    problem: Problem, incumbent: SolverIncumbent, seed: int, folder: Path
) -> None:
    """Find the best assignment for the incumbent's powers."""
    space = Space(problem, problem.only_levels(incumbent.genes))
    branch_and_cut(space, incumbent, incumbent.seconds_left / 3, seed, folder, whole=False)


def _neighbourhood_levels(problem: Problem, genes: Genes, transmitters: frozenset[int]) -> Flags:
    """The levels that are allowed when only these transmitters may change."""
    frequencies = problem.radio.frequencies
    allowed = problem.only_levels(genes)
    for b in transmitters:
        for locus in range(b * frequencies, (b + 1) * frequencies):
            allowed[locus, _spread_levels(problem, _SPREAD_LEVELS)] = True
            level = genes[locus]
            if level > 0:
                allowed[locus, max(level - _NEAR_LEVELS, 0) : level + _NEAR_LEVELS + 1] = True
    return allowed


def _spread_levels(problem: Problem, count: int) -> list[int]:
    """Off, and `count` levels that are evenly spaced from the highest down."""
    return [0, *np.linspace(problem.levels, 1, count).round().astype(int).tolist()]
